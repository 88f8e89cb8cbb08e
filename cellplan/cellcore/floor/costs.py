"""What a layout costs, and what one copy's new spot adds to that."""

from cellplan.cellcore.arrays import Ints
from cellplan.cellcore.floor.state import TICKS, Floor, NeededSets, Prices, Scratch, Spots
from cellplan.cellcore.plan import NONE
from cellplan.cellcore.search.compiled import inlined_subroutine, kernel, subroutine, summing


@inlined_subroutine
def stands_elsewhere(spots: Spots, period: int, copy: int, x: float, y: float) -> bool:
    return bool(
        (spots.cell[period, copy] != NONE) & ((spots.x[period, copy] != x) | (spots.y[period, copy] != y))
    )


@inlined_subroutine
def has_moved(spots: Spots, period: int, copy: int) -> bool:
    return stands_elsewhere(spots, period - 1, copy, spots.x[period, copy], spots.y[period, copy])


@summing
def handling_change(
    prices: Prices, spots: Spots, period: int, copy: int, x: float, y: float, cell: int
) -> float:
    xs, ys, cells = spots.x[period], spots.y[period], spots.cell[period]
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
def moves_change(prices: Prices, spots: Spots, period: int, copy: int, x: float, y: float) -> float:
    arrives = int(stands_elsewhere(spots, period - 1, copy, x, y)) - int(has_moved(spots, period, copy))
    change = prices.move[period, copy] * arrives
    if period + 1 < len(prices.move):
        leaves = int(stands_elsewhere(spots, period + 1, copy, x, y)) - int(
            has_moved(spots, period + 1, copy)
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


@subroutine
def imbalance_cost(floor: Floor, prices: Prices, spots: Spots, period: int, scratch: Scratch) -> float:
    if prices.imbalance == 0:
        return 0.0
    cells, used = spots.cell[period], prices.utilisation[period]
    size, mean = scratch.level[0], scratch.level[1]
    scratch.level[:] = 0
    for copy in range(floor.copies):
        if cells[copy] >= 0:
            size[cells[copy]] += 1
            mean[cells[copy]] += (used[copy] - mean[cells[copy]]) / size[cells[copy]]
    spread, count, lowest, highest = 0.0, 0, 1e300, 0.0
    for copy in range(floor.copies):
        if cells[copy] >= 0:
            spread += abs(used[copy] - mean[cells[copy]]) / size[cells[copy]]
    for cell in range(floor.cells):
        if size[cell] > 0:
            count, lowest, highest = count + 1, min(lowest, mean[cell]), max(highest, mean[cell])
    return prices.imbalance * (2 * spread / count + highest - lowest) if count else 0.0


@subroutine
def period_cost(floor: Floor, prices: Prices, spots: Spots, period: int, scratch: Scratch) -> float:
    xs, ys, cells, needs = spots.x[period], spots.y[period], spots.cell[period], prices.needs
    cost = imbalance_cost(floor, prices, spots, period, scratch)
    for copy in range(floor.copies):
        cost += prices.move[period, copy] * has_moved(spots, period, copy)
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
def total_cost(floor: Floor, prices: Prices, spots: Spots, scratch: Scratch) -> float:
    cost = 0.0
    for period in range(floor.periods):
        cost += period_cost(floor, prices, spots, period, scratch)
    return cost
