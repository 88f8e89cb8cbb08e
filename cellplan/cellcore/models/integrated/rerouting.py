"""Finding an order's cheapest path through the copies, and switching to it with a log for undoing that."""

from typing import NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.models.integrated.routing import (
    Routing,
    count_imbalance,
    count_order,
    floor_distance,
    overload_cost,
    trip_cost,
)
from cellplan.cellcore.models.integrated.workload import Workload
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.annealing import threshold
from cellplan.cellcore.search.compiled import inlined_subroutine, kernel, subroutine
from cellplan.cellcore.search.rng import Rng, randint, uniform
from cellplan.cellcore.search.threads import unshared_zeros

# An order keeps its path if another is cheaper only through rounding.
_TIE_BREAK = 1e-9
_STEPS_OF_A_WALK, _MOST_VISITS_TO_WALK = 4000, 600


class Router(NamedTuple):
    cost_to: Floats  # [step, a type's copy]: the least cost of a path that ends there
    came_from: Ints  # [step, a type's copy]
    path: Ints  # [step]: the copies of the cheapest path
    changed_orders: Ints  # the number of orders changed since `keep_routes`, and then those orders
    old_option: Ints  # [order], or NONE if it is unchanged
    old_copy: Ints  # [operation]
    rng: Rng


def new_router(workload: Workload, rng: Rng) -> Router:
    steps = int((workload.option["end_operation"] - workload.option["first_operation"]).max(initial=1))
    copies = int((workload.machine["end_copy"] - workload.machine["first_copy"]).max(initial=1))
    return Router(
        cost_to=unshared_zeros((steps, copies)),
        came_from=unshared_zeros((steps, copies), np.int32),
        path=unshared_zeros(steps, np.int32),
        changed_orders=unshared_zeros(len(workload.order) + 1, np.int32),
        old_option=np.full(len(workload.order), NONE, np.int32),
        old_copy=np.zeros(len(workload.operation), np.int32),
        rng=rng,
    )


@inlined_subroutine
def _step_cost(workload: Workload, routing: Routing, period: int, operation: int, copy: int) -> float:
    """Return the overload cost that the operation adds on that copy, with all other operations fixed."""
    machine, hours = workload.operation[operation].machine, workload.operation[operation].hours
    cell, current = routing.cell[period, copy], routing.copy[operation]
    pool = routing.pool[period, machine, cell]
    others = pool.load - (hours if current != NONE and routing.cell[period, current] == cell else 0.0)
    added = overload_cost(workload, period, machine, others + hours, pool.copies)
    added -= overload_cost(workload, period, machine, others, pool.copies)
    return added - _TIE_BREAK if copy == current else added


@inlined_subroutine
def _shortest_path(
    workload: Workload, routing: Routing, router: Router, order: int, option: int, noise: float
) -> tuple[float, int]:
    """Return the option's least cost, and which copy of its type the last step then takes."""
    period, first = workload.order[order].period, workload.option[option].first_operation
    least, last, earlier_first, earlier_end = 0.0, 0, 0, 0
    for step in range(workload.option[option].end_operation - first):
        row = workload.machine[period, workload.operation[first + step].machine]
        least = np.inf
        for copy in range(row.first_copy, row.end_copy):
            cell, slot = routing.cell[period, copy], copy - row.first_copy
            cost = 0.0 if step == 0 and cell != NONE else np.inf
            if cell != NONE:
                for earlier in range(earlier_first, earlier_end):
                    origin = routing.cell[period, earlier]
                    if origin != NONE:
                        via = trip_cost(workload, order, cell, origin, earlier_first == row.first_copy)
                        via *= floor_distance(routing, period, copy, earlier)
                        via += router.cost_to[step - 1, earlier - earlier_first]
                        if via < cost:
                            cost, router.came_from[step, slot] = via, earlier - earlier_first
                cost += _step_cost(workload, routing, period, first + step, copy)
                if noise > 0 and row.end_copy - row.first_copy > 1:
                    cost += noise * (uniform(router.rng) - 0.5)
            router.cost_to[step, slot] = cost
            if cost < least:
                least, last = cost, slot
        routing.tally[0].iterations += row.end_copy - row.first_copy
        if least == np.inf:
            break
        earlier_first, earlier_end = row.first_copy, row.end_copy
    return least + workload.option[option].breakdown, last


@subroutine
def reroute(workload: Workload, routing: Routing, router: Router, order: int, noise: float) -> bool:
    """Send the order on its cheapest path, with up to `noise` added to each choice. False if it has none."""
    period, least, best = workload.order[order].period, np.inf, NONE
    changed = False
    for option in range(workload.order[order].first_option, workload.order[order].end_option):
        cost, slot = _shortest_path(workload, routing, router, order, option, noise)
        if noise > 0:
            cost += noise * uniform(router.rng)
        if cost < least:
            least, best, changed = cost, option, option != routing.option[order]
            first = workload.option[option].first_operation
            for step in range(workload.option[option].end_operation - first - 1, -1, -1):
                machine = workload.operation[first + step].machine
                router.path[step] = workload.machine[period, machine].first_copy + slot
                changed |= router.path[step] != routing.copy[first + step]
                slot = router.came_from[step, slot]
    routing.tally[0].iterations += 4
    if changed:
        unroute(workload, routing, router, order)
        routing.option[order] = best
        first = workload.option[best].first_operation
        for operation in range(first, workload.option[best].end_operation):
            routing.copy[operation] = router.path[operation - first]
        count_order(workload, routing, order, 1.0)
    return best != NONE


