"""The trips that a program charges for: along each route, and from components to their parents."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import offsets
from cellplan.cellcore.search.formulation.variables import RoutingVariables
from cellplan.cellcore.search.solvers.cpsat import Variable


class Transfer(NamedTuple):
    ends: list[int]  # two of the period's steps
    machines: tuple[int, int]  # in rising order
    done: Variable  # set if both steps are done
    within: float  # the cost in one cell, a unit of distance
    between: float


def transfers(routing: RoutingVariables) -> Iterator[Transfer]:
    plant, period = routing.cells.plant, routing.period
    for origin, target, trips, done in (*_along_routes(routing), *_to_parents(routing)):
        routing.cells.program.checkpoint()
        first, second = sorted(routing.machine[[origin, target]].tolist())
        part = plant.step_part[routing.steps[origin]]
        within = trips * plant.parts.intracell_cost[period, part] * (first != second)
        between = trips * plant.parts.intercell_cost[period, part]
        yield Transfer([origin, target], (first, second), done, within, between)


def _along_routes(routing: RoutingVariables) -> Iterator[tuple[int, int, float, Variable]]:
    trips = routing.cells.plant.step_trips(routing.period, routing.steps)
    for step in np.flatnonzero(trips).tolist():
        yield step - 1, step, trips[step], routing.done[step]


def _to_parents(routing: RoutingVariables) -> Iterator[tuple[int, int, float, Variable]]:
    """Each route of a component meets each route of its parent. A route with no steps has no such trips."""
    plant, program, links = routing.cells.plant, routing.cells.program, routing.cells.plant.assemblies
    first = offsets(np.diff(plant.routes.first_step)[routing.routes]).tolist()
    routes_of: dict[int, list[int]] = {}
    for route, part in enumerate(plant.routes.part[routing.routes].tolist()):
        if first[route] < first[route + 1]:
            routes_of.setdefault(part, []).append(route)
    for link in np.flatnonzero(links.trips[routing.period]):
        sources, targets = (routes_of.get(end[link], []) for end in (links.component, links.parent))
        program.checkpoint(len(sources) * len(targets))
        for source, target in product(sources, targets):
            one, other = routing.taken[source], routing.taken[target]
            done = one if other is program.true else program.both(one, other)
            yield first[source + 1] - 1, first[target], links.trips[routing.period, link], done
