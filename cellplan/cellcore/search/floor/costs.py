"""The cost of a layout, and the change in it when one copy takes a new position."""

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.cells.imbalance import imbalance
from cellplan.cellcore.search.cells.work_share import share_shortfall
from cellplan.cellcore.search.compiled import inlined_subroutine, kernel, subroutine, summing
from cellplan.cellcore.search.floor.edits import Position, is_elsewhere, position_of
from cellplan.cellcore.search.floor.hall.trips import detour_cost
from cellplan.cellcore.search.floor.state import (
    TICKS,
    Floor,
    NeededSets,
    Positions,
    Prices,
    Scratch,
    WorkRules,
)


@inlined_subroutine
def has_moved(floor: Floor, positions: Positions, period: int, copy: int) -> bool:
    return is_elsewhere(floor, positions, period - 1, copy, position_of(floor, positions, period, copy))


@subroutine
def reconfiguration_cost(floor: Floor, positions: Positions, purchase_cost: Floats) -> float:
    """The cost of all moves and purchases."""
    cost = 0.0
    for copy in range(floor.copies):
        cost += purchase_cost[copy] * (positions.cell[floor.periods - 1, copy] != NONE)
        for period in range(floor.periods):
            cost += floor.move_cost[period, copy] * has_moved(floor, positions, period, copy)
    return cost


@inlined_subroutine
def distance(xs: Floats, ys: Floats, block: int, x: float, y: float) -> float:
    return float(abs(xs[block] - x) + abs(ys[block] - y))


@summing
def handling_change(
    prices: Prices, positions: Positions, period: int, copy: int, x: float, y: float, cell: int
) -> float:
    xs, ys, cells = positions.x[period], positions.y[period], positions.cell[period]
    intracell, intercell = prices.intracell[period, copy], prices.intercell[period, copy]
    old_x, old_y, old_cell = xs[copy], ys[copy], cells[copy]
    change = 0.0
    for other in range(len(intracell)):
        near, far = intracell[other], intercell[other]
        change += (near if cells[other] == cell else far) * distance(xs, ys, other, x, y)
        change -= (near if cells[other] == old_cell else far) * distance(xs, ys, other, old_x, old_y)
    return change * (1 / TICKS)


@inlined_subroutine
def moves_change(
    floor: Floor, prices: Prices, positions: Positions, period: int, copy: int, to: Position
) -> float:
    old, change = position_of(floor, positions, period, copy), 0.0
    for neighbour, paid_in in ((period - 1, period), (period + 1, period + 1)):
        if paid_in < len(prices.move):
            moves = int(is_elsewhere(floor, positions, neighbour, copy, to))
            moves -= int(is_elsewhere(floor, positions, neighbour, copy, old))
            change += prices.move[paid_in, copy] * moves
    return change


@inlined_subroutine
def _tally(needs: NeededSets, cells: Ints, needed: int, without: int, tally: Ints) -> int:
    """Count the set's copies by cell, and return the highest count."""
    tally[:], most = 0, 0
    for member in needs.member[needs.first_member[needed] : needs.first_member[needed + 1]]:
        if member != without and cells[member] >= 0:
            tally[cells[member]] += 1
            most = max(most, tally[cells[member]])
    return most


@subroutine
def exceptions_change(
    needs: NeededSets, cells: Ints, period: int, copy: int, cell: int, tally: Ints
) -> float:
    change = 0.0
    for needed in needs.set_of[needs.first_set[copy] : needs.first_set[copy + 1]]:
        if needs.cost[period, needed] > 0:
            most = _tally(needs, cells, needed, copy, tally)
            exceptions = int(tally[cells[copy]] == most) - int(tally[cell] == most)
            change += needs.cost[period, needed] * exceptions
    return change


@inlined_subroutine
def imbalance_cost(prices: Prices, positions: Positions, period: int, scratch: Scratch) -> float:
    """Return the cost of imbalance, with the penalty for the rules on the work. Both depend on all copies."""
    cells, cost = positions.cell[period], 0.0
    if prices.imbalance > 0:
        cost += prices.imbalance * imbalance(cells, prices.utilisation[period], scratch.cell_sums)
    if prices.work.penalty > 0:
        cost += _penalty(prices.work, cells, period, scratch.cell_sums)
    return cost


@subroutine
def _penalty(work: WorkRules, cells: Ints, period: int, cell_sums: Floats) -> float:
    broken = share_shortfall(cells, work.hours[period], work.least_share, cell_sums)
    for copy in range(work.pinned_cell.shape[1]):
        broken += work.pinned_cell[period, copy] != NONE and work.pinned_cell[period, copy] != cells[copy]
    return work.penalty * broken


@kernel
def total_cost(floor: Floor, prices: Prices, positions: Positions, scratch: Scratch) -> float:
    cost, needs = 0.0, prices.needs
    for period in range(floor.periods):
        xs, ys, cells = positions.x[period], positions.y[period], positions.cell[period]
        cost += imbalance_cost(prices, positions, period, scratch)
        cost += detour_cost(floor, prices, positions, period, scratch.hall)
        for copy in range(floor.copies):
            cost += prices.move[period, copy] * has_moved(floor, positions, period, copy)
            for other in range(copy):
                rates = prices.intracell if cells[other] == cells[copy] else prices.intercell
                cost += rates[period, copy, other] * distance(xs, ys, other, xs[copy], ys[copy]) / TICKS
        for needed in range(needs.cost.shape[1]):
            members = needs.first_member[needed + 1] - needs.first_member[needed]
            cost += needs.cost[period, needed] * (members - _tally(needs, cells, needed, NONE, scratch.tally))
    return cost
