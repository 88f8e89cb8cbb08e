"""The moves of many copies at once."""

import numpy as np

from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.compiled import inlined_subroutine, subroutine
from cellplan.cellcore.search.floor.edits import Pick, add_edit, halves, position_of, turned
from cellplan.cellcore.search.floor.specialising import clearance, hall_subroutine, may_turn
from cellplan.cellcore.search.floor.state import TICKS, Edits, Floor, Positions
from cellplan.cellcore.search.floor.violations import holds
from cellplan.cellcore.search.rng import Rng, randint, uniform

# The share of each kind among all moves.
REDIVISIONS, TURNS, CELL_SWAPS, REPEATS = 0.03, 0.015, 0.005, 0.002
REARRANGEMENTS = REDIVISIONS + TURNS + CELL_SWAPS + REPEATS


@subroutine
def rearrange(floor: Floor, positions: Positions, edits: Edits, pick: Pick, rng: Rng) -> int:
    """Draw a move of many copies. The bits of `style` fix its details for all periods of the span."""
    kind, style = uniform(rng) * REARRANGEMENTS, randint(rng, 2**20)
    count = 0
    for period in range(pick.first, pick.last + 1):
        now = Pick(pick.copy, pick.other, period, pick.first, pick.last)
        if positions.cell[period, pick.copy] == NONE or positions.cell[period, pick.other] == NONE:
            continue
        if kind < REDIVISIONS:
            count = _redivide(floor, positions, edits, count, now, style)
        elif kind < REDIVISIONS + TURNS:
            count = _turn(floor, positions, edits, count, now, style)
        elif kind < REDIVISIONS + TURNS + CELL_SWAPS:
            count = _swap_cells(floor, positions, edits, count, now, style)
        else:
            count = _repeat(floor, positions, edits, count, now, style)
    return count


@hall_subroutine
def regroup(floor: Floor, positions: Positions, edits: Edits, pick: Pick, rng: Rng) -> int:
    """Two cells are divided anew, or the copy joins the other's cell, or they trade cells. Nothing moves."""
    style, count = randint(rng, 32), 0
    for period in range(pick.first, pick.last + 1):
        here = position_of(floor, positions, period, pick.copy)
        there = position_of(floor, positions, period, pick.other)
        if style & 8:
            now = Pick(pick.copy, pick.other, period, pick.first, pick.last)
            count = _redivide(floor, positions, edits, count, now, style)
            continue
        count = add_edit(floor, positions, edits, count, period, pick.copy, (*here[:3], there[3]))
        if style & 16:
            count = add_edit(floor, positions, edits, count, period, pick.other, (*there[:3], here[3]))
    return count


@inlined_subroutine
def _redivide(floor: Floor, positions: Positions, edits: Edits, count: int, pick: Pick, style: int) -> int:
    """A line past the copy divides two cells anew, or splits one, or merges two. Nothing moves."""
    period, cells = pick.period, positions.cell[pick.period]
    near, far = cells[pick.copy], cells[pick.other]
    if far == near or far < 0:
        far = 0
        while holds(cells, far, 0, floor.copies):
            far += 1
    if near < 0 or far >= floor.cells:
        return count
    along, sign = positions.x[period] if style & 1 else positions.y[period], 1 if style & 2 else -1
    if style & 4:
        near, far = far, near
    for copy in range(floor.copies):
        if cells[copy] == near or cells[copy] == far:
            cell = near if sign * along[copy] <= sign * along[pick.copy] else far
            x, y, turn, _ = position_of(floor, positions, period, copy)
            count = add_edit(floor, positions, edits, count, period, copy, (x, y, turn, cell))
    return count


ITS_CELL, BOTH_COPIES, BOTH_CELLS, EVERYTHING = range(4)
Box = tuple[float, float, float, float]


@inlined_subroutine
def _window(floor: Floor, positions: Positions, period: int, copy: int, other: int, around: int) -> Box:
    """The least rectangle around the two copies, their cells, or everything."""
    left, front, right, back, cells = np.inf, np.inf, 0.0, 0.0, positions.cell[period]
    for block in range(floor.copies):
        inside = (block == copy) | (block == other)
        if around == EVERYTHING:
            inside = cells[block] != NONE
        elif around != BOTH_COPIES and cells[block] >= 0:
            inside |= cells[block] == cells[copy] or cells[block] == cells[other]
        if inside:
            x, y, _, _ = position_of(floor, positions, period, block)
            half_width, half_depth = halves(floor, positions, period, block)
            left, right = min(left, x - half_width), max(right, x + half_width)
            front, back = min(front, y - half_depth), max(back, y + half_depth)
    return left, front, right, back


