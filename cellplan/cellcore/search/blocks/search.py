"""Annealed formations from starts or from parents, and the placement that any search's cells lead to."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from cellplan.cellcore.base.arrays import Ints, fullest_columns
from cellplan.cellcore.plan.plan import NONE, Placement
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.annealing import Cooling, anneal, temperature_at
from cellplan.cellcore.search.blocks.crossover import crossed
from cellplan.cellcore.search.blocks.matrix import build_matrix
from cellplan.cellcore.search.blocks.moves import Annealer, run_epoch
from cellplan.cellcore.search.blocks.state import INFEASIBLE, NOW, Assignment, new_state, objective
from cellplan.cellcore.search.cells.fitting import fit_greedily
from cellplan.cellcore.search.cells.packing import Packing
from cellplan.cellcore.search.cells.placements import names_like_today, place_copies, with_shared_cell
from cellplan.cellcore.search.cells.similarity import SimilarityStarts
from cellplan.cellcore.search.rng import Rng, randint, uniform
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.rules import better


class Run(NamedTuple):
    """An annealing run. It starts at a random temperature between the two."""

    coolest: float
    hottest: float
    sweeps: int


FOUNDER = Run(0.3, 1.0, 100)
SMALL_CHILD, LARGE_CHILD = Run(0.12, 0.6, 30), Run(0.11, 0.2, 50)
SMALL, LARGE = 100, 300
"""In machines and parts. A hot run loses its parents' cells, which pays only in a small matrix."""
FINAL_TEMPERATURE, QUENCH_SWEEPS = 0.06, 2
FEWEST_MOVES = 4000
"""A shorter run would take longer to set up than to do."""
COMPOUND_MOVES = ((0, 0), (1, 2), (4, 0), (0, 3))
"""The weights of those that start from a unit, and from a part. Each mix favours other optima."""
PENALTY_RISE = 50.0
"""The most by which the price of a violation grows in a run, however long that is."""


class BlockSearch:
    """For a plant with one copy of each type. Over several periods, nothing changes its cell."""

    def __init__(self, plant: Plant) -> None:
        self.plant, self.packing = plant, Packing(plant)
        self.matrix = build_matrix(plant, self.packing.unit_of)
        self.residual, self.may_close = plant.settings.cells.allow_residual, plant.rules.count is None
        self.parts = len(self.matrix.first_route) - 1
        self.items = len(self.packing.holds) + self.parts
        self.counts = self.packing.counts(None if self.residual else self.parts)
        self.starts = SimilarityStarts(self.packing)
        self._similar = cache(self.starts.by_average_linkage)
        # To open or close, a cell has to be too small for a while. The state prices that as a violation.
        self._units = self.packing.units._replace(fewest=1) if self.may_close else self.packing.units

    def unsearched(self) -> Assignment:
        """Return a formation that keeps the rules, as quickly as possible."""
        cell = self.packing.dealt(self.counts[0])
        assert cell is not None
        return self._annealed(self._with_parts(cell), FOUNDER, np.zeros(1, np.uint64), Budget.of(0))

    def founder(self, cells: int, at_random: bool, rng: Rng, budget: Budget) -> Assignment | None:
        """Anneal that many cells, of similar machines or of random ones. None if the rules forbid them."""
        if at_random:
            shuffled = np.random.default_rng(rng).permutation(len(self.packing.holds))
            cell = fit_greedily(self.packing.units, shuffled % cells, cells)
        else:
            cell = self._similar(cells)
        return None if cell is None else self._annealed(self._with_parts(cell), FOUNDER, rng, budget)

    def child(self, receiver: Assignment, donor: Assignment, rng: Rng, budget: Budget) -> Assignment:
        start = crossed(self._units, receiver, donor, self.plant.rules.count, rng)
        run = SMALL_CHILD if SMALL + uniform(rng) * (LARGE - SMALL) > self.items else LARGE_CHILD
        return self._annealed(start, run, rng, budget)

    def is_perfect(self, formation: Assignment) -> bool:
        """Whether its efficacy is 1 in every period."""
        return not better(-self.matrix.usable.shape[1], formation.cost)

    def _annealed(self, start: Assignment, run: Run, rng: Rng, budget: Budget) -> Assignment:
        units, matrix, cells = self.packing.units, self.matrix, int(start.cell.max()) + 1
        sweeps = max(run.sweeps, FEWEST_MOVES // self.items)
        room = max(cells, min(self.counts[-1], 2 * cells + 4)) + 1
        state = new_state(matrix, units, start, room, self.may_close, self.residual)
        state = state._replace(penalty_step=PENALTY_RISE ** (1 / sweeps))
        value = INFEASIBLE if state.violations[NOW] else objective(state, NOW)
        best = Assignment(start.cell.copy(), start.family.copy(), np.full(1, value))
        # A compound move takes as long as some single moves, and more for each follower and each part.
        affordable = self.items / (10 + len(matrix.visited) / len(units.size) + self.parts / 25)
        by_unit, by_part = COMPOUND_MOVES[randint(rng, len(COMPOUND_MOVES))]
        annealer = Annealer(
            matrix, self._units, state, best, rng, (affordable * by_unit, affordable * by_part)
        )
        initial = temperature_at(uniform(rng), run.coolest, run.hottest)
        cooling = Cooling(initial, FINAL_TEMPERATURE, sweeps * self.items, QUENCH_SWEEPS * self.items)
        anneal(run_epoch, annealer, cooling, budget)
        return best

    def _with_parts(self, cell: Ints) -> Assignment:
        """Put each part where it has most ones, and give every cell a part."""
        ones = self.packing.visits @ csr_array((np.ones(len(cell)), (np.arange(len(cell)), cell)))
        family = fullest_columns(ones)
        members = np.bincount(family, minlength=cell.max() + 1)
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
