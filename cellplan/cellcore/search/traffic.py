"""The routes that a period may use, as lower bounds see them, and the bound that takes no search."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats, Ints, distinct, members, offsets, total_by
from cellplan.cellcore.plant.plant import Plant


@dataclass(frozen=True, eq=False)
class Traffic:
    """Routes are in order of part, and steps in order of route. All are numbered within the period."""

    part: Ints  # [route]
    least_cost: Floats  # [route]: breakdowns, and handling with every trip at its lower rate
    route: Ints  # [step]
    machine: Ints  # [step]
    load_hours: Floats  # [step]
    crossing_cost: Floats  # [step]: what the trips to it cost more if they come from another cell

    @classmethod
    def of(cls, plant: Plant, period: int, shortest_trip: float = 1) -> Self:
        routes = plant.usable_routes(period)
        steps, route = members(plant.routes.first_step, routes)
        part, machine = plant.routes.part[routes], plant.steps.machine[steps]
        travel = plant.step_trips(period, steps) * shortest_trip
        least, crossing = _trip_costs(plant, period, part[route], machine, travel)
        costs = total_by(route, least + plant.breakdown_cost(period, steps), len(routes))
        renumbered = np.unique(part, return_inverse=True)[1]
        return cls(renumbered, costs, route, machine, plant.load_hours(period, steps), crossing)

    @classmethod
    def of_assemblies(cls, plant: Plant, period: int) -> Self:
        """Each link as a part of its own, with a route of two steps for each pair of types it might join."""
        links, routes, types = plant.assemblies, plant.usable_routes(period), len(plant.machines)
        part = plant.routes.part[routes]
        first, end = plant.routes.first_step[routes], plant.routes.first_step[routes + 1]
        may_vanish = np.isin([links.component, links.parent], part[first == end]).any(axis=0)
        used = np.flatnonzero((links.trips[period] > 0) & ~may_vanish)

        def machines_of(parts: Ints, steps: Ints) -> tuple[Ints, Ints]:
            keys = distinct(part[first < end] * types + plant.steps.machine[steps[first < end]])
            chosen, place = members(offsets(np.bincount(keys // types, minlength=len(plant.parts))), parts)
            return keys[chosen] % types, place

        source, link = machines_of(links.component[used], end - 1)
        target, pair = machines_of(links.parent[used][link], first)
        machine, route = np.column_stack([source[pair], target]).ravel(), np.arange(2 * len(pair)) // 2
        link_of_step = used[link[pair]][route]
        travel = links.trips[period, link_of_step] * (np.arange(len(route)) % 2)
        least, crossing = _trip_costs(plant, period, links.component[link_of_step], machine, travel)
        return cls(link[pair], least[1::2], route, machine, np.zeros(len(route)), crossing)

    @classmethod
    def joined(cls, pieces: Sequence[Self]) -> Self:
        first_part = offsets(np.array([each.part.max(initial=-1) + 1 for each in pieces]))
        first_route = offsets(np.array([len(each.part) for each in pieces]))
        renumbered = [
            replace(each, part=each.part + first_part[number], route=each.route + first_route[number])
            for number, each in enumerate(pieces)
        ]
        return cls(*(np.concatenate([getattr(each, key.name) for each in renumbered]) for key in fields(cls)))

    @property
    def is_certain(self) -> Bools:
        """[step]: its part has no other route."""
        return np.asarray((np.bincount(self.part)[self.part] == 1)[self.route])


def _trip_costs(
    plant: Plant, period: int, part: Ints, machine: Ints, travel: Floats
) -> tuple[Floats, Floats]:
    """[step]: the least cost of coming from the step before, and what it costs more from another cell."""
    source, shared = np.roll(machine, 1), plant.machines.shared
    between = travel * plant.parts.intercell_cost[period, part]
    within = travel * plant.parts.intracell_cost[period, part] * (source != machine)
    least = np.where(shared[machine], within, np.minimum(within, between))
    least = np.where(shared[source] != shared[machine], between, least)
    return least, np.where(shared[source] | shared[machine], 0, between - least)


def least_running_cost(plant: Plant, most_copies: Floats | Ints, shortest_trip: float = 1) -> float:
    """Handling, breakdowns and overload, if no type has more copies than that and no trip is shorter."""
    return sum(
        least_in_period(plant, period, Traffic.of(plant, period, shortest_trip), most_copies)
        for period in range(len(plant.periods))
    )


def least_handling_and_breakdown_cost(
    plant: Plant, most_copies: Floats | Ints, shortest_trip: float = 1
) -> float:
    return least_running_cost(replace(plant, overload_hour_cost=0), most_copies, shortest_trip)


def least_handling_cost(plant: Plant, most_copies: Floats | Ints, shortest_trip: float = 1) -> float:
    reliable = replace(plant.machines, breakdown_cost_a_minute=np.zeros(len(plant.machines)))
    return least_handling_and_breakdown_cost(replace(plant, machines=reliable), most_copies, shortest_trip)


def least_in_period(plant: Plant, period: int, traffic: Traffic, most_copies: Floats | Ints) -> float:
    """Each part takes its cheapest route. Only parts with one route cross between cells or cause overload."""
    if not len(traffic.part):
        return 0.0
    routes = np.minimum.reduceat(traffic.least_cost, offsets(np.bincount(traffic.part))[:-1]).sum()
    certain, capacity = traffic.is_certain, plant.machines.capacity_hours[period]
    loads = total_by(traffic.machine[certain], traffic.load_hours[certain], len(plant.machines))
    excess = loads - capacity * np.where(capacity > 0, np.maximum(most_copies, 1), 0)
    overload = plant.overload_hour_cost * np.maximum(excess, 0).sum()
    return float(routes + _least_crossings(plant, traffic, most_copies) + overload)


def _least_crossings(plant: Plant, traffic: Traffic, most_copies: Floats | Ints) -> float:
    """At best a copy's few cell mates are its heaviest partners."""
    if plant.rules.max_machines is None:
        return 0.0
    machines, changes_type = len(plant.machines), traffic.machine != np.roll(traffic.machine, 1)
    steps = np.flatnonzero(traffic.is_certain & changes_type & (traffic.crossing_cost > 0))
    source, target = traffic.machine[steps - 1], traffic.machine[steps]
    both_ways = np.concatenate([source * machines + target, target * machines + source])
    pairs, pair = np.unique(both_ways, return_inverse=True)
    costs = total_by(pair, np.tile(traffic.crossing_cost[steps], 2), len(pairs))
    machine = pairs // machines
    heaviest_first = np.lexsort((-costs, machine))
    rank = np.arange(len(pairs)) - offsets(np.bincount(machine, minlength=machines))[machine]
    mates = (plant.rules.max_machines - 1) * np.minimum(most_copies, machines)
    # Each pair is seen from both of its ends.
    return float(costs[heaviest_first][rank >= mates[machine]].sum() / 2)
