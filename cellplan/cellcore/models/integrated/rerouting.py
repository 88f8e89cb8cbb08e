"""Finding the cheapest path through the pools for a stretch of a route, with a log for undoing the change."""

from typing import NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.models.integrated.routing import (
    Routing,
    dock_cost,
    floor_distance,
    neighbour,
    overload_cost,
    set_copy,
    set_option,
    trip_cost,
)
from cellplan.cellcore.models.integrated.workload import Workload
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.compiled import inlined_subroutine, subroutine
from cellplan.cellcore.search.references import by_reference
from cellplan.cellcore.search.rng import Rng, uniform
from cellplan.cellcore.search.threads import unshared_zeros

REACH = 3
"""How many steps before and after an operation are rerouted with it."""
_TIE_BREAK = 1e-9  # an operation keeps its pool if another is cheaper only through rounding
_UNCHANGED = -2
_NODE = np.dtype([("cost", np.float64), ("copy", np.int32), ("cell", np.int32), ("came_from", np.int64)])


@by_reference
class Router(NamedTuple):
    """The log numbers the operations first, and then the orders."""

    node: Floats  # [step, a type's pool]: the least cost of a path that ends there, copy, cell, came_from
    path: Ints  # [step]: the copies of the cheapest path
    log: Ints  # the number of changes since `keep_routes`, and then what changed
    before: Ints  # each operation's copy and each order's option, if it has changed
    rng: Rng


def new_router(workload: Workload, rng: Rng) -> Router:
    steps = int((workload.option["end_operation"] - workload.option["first_operation"]).max(initial=1))
    choices = len(workload.operation) + len(workload.order)
    return Router(
        node=unshared_zeros((steps, len(workload.distance)), _NODE),
        path=unshared_zeros(steps, np.int32),
        log=unshared_zeros(choices + 1, np.int32),
        before=np.full(choices, _UNCHANGED, np.int32),
        rng=rng,
    )


@inlined_subroutine
def _log(router: Router, choice: int, before: int) -> None:
    if router.before[choice] == _UNCHANGED:
        router.before[choice] = before
        router.log[0] += 1
        router.log[router.log[0]] = choice


@subroutine
def _assign(workload: Workload, routing: Routing, router: Router, operation: int, copy: int) -> None:
    if routing.copy[operation] != copy:
        _log(router, operation, routing.copy[operation])
        set_copy(workload, routing, operation, copy)


@inlined_subroutine
def keep_routes(router: Router) -> None:
    for place in range(router.log[0]):
        router.before[router.log[place + 1]] = _UNCHANGED
    router.log[0] = 0


@subroutine
def restore_routes(workload: Workload, routing: Routing, router: Router) -> None:
    """Undo the changes since `keep_routes`. The copies from before and since must all be in the plant."""
    for place in range(router.log[0]):
        choice = router.log[place + 1]
        if choice < len(routing.copy):
            set_copy(workload, routing, choice, router.before[choice])
        else:
            set_option(workload, routing, choice - len(routing.copy), router.before[choice])
    keep_routes(router)


@inlined_subroutine
def _fixed_trips(
    workload: Workload, routing: Routing, period: int, operation: int, copy: int, window: tuple[int, int]
) -> float:
    """Return the cost of the trips between the operation on that copy and operations outside the window."""
    row, cost = workload.operation[operation], 0.0
    for link in range(row.first_link - 2, row.end_link):
        partner, intercell, intracell = neighbour(workload, operation, link)
        other = NONE if partner == NONE or window[0] <= partner < window[1] else routing.copy[partner]
        if other != NONE:
            cell, other_cell = routing.cell[period, copy], routing.cell[period, other]
            same_type = workload.operation[partner].machine == row.machine
            via = trip_cost(workload, intercell, intracell, cell, other_cell, same_type)
            cost += via * floor_distance(routing, period, copy, other)
    return cost


@inlined_subroutine
def _shortest_path(
    workload: Workload, routing: Routing, router: Router, period: int, first: int, end: int, noise: float
) -> tuple[float, int]:
    """Return the least cost of those operations, with all others fixed, and the last one's pool."""
    node, least, last, earlier_pools = router.node, 0.0, 0, 0
    for operation in range(first, end):
        step, row, current = operation - first, workload.operation[operation], routing.copy[operation]
        current_cell = NONE if current == NONE else routing.cell[period, current]
        same_type = step > 0 and workload.operation[operation - 1].machine == row.machine
        has_fixed_trips = step == 0 or operation == end - 1 or row.end_link > row.first_link
        pools, place = routing.pools[period, row.machine], workload.machine[period, row.machine].first_copy
        least = np.inf
        for slot in range(pools):
            cell = routing.cell[period, routing.by_cell[period, place]]
            pool = routing.pool[period, row.machine, cell]
            here = node[step, slot]
            stays = cell == current_cell
            # The operations are spread over a pool's copies, so that a copy that moves takes its share.
            copy = current if stays else routing.by_cell[period, place + operation % pool.copies]
            place += pool.copies
            cost = np.inf if step else 0.0
            for earlier in range(earlier_pools):
                origin = node[step - 1, earlier]
                via = trip_cost(workload, row.intercell, row.intracell, cell, origin.cell, same_type)
                via = origin.cost + via * floor_distance(routing, period, copy, origin.copy)
                if via < cost:
                    cost, here.came_from = via, earlier
            others = pool.load - row.hours * stays
            cost += overload_cost(workload, routing, period, row.machine, cell, others + row.hours)
            cost -= overload_cost(workload, routing, period, row.machine, cell, others) + _TIE_BREAK * stays
            cost += dock_cost(workload, routing, period, operation, copy)
            if row.pinned_cell != NONE and row.pinned_cell != cell:
                cost += workload.penalty
            if noise > 0 and pools > 1:
                cost += noise * (uniform(router.rng) - 0.5)
            if has_fixed_trips:
                cost += _fixed_trips(workload, routing, period, operation, copy, (first, end))
            here.cost, here.copy, here.cell = cost, copy, cell
            if cost < least:
                least, last = cost, slot
        routing.tally[0].iterations += (
            pools * (1 + row.end_link - row.first_link) + pools * earlier_pools // 4
        )
        earlier_pools = pools
        if pools == 0:
            break
    return least, last


