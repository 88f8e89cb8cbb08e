"""The route of each order and the copy of each operation, with a running cost that follows every change.

The running cost covers every term but moves and purchases, which `assignment` covers.
A pool is the copies of one type in one cell.
"""

from typing import NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints, Records
from cellplan.cellcore.models.integrated.workload import Workload
from cellplan.cellcore.plan.measures.queues.waiting_cost import STEEPEST, STEEPEST_AT
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.cells.imbalance import imbalance
from cellplan.cellcore.search.cells.work_share import share_shortfall
from cellplan.cellcore.search.compiled import inlined_subroutine, subroutine
from cellplan.cellcore.search.references import by_reference
from cellplan.cellcore.search.threads import unshared_zeros

_POOL = np.dtype([("load", np.float64), ("price", np.float32), ("copies", np.int32)])
_TALLY = np.dtype(
    [("cost", float), ("penalty", float), ("softness", float), ("iterations", np.int64), ("turn", np.int64)]
)


@by_reference
class Routing(NamedTuple):
    cell: Ints  # [period, copy]
    option: Ints  # [order], or NONE while it is unrouted
    copy: Ints  # [operation], or NONE if its route is not the chosen one
    pool: Records  # [period, machine, cell]: load, price (see `overload_cost`), copies
    operations: Ints  # [period, copy]: how many it does
    by_cell: Ints  # [period, copy]: each type's copies, pool by pool, and last those not yet bought
    pools: Ints  # [period, machine]: how many cells hold the type
    affinity: Floats  # [period, copy, cell]: what its trips to and from that cell save if it is there too
    running_cost: Floats  # [period]
    # [period, copy, copy + 2]: distances on a floor, the last two from the nearest dock and to it; else empty
    span: Floats
    imbalance: Floats  # [period], as last counted in the cost
    penalty: Floats  # [period]: for the rules on the work, likewise
    utilisation: Floats  # [copy], scratch
    cell_sums: Floats  # [2, cell], scratch, without the shared cell
    # [1]: cost; penalty (within it); softness (see `overload_cost`); iterations, in units of about equal
    # time; turn (the place in `flexible` of the next operation to reroute)
    tally: Records


def empty_routing(workload: Workload, cell: Ints, span: Floats | None = None) -> Routing:
    """Return a routing with the copies in those cells, and no order routed yet."""
    periods, machines = workload.machine.shape
    cells, types = len(workload.distance), workload.machine[0]
    pool = np.zeros((periods, machines, cells), _POOL)
    period, copy = np.nonzero(cell != NONE)
    machine = np.repeat(np.arange(machines), types["end_copy"] - types["first_copy"])
    np.add.at(pool["copies"], (period, machine[copy], cell[period, copy]), 1)
    tally = unshared_zeros(1, _TALLY)
    tally["softness"] = workload.softness
    return Routing(
        cell=np.array(cell, np.int32, order="C"),
        option=np.full(len(workload.order), NONE, np.int32),
        copy=np.full(len(workload.operation), NONE, np.int32),
        pool=pool,
        operations=np.zeros(cell.shape, np.int32),
        by_cell=np.argsort(machine * (cells + 1) - cell, axis=1, kind="stable").astype(np.int32),
        pools=np.count_nonzero(pool["copies"], axis=2).astype(np.int32),
        affinity=np.zeros((*cell.shape, cells)),
        running_cost=unshared_zeros(periods),
        span=np.zeros((0, 0, 0)) if span is None else span,
        imbalance=unshared_zeros(periods),
        penalty=unshared_zeros(periods),
        utilisation=unshared_zeros(cell.shape[1]),
        cell_sums=unshared_zeros((2, cells - 1)),
        tally=tally,
    )


@inlined_subroutine
def neighbour(workload: Workload, operation: int, link: int) -> tuple[int, float, float]:
    """Return an operation with trips to or from this one, or NONE, and their intercell and intracell cost.

    The two numbers below the operation's `first_link` stand for the steps before and after it.
    """
    row = workload.operation[operation]
    if link == row.first_link - 2:
        return operation - 1 if row.follows else NONE, row.intercell, row.intracell
    if link >= row.first_link:
        return int(workload.link[link].other), workload.link[link].intercell, workload.link[link].intracell
    onward = workload.operation[operation + row.leads]
    return operation + 1 if row.leads else NONE, onward.intercell, onward.intracell


@inlined_subroutine
def trip_cost(
    workload: Workload, intercell: float, intracell: float, cell: int, other_cell: int, same_type: bool
) -> float:
    if cell != other_cell:
        return float(intercell * workload.distance[cell, other_cell])
    return 0.0 if same_type else intracell


@inlined_subroutine
def floor_distance(routing: Routing, period: int, copy: int, other: int) -> float:
    return float(routing.span[period, copy, other]) if len(routing.span) else 1.0


@inlined_subroutine
def dock_cost(workload: Workload, routing: Routing, period: int, operation: int, copy: int) -> float:
    if not (len(routing.span) and len(workload.docked)):
        return 0.0
    rate, span = workload.docked[operation], routing.span[period, copy]
    return float(rate[0] * span[-2] + rate[1] * span[-1])