@inlined_subroutine
def _turn(floor: Floor, positions: Positions, edits: Edits, count: int, pick: Pick, style: int) -> int:
    """The copies in a window are mirrored, turned, or shifted by 1 to 128 units."""
    other = pick.copy if style & 3 == ITS_CELL else pick.other
    left, front, right, back = _window(floor, positions, pick.period, pick.copy, other, style & 3)
    shifts, transposes, on_x, on_y = style & 4, style & 24 == 24, style & 32, style & 64
    for copy in range(floor.copies):
        x, y, turn, cell = position_of(floor, positions, pick.period, copy)
        if left < x < right and front < y < back:
            if shifts:
                step = (TICKS if on_y else -TICKS) * (1 << max(0, (style >> 7 & 15) - 8))
                x, y = (x + step, y) if on_x else (x, y + step)
            else:
                x, y = left + right - x if on_x else x, front + back - y if on_y else y
                if transposes:
                    half_width, half_depth = halves(floor, positions, pick.period, copy)
                    squaring = 0.0 if may_turn(floor, copy) else half_width - half_depth
                    turn = turned(floor, copy, turn)
                    x, y = left + y - front + squaring, front + x - left - squaring
            count = add_edit(floor, positions, edits, count, pick.period, copy, (x, y, turn, cell))
    return count


@inlined_subroutine
def _swap_cells(floor: Floor, positions: Positions, edits: Edits, count: int, pick: Pick, style: int) -> int:
    """Two cells trade places, by one of their corners."""
    period, cells = pick.period, positions.cell[pick.period]
    if min(cells[pick.copy], cells[pick.other]) < 0 or cells[pick.copy] == cells[pick.other]:
        return count
    here = _window(floor, positions, period, pick.copy, pick.copy, ITS_CELL)
    there = _window(floor, positions, period, pick.other, pick.other, ITS_CELL)
    across = there[0] - here[0] if style & 1 else there[2] - here[2]
    along = there[1] - here[1] if style & 2 else there[3] - here[3]
    for copy in range(floor.copies):
        x, y, turn, cell = position_of(floor, positions, period, copy)
        sign = int(cell == cells[pick.copy]) - int(cell == cells[pick.other])
        to = (x + sign * across, y + sign * along, turn, cell)
        count = add_edit(floor, positions, edits, count, period, copy, to)
    return count


@subroutine
def insert(floor: Floor, positions: Positions, edits: Edits, pick: Pick) -> int:
    """The copy goes past the other, if they are in line, and joins its cell. Those passed close the gap."""
    count, copy = 0, pick.copy
    for period in range(pick.first, pick.last + 1):
        xs, ys, cells = positions.x[period], positions.y[period], positions.cell[period]
        if cells[copy] == NONE or cells[pick.other] == NONE:
            continue
        own, last = halves(floor, positions, period, copy), halves(floor, positions, period, pick.other)
        in_row = abs(ys[copy] - ys[pick.other]) < own[1] + last[1]
        (along, across), axis = (xs, ys) if in_row else (ys, xs), 0 if in_row else 1
        side = 1 if along[pick.other] > along[copy] else -1
        for other in range(floor.copies):
            shift, half_across = 0.0, halves(floor, positions, period, other)[1 - axis]
            if other == copy:
                shift = along[pick.other] + side * (last[axis] - own[axis]) - along[copy]
            elif abs(across[other] - across[copy]) < half_across + own[1 - axis]:
                passed = side * along[copy] < side * along[other] <= side * along[pick.other]
                shift = -side * (2 * own[axis] + clearance(floor, copy)) * passed
            x, y = (xs[other] + shift, ys[other]) if in_row else (xs[other], ys[other] + shift)
            to = (x, y, positions.turn[period, other], cells[pick.other if other == copy else other])
            count = add_edit(floor, positions, edits, count, period, other, to)
    return count


@inlined_subroutine
def _repeat(floor: Floor, positions: Positions, edits: Edits, count: int, pick: Pick, style: int) -> int:
    """The span takes the layout of the period before it, or after it."""
    source = pick.first - 1 if style & 1 or pick.last + 1 == floor.periods else pick.last + 1
    for copy in range(floor.copies):
        if positions.cell[source, copy] != NONE:
            to = position_of(floor, positions, source, copy)
            count = add_edit(floor, positions, edits, count, pick.period, copy, to)
    return count
