"""The annealing moves that change only routes, and the routing of a whole workload."""

from cellplan.cellcore.models.integrated.rerouting import (
    Router,
    keep_routes,
    reroute,
    reroute_around,
    restore_routes,
)
from cellplan.cellcore.models.integrated.routing import Routing, count_imbalance, count_order
from cellplan.cellcore.models.integrated.workload import Workload
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.annealing import threshold
from cellplan.cellcore.search.compiled import inlined_subroutine, subroutine
from cellplan.cellcore.search.rng import randint

KICK_ONCE_IN = 8
PRICE_STEP = 0.4
_STEPS_OF_A_WALK, _MOST_VISITS_TO_WALK = 4000, 600


@inlined_subroutine
def _kick_noise(workload: Workload, operation: int) -> float:
    return float(1e9 * (1.0 + workload.operation[operation].intercell))


@subroutine
def try_rerouting(
    workload: Workload, routing: Routing, router: Router, operation: int, temperature: float, kick: bool
) -> None:
    """Try one move around an operation. A kick picks a random path, and lets a few other orders respond."""
    order, before, rng = workload.operation[operation].order, routing.tally[0].cost, router.rng
    period = workload.order[order].period
    reroute_around(
        workload, routing, router, operation, _kick_noise(workload, operation) if kick else 4 * temperature
    )
    changes = router.log[0]
    if changes == 0:
        return
    for _ in range(randint(rng, 5) if kick else 0):
        changed = router.log[1 + randint(rng, changes)]
        if changed < len(routing.copy):
            row = workload.machine[period, workload.operation[changed].machine]
            rival = workload.visits[row.first_visit + randint(rng, row.end_visit - row.first_visit)]
            if workload.operation[rival].order != order or abs(rival - changed) > 8:
                reroute_around(workload, routing, router, rival, 0.0)
    count_imbalance(workload, routing, period)
    if routing.tally[0].cost - before <= threshold(rng, temperature):
        keep_routes(router)
    else:
        restore_routes(workload, routing, router)
        count_imbalance(workload, routing, period)


@inlined_subroutine
def try_next_rerouting(workload: Workload, routing: Routing, router: Router, temperature: float) -> None:
    """Try a move around the next operation that has a choice. A pass over them all ends with new prices."""
    tally = routing.tally[0]
    kick = randint(router.rng, KICK_ONCE_IN) == 0
    try_rerouting(workload, routing, router, workload.flexible[tally.turn], temperature, kick)
    tally.turn = (tally.turn + 1) % len(workload.flexible)
    if tally.turn == 0 and tally.softness > workload.softness:
        for period in range(len(workload.machine)):
            for machine in range(workload.machine.shape[1]):
                _adjust_prices(workload, routing, period, machine)


@inlined_subroutine
def _adjust_prices(workload: Workload, routing: Routing, period: int, machine: int) -> None:
    """Raise the price of the type's overloaded pools, and lower the others'. A new pool gets the lowest."""
    row, pools, lowest = workload.machine[period, machine], routing.pool[period, machine], 1.0
    ramp = routing.tally[0].softness * row.ramp
    for pool in pools:
        if pool.copies and ramp > 0:
            pool.price = min(
                1.0, max(0.0, pool.price + PRICE_STEP * (pool.load - pool.copies * row.capacity) / ramp)
            )
            lowest = min(lowest, pool.price)
    for pool in pools:
        pool.price = pool.price if pool.copies else lowest
    routing.tally[0].iterations += len(pools) // 4


@subroutine
def least_cost_nearby(workload: Workload, routing: Routing, router: Router, period: int) -> float:
    """Return the least cost on a walk that keeps kicking two orders, and lets the others respond.

    Orders that compete for one machine's hours gain only if they change together. The walk can be undone.
    """
    least, first = float(routing.tally[0].cost), workload.machine[period, 0].first_visit
    visits = workload.machine[period, -1].end_visit - first
    for turn in range(_STEPS_OF_A_WALK if 0 < visits <= _MOST_VISITS_TO_WALK else 0):
        operation = workload.visits[first + randint(router.rng, visits)]
        kick = turn % (2 + 2 * visits // 3) < 2
        reroute_around(workload, routing, router, operation, _kick_noise(workload, operation) * kick)
        count_imbalance(workload, routing, period)
        least = min(least, routing.tally[0].cost)
    return least


@subroutine
def route_period(workload: Workload, routing: Routing, router: Router, period: int) -> bool:
    """Cost the period's orders as they are routed, and route the others. Return False if one has no path."""
    first, end = workload.first_order[period], workload.first_order[period + 1]
    for order in range(first, end):
        count_order(workload, routing, order)
    for order in range(first, end):
        option, is_routed = workload.option[routing.option[order]], routing.option[order] != NONE
        for operation in range(option.first_operation, option.end_operation):
            is_routed &= routing.copy[operation] != NONE
        if not (is_routed or reroute(workload, routing, router, order, 0, len(routing.copy), 0.0)):
            return False
    count_imbalance(workload, routing, period)
    return True


@subroutine
def route_all(workload: Workload, routing: Routing, router: Router) -> bool:
    for period in range(len(routing.imbalance)):
        if not route_period(workload, routing, router, period):
            return False
        keep_routes(router)
    return True
