"""The layout model's costs, as the floor's search takes them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from cellplan.cellcore.base.arrays import members
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.floor.costs import total_cost
from cellplan.cellcore.search.floor.problem import FloorProblem
from cellplan.cellcore.search.floor.state import Floor, NeededSets, Positions, Prices, Scratch
from cellplan.cellcore.search.floor.sweeps import Sweep
from cellplan.cellcore.search.rng import Rng


@dataclass(frozen=True, eq=False)
class FixedCosts:
    """With one copy of each machine and one route for each part, no work ever changes hands."""

    prices: Prices

    def follow(self, floor: Floor, positions: Positions, rng: Rng, sweep: Sweep) -> float:
        return total_cost(floor, self.prices, positions, Scratch.of(floor))

    def copy(self) -> Self:
        return self


def pricing(problem: FloorProblem) -> Callable[[], FixedCosts]:
    costs = FixedCosts(layout_prices(problem))
    return lambda: costs


def layout_prices(problem: FloorProblem) -> Prices:
    plant, copies = problem.plant, problem.floor.copies
    period, part = np.nonzero(plant.first_routes != NONE)
    steps, job = members(plant.routes.first_step, plant.first_routes[period, part])
    machine = plant.steps.machine[steps]
    origin = np.flatnonzero((job[:-1] == job[1:]) & (machine[:-1] != machine[1:]))
    when, what = period[job[origin]], part[job[origin]]
    flows = np.zeros((2, len(plant.periods), *[len(problem.floor.half_width)] * 2))
    for flow, rate in zip(flows, (plant.parts.intracell_cost, plant.parts.intercell_cost), strict=True):
        np.add.at(flow, (when, machine[origin], machine[origin + 1]), (plant.trips * rate)[when, what])
    intracell, intercell = np.ascontiguousarray((flows + flows.swapaxes(2, 3))[:, :, :copies])
    move = np.ascontiguousarray(plant.machines.move_cost, float)
    return Prices(intracell, intercell, move, _needs(plant), 0.0, np.zeros_like(move))


def _needs(plant: Plant) -> NeededSets:
    """A set for each route that is taken and whose exceptions cost. One of shared machines alone has none."""
    routes = np.arange(len(plant.routes))
    cost = (plant.first_routes[:, plant.routes.part] == routes) * plant.parts.exception_cost[
        plant.routes.part
    ]
    uses = csr_array(
        (np.ones(len(plant.steps)), (plant.step_route, plant.steps.machine)),
        (len(routes), len(plant.machines)),
    )
    counted = np.flatnonzero(cost.any(axis=0) & (uses @ ~plant.machines.shared > 0))
    by_set, by_copy = uses[counted], uses[counted].tocsc()
    indices = (by_set.indptr, by_set.indices, by_copy.indptr, by_copy.indices)
    return NeededSets(np.ascontiguousarray(cost[:, counted]), *(array.astype(np.int64) for array in indices))
