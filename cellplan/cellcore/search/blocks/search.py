"""Our own search for blocks, and the plan that any search's cells lead to."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from cellplan.cellcore.base.arrays import Ints, fullest_columns
from cellplan.cellcore.plan.plan import NONE, Placement
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.annealing import Cooling, anneal
from cellplan.cellcore.search.blocks.matrix import build_matrix, demanded
from cellplan.cellcore.search.blocks.moves import Annealer, run_epoch
from cellplan.cellcore.search.blocks.state import NOW, Assignment, new_state, value_of
from cellplan.cellcore.search.cells.packing import Packing
from cellplan.cellcore.search.cells.placements import names_like_today, place_copies, with_shared_cell
from cellplan.cellcore.search.cells.similarity import Similarity, jaccard
from cellplan.cellcore.search.restarts import Found, restarts
from cellplan.cellcore.search.rng import Rng, randint, uniform
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.rules import StoppingRule

HOTTEST, COOLEST_START, COLD = 0.5, 0.2, 0.1
LEADS = ((0.0, 0.0), (2.0, 2.0), (8.0, 0.0), (0.0, 8.0))
"""How often a machine leads its parts, and a part its machines. Each habit favours other optima."""
USUAL_ONES = 5
"""A lead costs about the square of a part's ones, so parts with more than these get fewer."""
SHORTEST, LONGEST = 100, 800
"""Runs, in sweeps."""
PENALTY_RISE = 50.0
"""The most by which the price of a residual cell grows in a run, however long that is."""
MOST_AGREEMENT = 70
"""Runs. 100 finds nothing better, on the classic matrices or on random ones."""


class BlockSearch:
    """For a plant with one copy of each type. Over several periods, nothing changes its cell."""

    def __init__(self, plant: Plant) -> None:
        self.plant, self.packing = plant, Packing(plant)
        self.matrix = build_matrix(plant, self.packing.unit_of)
        self.residual = plant.settings.cells.allow_residual
        self.parts = len(self.matrix.first_route) - 1
        self.counts = self.packing.counts(None if self.residual else self.parts)
        self._starts: dict[int, Assignment | None] = {}

    @cached_property
    def visits(self) -> "csr_array[Any, tuple[int, int]]":
        """[part, unit]: 1 where any of its routes goes."""
        matrix = self.matrix
        entries = (np.ones(len(matrix.visited)), matrix.visited, matrix.first_visit[matrix.first_route])
        visits = csr_array(entries, shape=(self.parts, len(self.packing.holds)), copy=True)
        visits.sum_duplicates()
        return visits.sign()

    @cached_property
    def similarity(self) -> Similarity:
        return Similarity(jaccard(self.visits))

    def auto(self, budget: Budget) -> Assignment:
        units, matrix = self.packing.units, self.matrix
        sweep = len(units.size) + self.parts
        lead_share = min(1.0, USUAL_ONES * self.parts / max(1, len(matrix.visited))) ** 2
        may_close = self.plant.rules.count is None

        def run(cells: int, moves: int, rng: Rng) -> Found[Assignment] | None:
            if (start := self._start(cells)) is None:
                return None
            room = min(self.counts[-1], 2 * cells + 4) if units.fewest <= units.size.max() else cells
            state = new_state(matrix, units, start, room + self.residual, may_close, self.residual)
            state = state._replace(penalty_step=PENALTY_RISE ** (sweep / moves))
            hot = COOLEST_START + uniform(rng) * (HOTTEST - COOLEST_START)
            by_machine, by_part = LEADS[randint(rng, len(LEADS))]
            leads = (lead_share * by_machine, lead_share * by_part)
            value = -1.0 if state.residuals[NOW] else value_of(state)
            best = Assignment(start.cell.copy(), start.family.copy(), np.full(1, value))
            annealer = Annealer(matrix, units, state, best, rng, leads)
            anneal(run_epoch, annealer, Cooling(hot, COLD, moves), budget)
            return Found(-best.value[0], len(np.unique(best.cell)), best)

        stop = StoppingRule(patience=40, confirmations=min(MOST_AGREEMENT, 2 * sweep))
        return restarts(run, self.counts, (SHORTEST * sweep, LONGEST * sweep), stop, budget).answer

    def _start(self, cells: int) -> Assignment | None:
        """Alike machines together, each part where it has most ones, and no cell without a part."""
        if cells not in self._starts:
            cell = self.packing.fit(self.similarity.by_average_linkage(cells), cells)
            self._starts[cells] = (
                None if cell is None else Assignment(cell, self._families(cell, cells), np.zeros(1))
            )
        return self._starts[cells]

    def _families(self, cell: Ints, cells: int) -> Ints:
        ones = self.visits @ csr_array((np.ones(len(cell)), (np.arange(len(cell)), cell)))
        family = fullest_columns(ones)
        members = np.bincount(family, minlength=cells)
        for empty in np.flatnonzero(members == 0)[: 0 if self.residual else None]:
            donor = members.argmax()
            family[np.argmax(family == donor)] = empty
            members[donor] -= 1
        return family

    def placed(self, cell: Ints, family: Ints | None = None) -> tuple[Placement, Ints | None]:
        """The placement of the units' cells, and the families by the plant's parts and its cells."""
        plant = self.plant
        used = np.unique(cell)
        copies = self.packing.copies(np.searchsorted(used, cell), len(used) + self.residual)
        names, copies = with_shared_cell(plant, names_like_today(plant, copies), copies)
        placement, index = place_copies(plant, names, copies[None])
        placement = replace(placement, cell=np.repeat(placement.cell, len(plant.periods), axis=0))
        if family is None:
            return placement, None
        by_part = np.full(len(plant.parts), NONE)
        by_part[demanded(plant).parts] = index[
            np.where(np.isin(family, used), np.searchsorted(used, family), len(used))
        ]
        return placement, by_part
