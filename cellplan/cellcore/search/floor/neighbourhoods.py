"""The moves that suit a floor: the general ones, and faster ones for a row or for equal footprints.

A budget or a limit on moves turns the faster ones off. So does uncertain demand, over several periods.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.floor.exchanges import exchange
from cellplan.cellcore.search.floor.insertions import reinsert, row_axis
from cellplan.cellcore.search.floor.state import TICKS, Floor, PeriodFlows, Positions, Prices, Scratch
from cellplan.cellcore.search.floor.sweeps import Sweep, improve
from cellplan.cellcore.search.rng import Rng

Reordering = Callable[[Floor, Prices, Positions, PeriodFlows, Rng, Sweep], float]
"""Anneals one period by moves that keep every cell's machines and outline. Returns the change in cost."""

ALONE, BESIDE_OTHERS, OVER_PERIODS = 0.97, 0.5, 0.2
"""A reordering's share of a sweep: where it reaches every layout, where it does not, and over a horizon."""


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    floor: Floor

    @cached_property
    def reordering(self) -> Reordering | None:
        floor, free = self.floor, ~self.floor.pinned[-1, : self.floor.copies]
        if floor.limits_moves or floor.has_long_stages or not floor.hall.is_plain or not free.any():
            return None
        if row_axis(floor) is not None:
            return reinsert
        return exchange if floor.has_one_cell and len(np.unique(self._halves[free], axis=0)) == 1 else None

    @cached_property
    def is_permutation(self) -> bool:
        """Whether a period's layout is no more than an order of the machines, in a row or on a full floor."""
        floor = self.floor
        if self.reordering is reinsert:
            return floor.has_one_cell and not floor.pinned[-1, : floor.blocks].any()
        free_area = floor.width * floor.depth - 4 * floor.half_width @ floor.half_depth
        return self.reordering is exchange and bool(free_area < floor.pitch**2 / 2)

    @property
    def stride(self) -> float:
        """The length of a typical move, in units."""
        axis = row_axis(self.floor)
        return (self.floor.pitch if axis is None else 2 * float(self._halves[:, axis].mean())) / TICKS

    @property
    def _halves(self) -> Floats:
        return np.column_stack([self.floor.half_width, self.floor.half_depth])[: self.floor.copies]

    def sweep(
        self, prices: Prices, positions: Positions, best: Positions, scratch: Scratch, rng: Rng, sweep: Sweep
    ) -> tuple[float, float]:
        """Return the change in cost, and that of `best`, which is set to a cheap layout on the way."""
        floor, change = self.floor, 0.0
        if self.reordering:
            share = OVER_PERIODS if floor.periods > 1 else ALONE if self.is_permutation else BESIDE_OTHERS
            brief = sweep._replace(iterations=int(share * sweep.iterations / floor.periods))
            for period in range(floor.periods):
                flows = self._flows(prices, positions, period)
                change += self.reordering(floor, prices, positions, flows, rng, brief)
            sweep = sweep._replace(iterations=sweep.iterations - floor.periods * brief.iterations)
        total, lowest = improve(floor, prices, positions, best, scratch, rng, sweep)
        return change + total, change + lowest

    def _flows(self, prices: Prices, positions: Positions, period: int) -> PeriodFlows:
        floor, cell = self.floor, positions.cell[period]
        held = floor.pinned[period, : floor.copies] | (floor.fixed & (floor.periods > 1))
        has_neighbours = floor.periods > 1 or (positions.cell[-1, : floor.copies] != NONE).any()
        same_cell = cell[: floor.copies, None] == cell
        return PeriodFlows(
            period=period,
            rate=np.where(same_cell, prices.intracell[period], prices.intercell[period]),
            free=~held & (cell[: floor.copies] != NONE),
            pays_for_moves=bool(has_neighbours and prices.move.any()),
        )
