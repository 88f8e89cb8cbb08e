"""The kernels that keep the routes of orders in step with a floor, and price the floor by those routes."""

from typing import NamedTuple

from cellplan.cellcore.base.arrays import Floats, Ints, Records
from cellplan.cellcore.models.integrated.rerouting import Router, hand_over, keep_routes
from cellplan.cellcore.models.integrated.route_moves import route_period, try_next_rerouting, try_rerouting
from cellplan.cellcore.models.integrated.routing import (
    Routing,
    measure_hours,
    measure_utilisation,
    neighbour,
    sort_pools,
)
from cellplan.cellcore.models.integrated.workload import Workload
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.compiled import inlined_subroutine, kernel, subroutine
from cellplan.cellcore.search.floor.costs import distance, reconfiguration_cost
from cellplan.cellcore.search.floor.hall.trips import dock_trip, find_entries, trip
from cellplan.cellcore.search.floor.specialising import hall_subroutine
from cellplan.cellcore.search.floor.state import NO_CELL, TICKS, Floor, Groups, Positions, Prices
from cellplan.cellcore.search.floor.sweeps import Sweep

FIRST_PATHS = -1
"""As the iterations of `follow_floor`: each order keeps the first path that it finds."""


class FloorData(NamedTuple):
    """The data that all layouts share."""

    workload: Workload
    spare: Ints  # the copies that are for sale
    purchase_cost: Floats  # [copy]
    home: Ints  # [copy]: NO_CELL if it is shared, else 0
    frozen_periods: int


class FloorState(NamedTuple):
    routing: Routing
    router: Router
    leader: Ints  # [copy], scratch: the first copy of its pool
    pool_size: Ints  # [copy], scratch
    old_cost: Floats  # [period], scratch
    groups: Groups  # scratch
    entries: Records  # scratch, as one period's in `HallScratch`


@inlined_subroutine
def _find_pools(floor: Floor, state: FloorState, period: int) -> None:
    cell, leader, size = state.routing.cell[period], state.leader, state.pool_size
    for copy in range(floor.copies):
        leader[copy], size[copy], twin = copy, 0, copy - 1
        while twin >= 0 and floor.machine[twin] == floor.machine[copy]:
            leader[copy] = twin if cell[twin] == cell[copy] else leader[copy]
            twin -= 1
        size[leader[copy]] += 1


@subroutine
def _share_in_pools(state: FloorState, table: Floats) -> None:
    """Give each pair of copies the mean of the table over all pairs from their two pools."""
    leader, size = state.leader, state.pool_size
    for copy in range(len(leader)):
        for other in range(len(leader) if leader[copy] != copy else 0):
            table[leader[copy], other] += table[copy, other]
        for other in range(len(leader) if leader[copy] != copy else 0):
            table[other, leader[copy]] += table[other, copy]
    for copy in range(len(leader) - 1, -1, -1):
        pool = leader[copy]
        for other in range(len(leader) if size[pool] > 1 else 0):
            table[copy, other] = table[pool, other] / size[pool]
        for other in range(len(leader) if size[pool] > 1 else 0):
            table[other, copy] = table[other, pool] / size[pool]


@subroutine
def _share_dock_columns(state: FloorState, table: Floats) -> None:
    """Give each copy the mean of its pool's rows, in the last two columns."""
    leader, size = state.leader, state.pool_size
    for column in range(table.shape[1] - 2, table.shape[1]):
        for copy in range(len(leader)):
            table[leader[copy], column] += table[copy, column] * (leader[copy] != copy)
        for copy in range(len(leader) - 1, -1, -1):
            table[copy, column] = table[leader[copy], column] / size[leader[copy]]


@hall_subroutine
def _measure_hall(floor: Floor, state: FloorState, positions: Positions, period: int) -> None:
    entries, span = state.entries, state.routing.span[period]
    find_entries(floor, positions, period, state.groups, entries)
    for copy in range(floor.copies):
        for other in range(copy):
            span[copy, other] = span[other, copy] = trip(floor, entries, copy, other) * (1 / TICKS)
        for way in range(2 if len(floor.hall.docks) else 0):
            span[copy, floor.copies + way] = dock_trip(floor, entries, copy, way) * (1 / TICKS)
    _share_dock_columns(state, span)


