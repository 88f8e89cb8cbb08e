"""The route and copies of each order, with a running cost that is updated change by change.

The running cost covers handling, breakdown, overload and imbalance. `assignment` covers moves and purchases.
"""

from typing import NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.models.integrated.workload import Records, Workload
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.cells.imbalance import imbalance
from cellplan.cellcore.search.compiled import inlined_subroutine, subroutine
from cellplan.cellcore.search.threads import unshared_zeros

_POOL = np.dtype([("load", np.float64), ("copies", np.int64)])
_TALLY = np.dtype([("cost", np.float64), ("iterations", np.int64)])


class Routing(NamedTuple):
    cell: Ints  # [period, copy]
    option: Ints  # [order], or NONE while it is unrouted
    copy: Ints  # [operation], or NONE if its route is not the chosen one
    pool: Records  # [period, machine, cell]: load, copies
    affinity: Floats  # [period, copy, cell]: what its trips to and from that cell save if it is there too
    running_cost: Floats  # [period]
    span: Floats  # [period, copy, copy]: distances on a floor, kept by the floor's search; else empty
    imbalance: Floats  # [period], as last counted in the cost
    utilisation: Floats  # [copy], scratch
    cell_sums: Floats  # [2, cell], scratch, without the shared cell
    tally: Records  # [1]: cost; iterations, which count units of about equal time


def empty_routing(workload: Workload, cell: Ints, span: Floats | None = None) -> Routing:
    """Return a routing with the copies in those cells, and no order routed yet."""
    periods, machines = workload.machine.shape
    cells, types = len(workload.distance), workload.machine[0]
    pool = np.zeros((periods, machines, cells), _POOL)
    period, copy = np.nonzero(cell != NONE)
    machine = np.repeat(np.arange(machines), types["end_copy"] - types["first_copy"])
    np.add.at(pool["copies"], (period, machine[copy], cell[period, copy]), 1)
    return Routing(
        cell=np.array(cell, np.int32, order="C"),
        option=np.full(len(workload.order), NONE, np.int32),
        copy=np.full(len(workload.operation), NONE, np.int32),
        pool=pool,
        affinity=np.zeros((*cell.shape, cells)),
        running_cost=unshared_zeros(periods),
        span=np.zeros((0, 0, 0)) if span is None else span,
        imbalance=unshared_zeros(periods),
        utilisation=unshared_zeros(cell.shape[1]),
        cell_sums=unshared_zeros((2, cells - 1)),
        tally=unshared_zeros(1, _TALLY),
    )


@inlined_subroutine
def trip_cost(workload: Workload, order: int, cell: int, other_cell: int, same_type: bool) -> float:
    if cell != other_cell:
        return float(workload.order[order].intercell * workload.distance[cell, other_cell])
    return 0.0 if same_type else float(workload.order[order].intracell)


@inlined_subroutine
def floor_distance(routing: Routing, period: int, copy: int, other: int) -> float:
    return float(routing.span[period, copy, other]) if len(routing.span) else 1.0


@inlined_subroutine
def _add_cost(routing: Routing, period: int, change: float) -> None:
    routing.tally[0].cost += change
    routing.running_cost[period] += change


@inlined_subroutine
def overload_cost(workload: Workload, period: int, machine: int, load: float, copies: int) -> float:
    excess = load - copies * workload.machine[period, machine].capacity if copies else 0.0
    return float(workload.overload_cost * max(0.0, excess))


@inlined_subroutine
def _change_pool(
    workload: Workload, routing: Routing, period: int, machine: int, cell: int, hours: float, copies: int
) -> float:
    """Add hours and copies to a pool, and return the change in its overload cost."""
    pool = routing.pool[period, machine, cell]
    before = overload_cost(workload, period, machine, pool.load, pool.copies)
    pool.load += hours
    pool.copies += copies
    return overload_cost(workload, period, machine, pool.load, pool.copies) - before


@subroutine
def count_order(workload: Workload, routing: Routing, order: int, sign: float) -> None:
    """Add (1) or subtract (-1) the cost, load and affinities of the order as it is routed."""
    period, option = workload.order[order].period, workload.option[routing.option[order]]
    saving = sign * (workload.order[order].intercell - workload.order[order].intracell)
    change = sign * option.breakdown
    for operation in range(option.first_operation, option.end_operation):
        machine, copy = workload.operation[operation].machine, routing.copy[operation]
        cell, hours = routing.cell[period, copy], sign * workload.operation[operation].hours
        change += _change_pool(workload, routing, period, machine, cell, hours, 0)
        if operation > option.first_operation and routing.copy[operation - 1] != copy:
            previous = routing.copy[operation - 1]
            previous_cell = routing.cell[period, previous]
            same_type = workload.operation[operation - 1].machine == machine
            distance = floor_distance(routing, period, copy, previous)
            change += sign * distance * trip_cost(workload, order, cell, previous_cell, same_type)
            routing.affinity[period, copy, previous_cell] += saving
            routing.affinity[period, previous, cell] += saving
    _add_cost(routing, period, change)
    routing.tally[0].iterations += 4 + option.end_operation - option.first_operation


@subroutine
def relocate(workload: Workload, routing: Routing, period: int, machine: int, copy: int, target: int) -> None:
    """Put a copy and its operations in another cell. A copy that is bought or dropped must have none."""
    source, visits = routing.cell[period, copy], workload.machine[period, machine]
    hours = change = 0.0
    for visit in range(visits.first_visit, visits.end_visit):
        operation = workload.visits[visit]
        if routing.copy[operation] != copy:
            continue
        order = workload.operation[operation].order
        option = workload.option[routing.option[order]]
        hours += workload.operation[operation].hours
        saving = workload.order[order].intercell - workload.order[order].intracell
        for neighbour in (operation - 1, operation + 1):
            if option.first_operation <= neighbour < option.end_operation and routing.copy[neighbour] != copy:
                other = routing.copy[neighbour]
                cell = routing.cell[period, other]
                same_type = workload.operation[neighbour].machine == machine
                change += trip_cost(workload, order, target, cell, same_type)
                change -= trip_cost(workload, order, source, cell, same_type)
                routing.affinity[period, other, source] -= saving
                routing.affinity[period, other, target] += saving
    if source != NONE:
        change += _change_pool(workload, routing, period, machine, source, -hours, -1)
    if target != NONE:
        change += _change_pool(workload, routing, period, machine, target, hours, 1)
    routing.cell[period, copy] = target
    _add_cost(routing, period, change)
    routing.tally[0].iterations += 5 + visits.end_visit - visits.first_visit


@inlined_subroutine
def count_imbalance(workload: Workload, routing: Routing, period: int) -> None:
    """Update the period's imbalance. It depends on all loads, so call this once, after a whole move."""
    if workload.imbalance_cost > 0:
        cost = workload.imbalance_cost * _imbalance(workload, routing, period)
        _add_cost(routing, period, cost - routing.imbalance[period])
        routing.imbalance[period] = cost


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
            utilisation[copy] = 0.0 if cell == NONE else pool.load / (pool.copies * row.capacity)
