"""What a layout costs, and what one copy's new spot adds to that."""

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.cells.imbalance import imbalance
from cellplan.cellcore.search.compiled import inlined_subroutine, kernel, subroutine, summing
from cellplan.cellcore.search.floor.state import TICKS, Floor, NeededSets, Positions, Prices, Scratch


@inlined_subroutine
def is_elsewhere(positions: Positions, period: int, copy: int, x: float, y: float) -> bool:
    return bool(
        (positions.cell[period, copy] != NONE)
        & ((positions.x[period, copy] != x) | (positions.y[period, copy] != y))
    )


@inlined_subroutine
def has_moved(positions: Positions, period: int, copy: int) -> bool:
    return is_elsewhere(positions, period - 1, copy, positions.x[period, copy], positions.y[period, copy])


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
        change += (near if cells[other] == cell else far) * (abs(xs[other] - x) + abs(ys[other] - y))
        change -= (near if cells[other] == old_cell else far) * (
            abs(xs[other] - old_x) + abs(ys[other] - old_y)
        )
    return change * (1 / TICKS)


@inlined_subroutine
def moves_change(prices: Prices, positions: Positions, period: int, copy: int, x: float, y: float) -> float:
    arrives = int(is_elsewhere(positions, period - 1, copy, x, y)) - int(has_moved(positions, period, copy))
    change = prices.move[period, copy] * arrives
    if period + 1 < len(prices.move):
        leaves = int(is_elsewhere(positions, period + 1, copy, x, y)) - int(
            has_moved(positions, period + 1, copy)
        )
        change += prices.move[period + 1, copy] * leaves
    return float(change)


@inlined_subroutine
def _tally(needs: NeededSets, cells: Ints, needed: int, without: int, tally: Ints) -> int:
    """Counts the set's copies by cell, and gives the highest count."""
    most = 0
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
            tally[:] = 0
            most = _tally(needs, cells, needed, copy, tally)
            change += needs.cost[period, needed] * (
                int(tally[cells[copy]] == most) - int(tally[cell] == most)
            )
    return change


@inlined_subroutine
def imbalance_cost(prices: Prices, positions: Positions, period: int, scratch: Scratch) -> float:
    if prices.imbalance == 0:
        return 0.0
    return prices.imbalance * imbalance(positions.cell[period], prices.utilisation[period], scratch.level)


@subroutine
def period_cost(floor: Floor, prices: Prices, positions: Positions, period: int, scratch: Scratch) -> float:
    xs, ys, cells, needs = positions.x[period], positions.y[period], positions.cell[period], prices.needs
    cost = imbalance_cost(prices, positions, period, scratch)
    for copy in range(floor.copies):
        cost += prices.move[period, copy] * has_moved(positions, period, copy)
        for other in range(copy):
            rates = prices.intracell if cells[other] == cells[copy] else prices.intercell
            cost += (
                rates[period, copy, other] * (abs(xs[other] - xs[copy]) + abs(ys[other] - ys[copy])) / TICKS
            )
    for needed in range(len(needs.first_member) - 1):
        scratch.tally[:] = 0
        members = needs.first_member[needed + 1] - needs.first_member[needed]
        cost += needs.cost[period, needed] * (members - _tally(needs, cells, needed, NONE, scratch.tally))
    return cost


@kernel
def total_cost(floor: Floor, prices: Prices, positions: Positions, scratch: Scratch) -> float:
    cost = 0.0
    for period in range(floor.periods):
        cost += period_cost(floor, prices, positions, period, scratch)
    return cost
