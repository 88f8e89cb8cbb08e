"""Finding a job's cheapest way through the cells, and changing to it so that the change can be undone."""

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

# Of two ways that cost the same but for rounding, a job keeps the one that it has.
_TIE_BREAK = 1e-9
_STEPS_OF_A_WALK, _MOST_VISITS_TO_WALK = 4000, 600


class Router(NamedTuple):
    reach: Floats  # [step, a type's copy]: the least cost up to there
    came_from: Ints  # [step, a type's copy]
    way: Ints  # [step]: the copies of the cheapest way
    changed_orders: Ints  # [0] counts the jobs changed since `keep_routes`; they follow
    old_option: Ints  # [job], or NONE if it is unchanged
    old_copy: Ints  # [operation]
    rng: Rng


def new_router(workload: Workload, rng: Rng) -> Router:
    steps = int((workload.option["end_operation"] - workload.option["first_operation"]).max(initial=1))
    copies = int((workload.machine["end_copy"] - workload.machine["first_copy"]).max(initial=1))
    return Router(
        reach=unshared_zeros((steps, copies)),
        came_from=unshared_zeros((steps, copies), np.int32),
        way=unshared_zeros(steps, np.int32),
        changed_orders=unshared_zeros(len(workload.order) + 1, np.int32),
        old_option=np.full(len(workload.order), NONE, np.int32),
        old_copy=np.zeros(len(workload.operation), np.int32),
        rng=rng,
    )


@inlined_subroutine
def _step_cost(workload: Workload, routing: Routing, period: int, operation: int, copy: int) -> float:
    """The overload that the operation adds on that copy, with all other work where it is."""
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
    """The option's least cost, and which copy of its type the last step then takes."""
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
                    if routing.cell[period, earlier] != NONE:
                        via = trip_cost(
                            workload,
                            order,
                            cell,
                            routing.cell[period, earlier],
                            earlier_first == row.first_copy,
                        )
                        via *= floor_distance(routing, period, copy, earlier)
                        via += router.reach[step - 1, earlier - earlier_first]
                        if via < cost:
                            cost, router.came_from[step, slot] = via, earlier - earlier_first
                cost += _step_cost(workload, routing, period, first + step, copy)
                if noise > 0 and row.end_copy - row.first_copy > 1:
                    cost += noise * (uniform(router.rng) - 0.5)
            router.reach[step, slot] = cost
            if cost < least:
                least, last = cost, slot
        routing.tally[0].iterations += row.end_copy - row.first_copy
        if least == np.inf:
            break
        earlier_first, earlier_end = row.first_copy, row.end_copy
    return least + workload.option[option].breakdown, last


@subroutine
def reroute(workload: Workload, routing: Routing, router: Router, order: int, noise: float) -> bool:
    """Send the job its cheapest way, each choice blurred by up to `noise`. False if it has no way at all."""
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
                router.way[step] = (
                    workload.machine[period, workload.operation[first + step].machine].first_copy + slot
                )
                changed |= router.way[step] != routing.copy[first + step]
                slot = router.came_from[step, slot]
    routing.tally[0].iterations += 4
    if changed:
        unroute(workload, routing, router, order)
        routing.option[order] = best
        first = workload.option[best].first_operation
        for operation in range(first, workload.option[best].end_operation):
            routing.copy[operation] = router.way[operation - first]
        count_order(workload, routing, order, 1.0)
    return best != NONE


@subroutine
def unroute(workload: Workload, routing: Routing, router: Router, order: int) -> None:
    """Take the job off its machines, remembering the way that it had at the last `keep_routes`."""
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
    """The first half of an undo. Put back any copies that moved, then call `restore_routes`."""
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
    """Reroute each job that could use the machine in the period."""
    row, last = workload.machine[period, machine], NONE
    for visit in range(row.first_visit, row.end_visit):
        order = workload.operation[workload.visits[visit]].order
        if order != last and workload.order[order].flexible:
            reroute(workload, routing, router, order, 0.0)
        last = order


@subroutine
def try_rerouting(
    workload: Workload, routing: Routing, router: Router, order: int, temperature: float, kick: bool
) -> None:
    """One annealing step for a job. A kick sends it a random way, and lets a few others make room."""
    period, before, rng = workload.order[order].period, routing.tally[0].cost, router.rng
    reroute(
        workload,
        routing,
        router,
        order,
        1e9 * (1.0 + workload.order[order].intercell) if kick else 4 * temperature,
    )
    if router.changed_orders[0] == 0:
        return
    option = workload.option[routing.option[order]]
    if kick and option.end_operation > option.first_operation:
        for _ in range(randint(rng, 5)):
            operation = option.first_operation + randint(rng, option.end_operation - option.first_operation)
            row = workload.machine[period, workload.operation[operation].machine]
            other = workload.operation[
                workload.visits[row.first_visit + randint(rng, row.end_visit - row.first_visit)]
            ].order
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
    """The least cost on a walk that keeps sending two jobs a random way, and lets the others respond.

    Jobs that vie for one machine's hours gain only if they change together. The walk can be undone.
    """
    least, first = float(routing.tally[0].cost), workload.machine[period, 0].first_visit
    visits = workload.machine[period, -1].end_visit - first
    for turn in range(_STEPS_OF_A_WALK if 0 < visits <= _MOST_VISITS_TO_WALK else 0):
        order = workload.operation[workload.visits[first + randint(router.rng, visits)]].order
        if workload.order[order].flexible:
            kick = turn % (2 + 2 * visits // 3) < 2
            reroute(workload, routing, router, order, 1e9 * (1.0 + workload.order[order].intercell) * kick)
            count_imbalance(workload, routing, period)
            least = min(least, routing.tally[0].cost)
    return least


@kernel
def route_all(workload: Workload, routing: Routing, router: Router) -> bool:
    """Count the jobs whose option and copies are filled in, and route the rest. False if one has no way."""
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
    """One pass in which each job takes its cheapest way, if that lowers the whole cost."""
    for place in range(len(workload.flexible)):
        try_rerouting(workload, routing, router, workload.flexible[place], 0.0, False)