@subroutine
def _shift_load(workload: Workload, routing: Routing, order: int, sign: float) -> None:
    """Add (1) or subtract (-1) the order's hours, and nothing else, so that another option can be priced."""
    option, period = workload.option[routing.option[order]], workload.order[order].period
    for operation in range(option.first_operation, option.end_operation):
        row, copy = workload.operation[operation], routing.copy[operation]
        if copy != NONE:
            routing.pool[period, row.machine, routing.cell[period, copy]].load += sign * row.hours


@subroutine
def reroute(
    workload: Workload, routing: Routing, router: Router, order: int, first: int, end: int, noise: float
) -> bool:
    """Send the order's operations in that range on their cheapest path. Return False if there is none.

    Up to `noise` is added to each choice. For an order with several options, the range must cover them all.
    """
    least, best, start, stop = np.inf, NONE, 0, 0
    for option in range(workload.order[order].first_option, workload.order[order].end_option):
        row = workload.option[option]
        low, high = max(first, row.first_operation), min(end, row.end_operation)
        is_rival = routing.option[order] != option and routing.option[order] != NONE
        if is_rival:
            _shift_load(workload, routing, order, -1.0)
        cost, slot = _shortest_path(workload, routing, router, workload.order[order].period, low, high, noise)
        if is_rival:
            _shift_load(workload, routing, order, 1.0)
        cost += row.cost + (noise * uniform(router.rng) if noise > 0 else 0.0)
        if cost < least:
            least, best, start, stop = cost, option, low, high
            for step in range(high - low - 1, -1, -1):
                router.path[step], slot = router.node[step, slot].copy, router.node[step, slot].came_from
    routing.tally[0].iterations += 2
    if best == NONE:
        return False
    if best != routing.option[order]:
        if routing.option[order] != NONE:
            row = workload.option[routing.option[order]]
            for operation in range(row.first_operation, row.end_operation):
                _assign(workload, routing, router, operation, NONE)
        _log(router, len(routing.copy) + order, routing.option[order])
        set_option(workload, routing, order, best)
    for operation in range(start, stop):
        _assign(workload, routing, router, operation, router.path[operation - start])
    return True


@subroutine
def reroute_around(
    workload: Workload, routing: Routing, router: Router, operation: int, noise: float
) -> bool:
    """Reroute an operation with the steps next to it that have a choice, or else pick among its routes."""
    operations, order = workload.operation, workload.operation[operation].order
    row, first, end = workload.order[order], operation, operation + 1
    if row.end_option - row.first_option > 1:
        return reroute(workload, routing, router, order, 0, len(operations), noise)
    pools = routing.pools[row.period]
    while (
        operations[first].follows and operation - first < REACH and pools[operations[first - 1].machine] > 1
    ):
        first -= 1
    while operations[end - 1].leads and end - operation <= REACH and pools[operations[end].machine] > 1:
        end += 1
    routing.tally[0].iterations += 1
    if end - first == 1 and pools[operations[first].machine] == 1 and routing.copy[first] != NONE:
        return True
    return reroute(workload, routing, router, order, first, end, noise)


@subroutine
def reroute_visitors(workload: Workload, routing: Routing, router: Router, period: int, machine: int) -> None:
    """Reroute each operation that could use the machine in the period."""
    row = workload.machine[period, machine]
    for visit in range(row.first_visit, row.end_visit):
        reroute_around(workload, routing, router, workload.visits[visit], 0.0)


@subroutine
def hand_over(
    workload: Workload, routing: Routing, router: Router, period: int, machine: int, copy: int, heir: int
) -> None:
    """Give all the copy's operations to another. If that is NONE, call `reroute_stranded` once it is gone."""
    row = workload.machine[period, machine]
    for visit in range(row.first_visit, row.end_visit):
        if routing.copy[workload.visits[visit]] == copy:
            _assign(workload, routing, router, workload.visits[visit], heir)
    routing.tally[0].iterations += (row.end_visit - row.first_visit) // 2


@subroutine
def reroute_stranded(workload: Workload, routing: Routing, router: Router) -> bool:
    """Reroute the operations that `hand_over` left with no copy. Return False if one finds none."""
    for place in range(router.log[0]):
        choice = router.log[place + 1]
        stranded = choice < len(routing.copy) and routing.copy[choice] == NONE
        if stranded and not reroute_around(workload, routing, router, choice, 0.0):
            return False
    return True
