"""The layout model's costs, as the floor's search takes them."""

import numpy as np
from scipy.sparse import csr_array

from cellplan.cellcore.plan.plan import routed_steps
from cellplan.cellcore.plant.legs import dock_trips, legs
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.floor.problem import FloorProblem
from cellplan.cellcore.search.floor.state import NeededSets, Prices


def layout_prices(problem: FloorProblem) -> Prices:
    plant, copies = problem.plant, problem.floor.copies
    intracell, intercell = flows = np.zeros((2, len(plant.periods), copies, len(problem.floor.half_width)))
    docks = np.zeros((len(plant.periods), copies, 2))
    for period, routes in enumerate(plant.first_routes):
        steps, _ = routed_steps(plant, routes)
        if plant.settings.floor.docks:
            rates = plant.parts.intercell_cost[period, plant.step_part[steps], None]
            np.add.at(docks[period], plant.steps.machine[steps], dock_trips(plant, period, steps) * rates)
        origin, target, trips = legs(plant, period, steps)
        pair, part = plant.steps.machine[steps[np.array([origin, target])]], plant.step_part[steps[origin]]
        for flow, rate in zip(flows, (plant.parts.intracell_cost, plant.parts.intercell_cost), strict=True):
            for one, other in (pair, pair[::-1]):
                np.add.at(flow[period], (one, other), trips * rate[period, part] * (one != other))
    move = np.ascontiguousarray(plant.machines.move_cost, float)
    return Prices(intracell, intercell, move, 0.0, np.zeros_like(move), docks, _needs(plant))


def _needs(plant: Plant) -> NeededSets:
    """Make a set for each route that is taken, has an exception cost, and uses an unshared machine."""
    routes, part = np.arange(len(plant.routes)), plant.routes.part
    cost = (plant.first_routes[:, part] == routes) * plant.parts.exception_cost[part]
    shape = (len(routes), len(plant.machines))
    uses = csr_array((np.ones(len(plant.steps)), (plant.step_route, plant.steps.machine)), shape)
    counted = np.flatnonzero(cost.any(axis=0) & (uses @ ~plant.machines.shared > 0))
    by_set, by_copy = uses[counted], uses[counted].tocsc()
    indices = (by_set.indptr, by_set.indices, by_copy.indptr, by_copy.indices)
    return NeededSets(np.ascontiguousarray(cost[:, counted]), *(array.astype(np.int64) for array in indices))
