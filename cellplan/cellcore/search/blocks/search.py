"""The `auto` search for blocks, and the placement that any search's cells lead to."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.sparse import csr_array

from cellplan.cellcore.base.arrays import Ints, fullest_columns
from cellplan.cellcore.plan.plan import NONE, Placement
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.annealing import Cooling, anneal
from cellplan.cellcore.search.blocks.matrix import build_matrix
from cellplan.cellcore.search.blocks.moves import Annealer, run_epoch
from cellplan.cellcore.search.blocks.state import NOW, Assignment, new_state, objective
from cellplan.cellcore.search.cells.packing import Packing
from cellplan.cellcore.search.cells.placements import names_like_today, place_copies, with_shared_cell
from cellplan.cellcore.search.cells.similarity import SimilarityStarts
from cellplan.cellcore.search.restarts import Found, restarts
from cellplan.cellcore.search.rng import Rng, randint, uniform
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.rules import StoppingRule

HIGHEST_INITIAL, LOWEST_INITIAL, FINAL_TEMPERATURE = 0.5, 0.2, 0.1
COMPOUND_MOVES = ((0.0, 0.0), (2.0, 2.0), (8.0, 0.0), (0.0, 8.0))
"""In a sweep: those that start from a unit, and from a part. Each mix favours other optima."""
USUAL_ONES = 5
"""A compound move takes time in the square of a part's ones, so denser matrices get fewer of them."""
SHORTEST, LONGEST = 100, 800
"""Runs, in sweeps."""
PENALTY_RISE = 50.0
"""The most by which the price of a residual cell grows in a run, however long that is."""
MOST_CONFIRMATIONS = 70
"""Runs. 100 finds nothing better, on the classic matrices or on random ones."""


class BlockSearch:
    """For a plant with one copy of each type. Over several periods, nothing changes its cell."""

    def __init__(self, plant: Plant) -> None:
        self.plant, self.packing = plant, Packing(plant)
        self.matrix = build_matrix(plant, self.packing.unit_of)
        self.residual = plant.settings.cells.allow_residual
        self.parts = len(self.matrix.first_route) - 1
        self.counts = self.packing.counts(None if self.residual else self.parts)
        self.starts = SimilarityStarts(self.packing)

    def auto(self, budget: Budget) -> Assignment:
        units, matrix = self.packing.units, self.matrix
        sweep = len(units.size) + self.parts
        compound_share = min(1.0, USUAL_ONES * self.parts / max(1, len(matrix.visited))) ** 2
        may_close, start_for = self.plant.rules.count is None, cache(self._start)

        def run(cells: int, iterations: int, rng: Rng) -> Found[Assignment] | None:
            if (start := start_for(cells)) is None:
                return None
            room = min(self.counts[-1], 2 * cells + 4) if units.fewest <= units.size.max() else cells
            state = new_state(matrix, units, start, room + self.residual, may_close, self.residual)
            state = state._replace(penalty_step=PENALTY_RISE ** (sweep / iterations))
            initial = LOWEST_INITIAL + uniform(rng) * (HIGHEST_INITIAL - LOWEST_INITIAL)
            by_machine, by_part = COMPOUND_MOVES[randint(rng, len(COMPOUND_MOVES))]
            compound_moves = (compound_share * by_machine, compound_share * by_part)
            value = -1.0 if state.residuals[NOW] else objective(state, NOW)
            best = Assignment(start.cell.copy(), start.family.copy(), np.full(1, value))
            annealer = Annealer(matrix, units, state, best, rng, compound_moves)
            anneal(run_epoch, annealer, Cooling(initial, FINAL_TEMPERATURE, iterations), budget)
            return Found(-best.value[0], len(np.unique(best.cell)), best)

        stop = StoppingRule(patience=40, confirmations=min(MOST_CONFIRMATIONS, 2 * sweep))
        return restarts(run, self.counts, (SHORTEST * sweep, LONGEST * sweep), stop, budget).answer

    def _start(self, cells: int) -> Assignment | None:
        """Put similar machines together and each part where it has most ones. Give every cell a part."""
        if (cell := self.starts.by_average_linkage(cells)) is None:
            return None
        ones = self.packing.visits @ csr_array((np.ones(len(cell)), (np.arange(len(cell)), cell)))
        family = fullest_columns(ones)
        members = np.bincount(family, minlength=cells)
        for empty in np.flatnonzero(members == 0)[: 0 if self.residual else None]:
            donor = members.argmax()
            family[np.argmax(family == donor)] = empty
            members[donor] -= 1
        return Assignment(cell, family, np.zeros(1))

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
        kept = np.where(np.isin(family, used), np.searchsorted(used, family), len(used))
        by_part[plant.demand.any(axis=0)] = index[kept]
        return placement, by_part
