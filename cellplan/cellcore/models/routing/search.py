"""Stage I of the routing model: the cells of one period, and their places."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.sparse import csr_array

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.models.routing.traffic import (
    Annealer,
    State,
    Traffic,
    build_traffic,
    insertions,
    run_epoch,
    total_cost,
)
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.annealing import Cooling, anneal
from cellplan.cellcore.search.cells.packing import Packing
from cellplan.cellcore.search.cells.similarity import Similarity, jaccard
from cellplan.cellcore.search.cells.units import Units, cell_sizes
from cellplan.cellcore.search.methods.cell_count import Hybrid, Method
from cellplan.cellcore.search.methods.grouping import batches
from cellplan.cellcore.search.restarts import Found, restarts
from cellplan.cellcore.search.rng import Rng
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.rules import StoppingRule

HOT, COLD = 0.3, 0.01
"""As shares of the cost of an average unit's trips, were they all between cells."""
SHORTEST, LONGEST = 100, 3200
"""Runs, in moves for each unit."""
LEGS_A_LOAD = 10


@dataclass(frozen=True, eq=False)
class RoutedCells:
    """A `Grouping` whose cost is handling plus breakdown."""

    traffic: Traffic
    units: Units
    distance: Floats

    @property
    def cells(self) -> int:
        return len(self.distance)

    def state(self, cell: Ints) -> State:
        loads, sizes = len(self.traffic.intercell), cell_sizes(self.units, cell, self.cells)
        return State(cell.copy(), sizes, self.distance, np.zeros(loads), np.full(loads, -1.0))

    def cost(self, cell: Ints) -> float:
        return total_cost(self.traffic, self.state(cell))

    def move_costs(self, cell: Ints, budget: Budget) -> Floats:
        costs = np.full((len(cell), self.cells), np.inf)
        for movers in batches(len(cell), LEGS_A_LOAD * self.cells * len(self.traffic.load), budget):
            insertions(self.traffic, self.units, self.state(cell), movers, costs)
        return costs


class RoutingSearch:
    def __init__(self, plant: Plant) -> None:
        self.packing = Packing(plant)
        self.traffic = build_traffic(plant, self.packing.unit_of)
        unit, part = self.packing.unit_of[plant.steps.machine], plant.routes.part[plant.step_route]
        where, shape = (part[unit != NONE], unit[unit != NONE]), (len(plant.parts), len(self.packing.holds))
        visits = csr_array((np.ones(len(where[0])), where), shape=shape).sign()
        self.similarity = Similarity(jaccard(visits, plant.demand[0]))

    def grouping(self, cells: int) -> RoutedCells:
        return RoutedCells(self.traffic, self.packing.units, self.packing.distances(cells))

    def by_thesis(self, method: Method, budget: Budget) -> Found[Ints]:
        packing = self.packing
        hybrid = Hybrid(
            self.grouping,
            lambda cells: packing.fit(self.similarity.by_pairs(cells, packing.units.most), cells),
        )
        return hybrid.search(method, packing.counts(), budget)

    def auto(self, budget: Budget) -> Found[Ints]:
        traffic, units = self.traffic, self.packing.units
        legs = np.diff(traffic.first_leg[traffic.first_route])
        crossing = np.abs(traffic.intercell - traffic.intracell) * legs / np.diff(traffic.first_route)
        scale = 2 * crossing.sum() / len(units.size) or 1.0

        @cache
        def start(cells: int) -> tuple[RoutedCells, Ints | None]:
            return self.grouping(cells), self.packing.fit(self.similarity.by_average_linkage(cells), cells)

        def run(cells: int, moves: int, rng: Rng) -> Found[Ints] | None:
            grouping, cell = start(cells)
            if cell is None:
                return None
            best, best_cost = cell.copy(), np.array([grouping.cost(cell)])
            annealer = Annealer(traffic, units, grouping.state(cell), best, best_cost, rng)
            anneal(run_epoch, annealer, Cooling(HOT * scale, COLD * scale, moves), budget)
            return Found(grouping.cost(best), cells, best)

        size, stop = len(units.size), StoppingRule(patience=6, confirmations=20)
        return restarts(run, self.packing.counts(), (SHORTEST * size, LONGEST * size), stop, budget)
