"""What annealing, tabu search and water flow need of a model, and the moves that they share (Chang 2010)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.search.cells.units import Units, cell_sizes, scatter
from cellplan.cellcore.search.rng import Rng
from cellplan.cellcore.search.stopping.budget import Budget

WORK_BETWEEN_LOOKS = 20_000_000


class Grouping(Protocol):
    """Units of machines in a set number of cells. Parts and routes follow from them."""

    @property
    def units(self) -> Units: ...

    @property
    def cells(self) -> int: ...

    def cost(self, cell: Ints) -> float:
        """Of each unit standing in that cell. A model that maximises gives its objective's negative."""

    def move_costs(self, cell: Ints, budget: Budget) -> Floats:
        """[unit, cell]: the cost once that unit has moved there; infinite if it may not, or time ran out."""


def batches(units: int, work: int, budget: Budget) -> Iterator[tuple[int, int]]:
    """The first and the end of each batch of units, while there is time. `work` is that of all of them."""
    size = max(1, units * WORK_BETWEEN_LOOKS // max(1, work))
    for first in range(0, units, size):
        if first and budget.expired():
            return
        yield first, min(units, first + size)


@dataclass(frozen=True, eq=False)
class Point:
    cell: Ints
    cost: float


def best_insertion(point: Point, costs: Floats) -> tuple[Point, int]:
    """The best of `move_costs` (equation 4.1), and the unit that moves; the same point if none can."""
    unit, target = divmod(int(costs.argmin()), costs.shape[1])
    if np.isinf(costs[unit, target]):
        return point, unit
    cell = point.cell.copy()
    cell[unit] = target
    return Point(cell, float(costs[unit, target])), unit


def mutated(grouping: Grouping, point: Point, keep_probability: float, rng: Rng) -> Point:
    """Figure 4.7: each unit stays by that chance."""
    cell = point.cell.copy()
    scatter(grouping.units, cell, cell_sizes(grouping.units, cell, grouping.cells), 1 - keep_probability, rng)
    return Point(cell, grouping.cost(cell))
