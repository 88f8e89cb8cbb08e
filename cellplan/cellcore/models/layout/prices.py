"""The layout model's costs, as the floor's search takes them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from cellplan.cellcore.arrays import members
from cellplan.cellcore.floor.annealing import Sweep
from cellplan.cellcore.floor.costs import total_cost
from cellplan.cellcore.floor.site import Site
from cellplan.cellcore.floor.state import Floor, NeededSets, Prices, Scratch, Spots
from cellplan.cellcore.plan import NONE
from cellplan.cellcore.plant import Plant
from cellplan.cellcore.search.chance import Stream


@dataclass(frozen=True, eq=False)
class FixedCosts:
    """With one copy of each machine and one route for each part, no work ever changes hands."""

    prices: Prices

    def follow(self, floor: Floor, spots: Spots, stream: Stream, sweep: Sweep) -> float:
        return total_cost(floor, self.prices, spots, Scratch.of(floor))

    def copy(self) -> Self:
        return self


def pricing(site: Site) -> Callable[[], FixedCosts]:
    costs = FixedCosts(layout_prices(site))
    return lambda: costs


def layout_prices(site: Site) -> Prices:
    plant, copies = site.plant, site.floor.copies
    period, part = np.nonzero(plant.first_routes != NONE)
    steps, job = members(plant.routes.first_step, plant.first_routes[period, part])
    machine = plant.steps.machine[steps]
    origin = np.flatnonzero((job[:-1] == job[1:]) & (machine[:-1] != machine[1:]))
    when, what = period[job[origin]], part[job[origin]]
    flows = np.zeros((2, len(plant.periods), *[len(site.floor.half_width)] * 2))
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