@inlined_subroutine
def _add_cost(routing: Routing, period: int, change: float) -> None:
    routing.tally[0].cost += change
    routing.running_cost[period] += change


@inlined_subroutine
def overload_cost(
    workload: Workload, routing: Routing, period: int, machine: int, cell: int, load: float
) -> float:
    """Return the cost of a pool's overload and queue. It is exact unless the problem is coarse or softened.

    With softness, the cost of an hour rises along a ramp, as in an augmented Lagrangian. At full load it is
    the pool's price, as a share of the true rate. Orders can then trade places on a pool that is full.
    In a coarse problem, a copy that stands alone also works the share `oversize` of its load as overload.
    """
    pool, row = routing.pool[period, machine, cell], workload.machine[period, machine]
    if pool.copies == 0:
        return 0.0
    ramp = routing.tally[0].softness * row.ramp
    excess = max(0.0, load - pool.copies * row.capacity + row.margin + pool.price * ramp)
    hours = excess - ramp / 2 if excess >= ramp else excess**2 / (2 * ramp)
    hours += row.oversize * load * (pool.copies == 1)
    cost = workload.overload_cost * (hours - pool.price**2 * ramp / 2)
    if row.queue_cost > 0:
        cost += row.queue_cost * _jobs_waiting(pool.copies, load / (pool.copies * row.capacity))
    return float(cost)


@subroutine
def _jobs_waiting(copies: int, utilisation: float) -> float:
    """As `waiting_cost` counts them, by Erlang's formulas."""
    steady, loss = min(utilisation, STEEPEST_AT), 1.0
    for count in range(1, copies + 1):
        loss = copies * steady * loss / (count + copies * steady * loss)
    return loss / (1 - steady * (1 - loss)) * steady / (1 - steady) + STEEPEST * (utilisation - steady)


@subroutine
def overload_change(
    workload: Workload, routing: Routing, period: int, machine: int, cell: int, copies: int
) -> float:
    """Return the change in a pool's overload cost if it had that many more copies, and the same load."""
    change = _change_pool(workload, routing, period, machine, cell, 0.0, copies)
    routing.pool[period, machine, cell].copies -= copies
    return change


@inlined_subroutine
def _change_pool(
    workload: Workload, routing: Routing, period: int, machine: int, cell: int, hours: float, copies: int
) -> float:
    """Add hours and copies to a pool, and return the change in its overload cost."""
    pool = routing.pool[period, machine, cell]
    before = overload_cost(workload, routing, period, machine, cell, pool.load)
    pool.load += hours
    pool.copies += copies
    return overload_cost(workload, routing, period, machine, cell, pool.load) - before


@subroutine
def _count_operation(workload: Workload, routing: Routing, operation: int, sign: float, below: int) -> None:
    """Add (1) or subtract (-1) an operation's load, and its trips with operations below that number."""
    row, copy = workload.operation[operation], routing.copy[operation]
    if copy == NONE:
        return
    period = workload.order[row.order].period
    cell = routing.cell[period, copy]
    routing.operations[period, copy] += int(sign)
    change = _change_pool(workload, routing, period, row.machine, cell, sign * row.hours, 0)
    change += sign * dock_cost(workload, routing, period, operation, copy)
    for link in range(row.first_link - 2, row.end_link):
        partner, intercell, intracell = neighbour(workload, operation, link)
        other = routing.copy[partner] if 0 <= partner < below else NONE
        if other != NONE and other != copy:
            other_cell = routing.cell[period, other]
            same_type = workload.operation[partner].machine == row.machine
            cost = trip_cost(workload, intercell, intracell, cell, other_cell, same_type)
            change += sign * cost * floor_distance(routing, period, copy, other)
            routing.affinity[period, copy, other_cell] += sign * (intercell - intracell)
            routing.affinity[period, other, cell] += sign * (intercell - intracell)
    _add_cost(routing, period, change)
    routing.tally[0].iterations += 2 + row.end_link - row.first_link


@subroutine
def set_copy(workload: Workload, routing: Routing, operation: int, copy: int) -> None:
    _count_operation(workload, routing, operation, -1.0, len(routing.copy))
    routing.copy[operation] = copy
    _count_operation(workload, routing, operation, 1.0, len(routing.copy))


@subroutine
def set_option(workload: Workload, routing: Routing, order: int, option: int) -> None:
    period, before = workload.order[order].period, routing.option[order]
    _add_cost(routing, period, 0.0 if before == NONE else -workload.option[before].cost)
    _add_cost(routing, period, 0.0 if option == NONE else workload.option[option].cost)
    routing.option[order] = option


@subroutine
def count_order(workload: Workload, routing: Routing, order: int) -> None:
    """Add the cost, load and affinities of an order whose option and copies were filled in directly."""
    if routing.option[order] != NONE:
        option = workload.option[routing.option[order]]
        _add_cost(routing, workload.order[order].period, option.cost)
        for operation in range(option.first_operation, option.end_operation):
            _count_operation(workload, routing, operation, 1.0, operation)


