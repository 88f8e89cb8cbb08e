"""A lower bound on the running costs that takes no search, for plants of any size."""

from dataclasses import replace

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints, members, offsets, total_by
from cellplan.cellcore.plant.plant import Plant


def least_running_cost(plant: Plant, most_copies: Floats | Ints, shortest_trip: float = 1) -> float:
    """Handling, breakdowns and overload, if no type has more copies than that and no trip is shorter."""
    periods = range(len(plant.periods))
    return sum(_least_in_period(plant, period, most_copies, shortest_trip) for period in periods)


def least_handling_and_breakdown_cost(
    plant: Plant, most_copies: Floats | Ints, shortest_trip: float = 1
) -> float:
    return least_running_cost(replace(plant, overload_hour_cost=0), most_copies, shortest_trip)


def least_handling_cost(plant: Plant, most_copies: Floats | Ints, shortest_trip: float = 1) -> float:
    reliable = replace(plant.machines, breakdown_cost_a_minute=np.zeros(len(plant.machines)))
    return least_handling_and_breakdown_cost(replace(plant, machines=reliable), most_copies, shortest_trip)


def _least_in_period(plant: Plant, period: int, most_copies: Floats | Ints, shortest_trip: float) -> float:
    routes = plant.usable_routes(period)
    if not len(routes):
        return 0.0
    steps, route = members(plant.routes.first_step, routes)
    part, machine = plant.routes.part[routes], plant.steps.machine[steps]
    origin = np.flatnonzero((route[:-1] == route[1:]) & (machine[:-1] != machine[1:]))
    source, target, mover = machine[origin], machine[origin + 1], part[route[origin]]
    travel = plant.trips[period, mover] * shortest_trip
    between = travel * plant.parts.intercell_cost[period, mover]
    within = travel * plant.parts.intracell_cost[period, mover]
    shared = plant.machines.shared
    cheaper = np.where(shared[source] != shared[target], between, np.minimum(within, between))
    route_costs = total_by(route[origin], cheaper, len(routes))
    route_costs += total_by(route, plant.breakdown_cost(period, steps), len(routes))
    cheapest_routes = np.minimum.reduceat(route_costs, np.unique(part, return_index=True)[1]).sum()

    certain = (np.bincount(part)[part] == 1)[route]  # [step]: its part has no other route
    may_stay = certain[origin] & ~shared[source] & ~shared[target]
    crossings = _least_crossings(
        plant, source[may_stay], target[may_stay], (between - cheaper)[may_stay], most_copies
    )
    loads = total_by(machine[certain], plant.load_hours(period, steps[certain]), len(plant.machines))
    excess = loads - plant.machines.capacity_hours[period] * np.maximum(most_copies, 1)
    return float(cheapest_routes + crossings + plant.overload_hour_cost * np.maximum(excess, 0).sum())


def _least_crossings(
    plant: Plant, source: Ints, target: Ints, extra_cost: Floats, most_copies: Floats | Ints
) -> float:
    """Bound the cost of crossings. At best a copy's few cell mates are its heaviest partners."""
    if plant.rules.max_machines is None:
        return 0.0
    machines = len(plant.machines)
    both_ways = np.concatenate([source * machines + target, target * machines + source])
    pairs, pair = np.unique(both_ways, return_inverse=True)
    costs = total_by(pair, np.tile(extra_cost, 2), len(pairs))
    machine = pairs // machines
    heaviest_first = np.lexsort((-costs, machine))
    rank = np.arange(len(pairs)) - offsets(np.bincount(machine, minlength=machines))[machine]
    mates = (plant.rules.max_machines - 1) * np.minimum(most_copies, machines)
    # Each pair is seen from both of its ends.
    return float(costs[heaviest_first][rank >= mates[machine]].sum() / 2)