@subroutine
def follow_period(
    floor: Floor, data: FloorData, state: FloorState, positions: Positions, period: int
) -> bool:
    """Recount the period for its copies' positions. Return False if an order is left with no route."""
    workload, routing, router = data.workload, state.routing, state.router
    for copy in range(floor.copies):
        cell = positions.cell[period, copy]
        if cell == NONE:
            hand_over(workload, routing, router, period, floor.machine[copy], copy, NONE)
        routing.cell[period, copy] = len(workload.distance) - 1 if cell == NO_CELL else cell
    for copy in range(floor.copies):
        pool = routing.pool[period, floor.machine[copy], routing.cell[period, copy]]
        pool.load, pool.copies = 0.0, 0
    _find_pools(floor, state, period)
    xs, ys, span = positions.x[period], positions.y[period], routing.span[period]
    for copy in range(floor.copies):
        cell = routing.cell[period, copy]
        routing.pool[period, floor.machine[copy], cell].copies += cell != NONE
        for other in range(floor.copies):
            span[copy, other] = distance(xs, ys, other, xs[copy], ys[copy]) * (1 / TICKS)
    _measure_hall(floor, state, positions, period)
    _share_in_pools(state, span)
    routing.running_cost[period] = routing.imbalance[period] = routing.tally[0].cost = 0.0
    routing.penalty[period] = 0.0
    routing.tally[0].iterations += floor.copies**2 // 4
    for machine in range(workload.machine.shape[1]):
        sort_pools(workload, routing, period, machine)
    return route_period(workload, routing, router, period)


@subroutine
def price_period(floor: Floor, data: FloorData, state: FloorState, prices: Prices, period: int) -> None:
    workload, routing, leader = data.workload, state.routing, state.leader
    intracell, intercell = prices.intracell[period], prices.intercell[period]
    docks = prices.docks[period]
    intracell[:], intercell[:], docks[:] = 0.0, 0.0, 0.0
    _find_pools(floor, state, period)
    for order in range(workload.first_order[period], workload.first_order[period + 1]):
        option = workload.option[routing.option[order]]
        for operation in range(option.first_operation, option.end_operation):
            row, one = workload.operation[operation], leader[routing.copy[operation]]
            for way in range(2 if len(workload.docked) else 0):
                docks[one, way] += workload.docked[operation, way]
            for link in range(row.first_link - 2, row.end_link):
                partner, between, within = neighbour(workload, operation, link)
                if partner != NONE and routing.copy[partner] != NONE and leader[routing.copy[partner]] != one:
                    intracell[one, leader[routing.copy[partner]]] += within
                    intercell[one, leader[routing.copy[partner]]] += between
    _share_in_pools(state, intracell)
    _share_in_pools(state, intercell)
    if len(workload.docked):
        _share_dock_columns(state, docks)
    measure_utilisation(workload, routing, period, prices.utilisation[period])
    if workload.penalty > 0:
        measure_hours(workload, routing, period, prices.work.hours[period])
        _mark_pinned_copies(workload, routing, period, prices.work.pinned_cell[period])


@subroutine
def _mark_pinned_copies(workload: Workload, routing: Routing, period: int, pinned_cell: Ints) -> None:
    for copy in range(len(pinned_cell)):
        pinned_cell[copy] = NONE
    for place in range(workload.first_pinned[period], workload.first_pinned[period + 1]):
        operation = workload.pinned[place]
        if routing.copy[operation] != NONE:
            pinned_cell[routing.copy[operation]] = workload.operation[operation].pinned_cell


@kernel
def follow_floor(
    floor: Floor, data: FloorData, state: FloorState, positions: Positions, sweep: Sweep
) -> float:
    """Reroute for the sweep and then each operation once, unless `FIRST_PATHS`. Return the cost."""
    workload, routing, router = data.workload, state.routing, state.router
    for period in range(floor.periods):
        if not follow_period(floor, data, state, positions, period):
            return float("inf")
    keep_routes(router)
    until = routing.tally[0].iterations + sweep.iterations
    while len(workload.flexible) and routing.tally[0].iterations < until:
        try_next_rerouting(workload, routing, router, sweep.temperature)
    for place in range(0 if sweep.iterations == FIRST_PATHS else len(workload.flexible)):
        try_rerouting(workload, routing, router, workload.flexible[place], 0.0, False)
    cost = reconfiguration_cost(floor, positions, data.purchase_cost)
    for period in range(floor.periods):
        cost += routing.running_cost[period]
    return cost


@kernel
def set_prices(floor: Floor, data: FloorData, state: FloorState, prices: Prices) -> None:
    for period in range(floor.periods):
        price_period(floor, data, state, prices, period)