@subroutine
def unroute(workload: Workload, routing: Routing, router: Router, order: int) -> None:
    """Take the order off its machines, and log the path that it had at the last `keep_routes`."""
    if routing.option[order] == NONE:
        return
    count_order(workload, routing, order, -1.0)
    option, is_first_change = workload.option[routing.option[order]], router.old_option[order] == NONE
    if is_first_change:
        router.changed_orders[0] += 1
        router.changed_orders[router.changed_orders[0]] = order
        router.old_option[order] = routing.option[order]
    for operation in range(option.first_operation, option.end_operation):
        if is_first_change:
            router.old_copy[operation] = routing.copy[operation]
        routing.copy[operation] = NONE
    routing.option[order] = NONE


@inlined_subroutine
def unroute_copy(
    workload: Workload, routing: Routing, router: Router, period: int, machine: int, copy: int
) -> None:
    """Unroute every order that has an operation on the copy."""
    row = workload.machine[period, machine]
    for operation in workload.visits[row.first_visit : row.end_visit]:
        if routing.copy[operation] == copy:
            unroute(workload, routing, router, workload.operation[operation].order)


@inlined_subroutine
def keep_routes(router: Router) -> None:
    for place in range(router.changed_orders[0]):
        router.old_option[router.changed_orders[place + 1]] = NONE
    router.changed_orders[0] = 0


@inlined_subroutine
def unroute_changed(workload: Workload, routing: Routing, router: Router) -> None:
    """Start an undo. To finish it, put back any copies that moved, and then call `restore_routes`."""
    for place in range(router.changed_orders[0]):
        unroute(workload, routing, router, router.changed_orders[place + 1])


@subroutine
def restore_routes(workload: Workload, routing: Routing, router: Router) -> None:
    for place in range(router.changed_orders[0]):
        order = router.changed_orders[place + 1]
        routing.option[order] = router.old_option[order]
        option = workload.option[routing.option[order]]
        for operation in range(option.first_operation, option.end_operation):
            routing.copy[operation] = router.old_copy[operation]
        count_order(workload, routing, order, 1.0)
    keep_routes(router)


@subroutine
def reroute_visitors(workload: Workload, routing: Routing, router: Router, period: int, machine: int) -> None:
    """Reroute each order that could use the machine in the period."""
    row, last = workload.machine[period, machine], NONE
    for visit in range(row.first_visit, row.end_visit):
        order = workload.operation[workload.visits[visit]].order
        if order != last and workload.order[order].flexible:
            reroute(workload, routing, router, order, 0.0)
        last = order


@inlined_subroutine
def _kick_noise(workload: Workload, order: int) -> float:
    return float(1e9 * (1.0 + workload.order[order].intercell))


@subroutine
def try_rerouting(
    workload: Workload, routing: Routing, router: Router, order: int, temperature: float, kick: bool
) -> None:
    """Try one annealing move for an order. A kick gives it a random path, and lets a few others respond."""
    period, before, rng = workload.order[order].period, routing.tally[0].cost, router.rng
    reroute(workload, routing, router, order, _kick_noise(workload, order) if kick else 4 * temperature)
    if router.changed_orders[0] == 0:
        return
    option = workload.option[routing.option[order]]
    if kick and option.end_operation > option.first_operation:
        for _ in range(randint(rng, 5)):
            operation = option.first_operation + randint(rng, option.end_operation - option.first_operation)
            row = workload.machine[period, workload.operation[operation].machine]
            visit = workload.visits[row.first_visit + randint(rng, row.end_visit - row.first_visit)]
            other = workload.operation[visit].order
            if other != order:
                reroute(workload, routing, router, other, 0.0)
    count_imbalance(workload, routing, period)
    if routing.tally[0].cost - before <= threshold(rng, temperature):
        keep_routes(router)
    else:
        unroute_changed(workload, routing, router)
        restore_routes(workload, routing, router)
        count_imbalance(workload, routing, period)


@inlined_subroutine
def try_random_rerouting(workload: Workload, routing: Routing, router: Router, temperature: float) -> None:
    order = workload.flexible[randint(router.rng, len(workload.flexible))]
    try_rerouting(workload, routing, router, order, temperature, randint(router.rng, 8) == 0)


@subroutine
def least_cost_nearby(workload: Workload, routing: Routing, router: Router, period: int) -> float:
    """Return the least cost on a walk that keeps kicking two orders, and lets the others respond.

    Orders that compete for one machine's hours gain only if they change together. The walk can be undone.
    """
    least, first = float(routing.tally[0].cost), workload.machine[period, 0].first_visit
    visits = workload.machine[period, -1].end_visit - first
    for turn in range(_STEPS_OF_A_WALK if 0 < visits <= _MOST_VISITS_TO_WALK else 0):
        order = workload.operation[workload.visits[first + randint(router.rng, visits)]].order
        if workload.order[order].flexible:
            kick = turn % (2 + 2 * visits // 3) < 2
            reroute(workload, routing, router, order, _kick_noise(workload, order) * kick)
            count_imbalance(workload, routing, period)
            least = min(least, routing.tally[0].cost)
    return least


@kernel
def route_all(workload: Workload, routing: Routing, router: Router) -> bool:
    """Cost the orders that have an option and copies, and route the rest. False if one has no path."""
    for order in range(len(workload.order)):
        if routing.option[order] != NONE:
            count_order(workload, routing, order, 1.0)
    for order in range(len(workload.order)):
        if routing.option[order] == NONE and not reroute(workload, routing, router, order, 0.0):
            return False
    for period in range(len(routing.imbalance)):
        count_imbalance(workload, routing, period)
    return True


@kernel
def improve_routes(workload: Workload, routing: Routing, router: Router) -> None:
    """Give each order its cheapest path once, where that lowers the total cost."""
    for order in workload.flexible:
        try_rerouting(workload, routing, router, order, 0.0, False)