@subroutine
def sort_pools(workload: Workload, routing: Routing, period: int, machine: int) -> None:
    """Bring `by_cell` and `pools` up to date for one type. An insertion sort suits small changes."""
    row, by_cell, cell = workload.machine[period, machine], routing.by_cell[period], routing.cell[period]
    for end in range(row.first_copy + 1, row.end_copy):
        copy, place = by_cell[end], end
        while place > row.first_copy and cell[by_cell[place - 1]] < cell[copy]:
            by_cell[place] = by_cell[place - 1]
            place -= 1
        by_cell[place] = copy
    pools, last = 0, NONE
    for place in range(row.first_copy, row.end_copy):
        pools += cell[by_cell[place]] != NONE and cell[by_cell[place]] != last
        last = cell[by_cell[place]]
    routing.pools[period, machine] = pools


@subroutine
def relocate(workload: Workload, routing: Routing, period: int, machine: int, copy: int, target: int) -> None:
    """Put a copy and its operations in another cell. A copy that is bought or dropped must have none."""
    source, visits = routing.cell[period, copy], workload.machine[period, machine]
    end_visit = visits.end_visit if routing.operations[period, copy] else visits.first_visit
    hours = change = 0.0
    for visit in range(visits.first_visit, end_visit):
        operation = workload.visits[visit]
        if routing.copy[operation] != copy:
            continue
        row = workload.operation[operation]
        hours += row.hours
        for link in range(row.first_link - 2, row.end_link):
            partner, intercell, intracell = neighbour(workload, operation, link)
            other = NONE if partner == NONE else routing.copy[partner]
            if other != NONE and other != copy:
                cell, same_type = routing.cell[period, other], workload.operation[partner].machine == machine
                change += trip_cost(workload, intercell, intracell, target, cell, same_type)
                change -= trip_cost(workload, intercell, intracell, source, cell, same_type)
                routing.affinity[period, other, source] -= intercell - intracell
                routing.affinity[period, other, target] += intercell - intracell
    if source != NONE:
        change += _change_pool(workload, routing, period, machine, source, -hours, -1)
    if target != NONE:
        change += _change_pool(workload, routing, period, machine, target, hours, 1)
    routing.cell[period, copy] = target
    sort_pools(workload, routing, period, machine)
    _add_cost(routing, period, change)
    routing.tally[0].iterations += (
        5 + end_visit - visits.first_visit + (visits.end_copy - visits.first_copy) // 4
    )


@inlined_subroutine
def count_imbalance(workload: Workload, routing: Routing, period: int) -> None:
    """Update the period's imbalance and penalty. They depend on all loads: call this after a whole move."""
    if workload.imbalance_cost > 0:
        cost = workload.imbalance_costs[period] * _imbalance(workload, routing, period)
        _add_cost(routing, period, cost - routing.imbalance[period])
        routing.imbalance[period] = cost
    if workload.penalty > 0:
        _count_penalty(workload, routing, period)


@subroutine
def _count_penalty(workload: Workload, routing: Routing, period: int) -> None:
    measure_hours(workload, routing, period, routing.utilisation)
    broken = share_shortfall(
        routing.cell[period], routing.utilisation, workload.least_share, routing.cell_sums
    )
    if len(workload.pinned):
        for place in range(workload.first_pinned[period], workload.first_pinned[period + 1]):
            copy, row = routing.copy[workload.pinned[place]], workload.operation[workload.pinned[place]]
            broken += copy != NONE and routing.cell[period, copy] != row.pinned_cell
    change = workload.penalty * broken - routing.penalty[period]
    _add_cost(routing, period, change)
    routing.tally[0].penalty += change
    routing.penalty[period] = workload.penalty * broken
    routing.tally[0].iterations += (routing.cell.shape[1] + len(workload.pinned) // len(routing.cell)) // 2


@subroutine
def measure_hours(workload: Workload, routing: Routing, period: int, hours: Floats) -> None:
    """Fill in each copy's part of its pool's load."""
    for machine in range(workload.machine.shape[1]):
        row = workload.machine[period, machine]
        for copy in range(row.first_copy, row.end_copy):
            pool = routing.pool[period, machine, routing.cell[period, copy]]
            hours[copy] = 0.0 if routing.cell[period, copy] == NONE else pool.load / pool.copies


@subroutine
def _imbalance(workload: Workload, routing: Routing, period: int) -> float:
    measure_utilisation(workload, routing, period, routing.utilisation)
    routing.tally[0].iterations += routing.cell.shape[1]
    return imbalance(routing.cell[period], routing.utilisation, routing.cell_sums)


@inlined_subroutine
def measure_utilisation(workload: Workload, routing: Routing, period: int, utilisation: Floats) -> None:
    """Fill in each copy's utilisation. The copies of a pool share its load evenly."""
    for machine in range(workload.machine.shape[1]):
        row = workload.machine[period, machine]
        for copy in range(row.first_copy, row.end_copy):
            cell = routing.cell[period, copy]
            pool = routing.pool[period, machine, cell]
            is_idle = cell == NONE or row.capacity == 0
            utilisation[copy] = 0.0 if is_idle else pool.load / (pool.copies * row.capacity)
