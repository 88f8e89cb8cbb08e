"""What annealing, tabu search and water flow need of a model, and the moves that they share (Chang 2010)."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.search.cells.units import Units, cell_sizes, scatter
from cellplan.cellcore.search.rng import Rng
from cellplan.cellcore.search.stopping.budget import Budget

OPERATIONS_A_BATCH = 20_000_000
"""The clock is read between batches."""


@dataclass(frozen=True, eq=False)
class Grouping(ABC):
    """The assignment of units to a set number of cells. Parts and routes follow from it."""

    units: Units
    cells: int
    operations_a_move: int  # a rough count of what costing one move takes

    @abstractmethod
    def cost(self, cell: Ints) -> float:
        """Return the cost of each unit being in its `cell`. A model that maximises negates its objective."""

    @abstractmethod
    def fill_move_costs(self, cell: Ints, movers: tuple[int, int], costs: Floats) -> None:
        """Fill in `move_costs` for the allowed moves of that range of units."""

    def move_costs(self, cell: Ints, budget: Budget) -> Floats:
        """[unit, cell]: the cost once that unit has moved there; infinite if it may not, or time ran out."""
        costs = np.full((len(cell), self.cells), np.inf)
        batch = max(1, OPERATIONS_A_BATCH // max(1, self.cells * self.operations_a_move))
        for first in range(0, len(cell), batch):
            if first and budget.expired():
                break
            self.fill_move_costs(cell, (first, min(len(cell), first + batch)), costs)
        return costs


@dataclass(frozen=True, eq=False)
class Candidate:
    cell: Ints
    cost: float


def best_insertion(current: Candidate, costs: Floats) -> tuple[Candidate, int]:
    """Make the cheapest of `move_costs`, if there is one (equation 4.1). Also return the unit that moves."""
    unit, target = divmod(int(costs.argmin()), costs.shape[1])
    if np.isinf(costs[unit, target]):
        return current, unit
    cell = current.cell.copy()
    cell[unit] = target
    return Candidate(cell, float(costs[unit, target])), unit


def mutated(grouping: Grouping, current: Candidate, keep_probability: float, rng: Rng) -> Candidate:
    """Figure 4.7: each unit stays with that probability, and else goes to a random cell."""
    cell = current.cell.copy()
    scatter(grouping.units, cell, cell_sizes(grouping.units, cell, grouping.cells), 1 - keep_probability, rng)
    return Candidate(cell, grouping.cost(cell))
