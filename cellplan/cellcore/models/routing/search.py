"""Stage I of the routing model: the cells of one period, and their places."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints, owners
from cellplan.cellcore.models.routing.traffic import (
    Annealer,
    State,
    Traffic,
    build_traffic,
    insertions,
    run_epoch,
    total_cost,
)
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.annealing import Cooling, anneal
from cellplan.cellcore.search.cells.packing import Packing
from cellplan.cellcore.search.cells.similarity import SimilarityStarts
from cellplan.cellcore.search.cells.units import cell_sizes
from cellplan.cellcore.search.methods.cell_count import Method, search_cell_counts
from cellplan.cellcore.search.methods.grouping import Grouping
from cellplan.cellcore.search.restarts import Found, restarts
from cellplan.cellcore.search.rng import Rng
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.rules import StoppingRule

INITIAL, FINAL = 0.3, 0.01
"""Temperatures, as shares of the cost of an average unit's trips, were they all between cells."""
SHORTEST, LONGEST = 100, 3200
"""Runs, in moves for each unit."""
LEGS_A_FLOW = 10


@dataclass(frozen=True, eq=False)
class RoutedCells(Grouping):
    """One period. The cost is handling plus breakdown."""

    traffic: Traffic
    distance: Floats

    def state(self, cell: Ints) -> State:
        flows, sizes = len(self.traffic.first_route) - 1, cell_sizes(self.units, cell, self.cells)
        return State(cell.copy(), sizes, self.distance, np.zeros(flows), np.full(flows, -1.0))

    def cost(self, cell: Ints) -> float:
        return total_cost(self.traffic, self.state(cell))

    def fill_move_costs(self, cell: Ints, movers: tuple[int, int], costs: Floats) -> None:
        insertions(self.traffic, self.units, self.state(cell), movers, costs)


class RoutingSearch:
    def __init__(self, plant: Plant) -> None:
        self.packing = Packing(plant)
        self.traffic = build_traffic(plant, self.packing.unit_of)
        self.starts = SimilarityStarts(self.packing, plant.demand[0])

    def grouping(self, cells: int) -> RoutedCells:
        units, traffic = self.packing.units, self.traffic
        operations = LEGS_A_FLOW * len(traffic.flow) // len(units.size)
        return RoutedCells(units, cells, operations, traffic, self.packing.distances(cells))

    def by_thesis(self, method: Method, budget: Budget) -> Found[Ints]:
        return search_cell_counts(method, self.grouping, self.starts, self.packing.counts(), budget)

    def auto(self, budget: Budget) -> Found[Ints]:
        traffic, units = self.traffic, self.packing.units
        routes = np.diff(traffic.first_route)[owners(traffic.first_leg[traffic.first_route])]
        crossing = np.abs(traffic.intercell - traffic.intracell) / routes
        scale = 2 * crossing.sum() / len(units.size) or 1.0
        first_cells = self.packing.dealt if budget.expired() else self.starts.by_average_linkage
        start = cache(lambda cells: (self.grouping(cells), first_cells(cells)))

        def run(cells: int, moves: int, rng: Rng) -> Found[Ints] | None:
            grouping, cell = start(cells)
            if cell is None:
                return None
            best, best_cost = cell.copy(), np.array([grouping.cost(cell)])
            annealer = Annealer(traffic, units, grouping.state(cell), best, best_cost, rng)
            anneal(run_epoch, annealer, Cooling(INITIAL * scale, FINAL * scale, moves), budget)
            return Found(grouping.cost(best), cells, best)

        size, stop = len(units.size), StoppingRule(patience=6, confirmations=20)
        return restarts(run, self.packing.counts(), (SHORTEST * size, LONGEST * size), stop, budget)
