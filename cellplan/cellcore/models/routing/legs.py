"""The trips between machines that each route brings with it, those to and from other parts included."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellplan.cellcore.base.arrays import Bools, Floats, Ints, members, offsets
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.plant.plant import Plant


class Legs(NamedTuple):
    """In order of route."""

    route: Ints
    machines: Ints  # [leg, 2], never the same type
    intercell: Floats  # for a unit of distance
    intracell: Floats


class _Ends(NamedTuple):
    """The first or the last machine of the routes."""

    machine: Ints  # [route], or NONE if it has no steps
    varies: Bools  # [part]: with the route that it takes


def route_legs(plant: Plant, period: int) -> Legs:
    """Return the legs of the usable routes.

    The trips from a component to its parent belong to the part whose route decides where they go. If both
    do, the parent is taken to be on its first route.
    """
    steps, _ = members(plant.routes.first_step, plant.usable_routes(period))
    origin = plant.transfers(steps)
    along = (
        plant.step_route[origin],
        plant.step_part[origin],
        plant.step_trips(period, origin + 1),
        plant.steps.machine[[origin, origin + 1]].T,
    )
    both: Iterable[tuple[NDArray[Any], ...]] = zip(along, _to_parents(plant, period), strict=True)
    route, part, trips, machines = (np.concatenate(columns) for columns in both)
    order, parts = np.argsort(route, kind="stable"), plant.parts
    between, within = (trips * rate[period, part] for rate in (parts.intercell_cost, parts.intracell_cost))
    return Legs(route[order], machines[order], between[order], within[order])


def coupled_components(plant: Plant, period: int) -> Ints:
    """Return the components whose trips to a parent depend on the routes of both."""
    links, (first, last) = plant.assemblies, _ends(plant, period)
    coupled: Bools = (links.trips[period] > 0) & first.varies[links.parent] & last.varies[links.component]
    return links.component[coupled]


def _to_parents(plant: Plant, period: int) -> tuple[Ints, Ints, Floats, Ints]:
    """Return each leg's route, the part that travels, its trips and its machines."""
    links, routes, (first, last) = plant.assemblies, plant.usable_routes(period), _ends(plant, period)
    used = np.flatnonzero(links.trips[period])
    component, parent = links.component[used], links.parent[used]
    by_parent = first.varies[parent] & ~last.varies[component]
    first_route = offsets(np.bincount(plant.routes.part[routes], minlength=len(plant.parts)))
    place, link = members(first_route, np.where(by_parent, parent, component))
    route, usual = routes[place], plant.first_routes[period]
    source = last.machine[np.where(by_parent[link], usual[component[link]], route)]
    target = first.machine[np.where(by_parent[link], route, usual[parent[link]])]
    travels = (source != target) & (source != NONE) & (target != NONE)
    link, machines = link[travels], np.column_stack([source, target])[travels]
    return route[travels], component[link], links.trips[period, used[link]], machines


def _ends(plant: Plant, period: int) -> tuple[_Ends, _Ends]:
    starts, routes = plant.routes.first_step, plant.usable_routes(period)
    part, machines = plant.routes.part[routes], np.append(plant.steps.machine, NONE)

    def ends(step: Ints) -> _Ends:
        machine = machines[np.where(np.diff(starts) > 0, step, -1)]
        differs = machine[routes] != machine[plant.first_routes[period, part]]
        return _Ends(machine, np.bincount(part[differs], minlength=len(plant.parts)) > 0)

    return ends(starts[:-1]), ends(starts[1:] - 1)
