"""The moves. Each lists its `Edits` for a span of periods, and changes nothing itself.

Each returns how many edits there now are, or `IMPOSSIBLE` if one would unpin a copy or leave the floor.
"""

from typing import NamedTuple

import numpy as np

from cellplan.cellcore.floor.costs import has_moved
from cellplan.cellcore.floor.state import NO_CELL, TICKS, Edits, Floor, Scratch, Spots
from cellplan.cellcore.plan import NONE
from cellplan.cellcore.search.chance import Stream, below, uniform
from cellplan.cellcore.search.compiled import inlined_subroutine, subroutine

IMPOSSIBLE = -1

# How often each kind of move is drawn. The rest are relocations.
EXCHANGES, REDIVISIONS, TURNS, CELL_SWAPS, REPEATS = 0.55, 0.03, 0.015, 0.005, 0.002


class Pick(NamedTuple):
    """Two copies that stand in `period`, and a span of periods around it."""

    copy: int
    other: int  # may be a blocked area
    period: int
    first: int
    last: int


@inlined_subroutine
def propose(floor: Floor, spots: Spots, scratch: Scratch, stream: Stream) -> int:
    period, kind = below(stream, floor.periods), uniform(stream)
    copy, other = (
        pick_block(spots, period, floor.copies, stream),
        pick_block(spots, period, floor.blocks, stream),
    )
    if spots.cell[period, copy] == NONE or spots.cell[period, other] == NONE:
        return IMPOSSIBLE
    first, last = _span(floor, spots, period, copy, stream)
    pick = Pick(copy, other, period, first, last)
    if kind < EXCHANGES and _same_size(floor, copy, other):
        return _exchange(floor, spots, scratch.edits, pick)
    if kind < 1 - (REDIVISIONS + TURNS + CELL_SWAPS + REPEATS):
        return _relocate(floor, spots, scratch.edits, pick, stream)
    return _rearrange(floor, spots, scratch, pick, stream)


@inlined_subroutine
def pick_block(spots: Spots, period: int, blocks: int, stream: Stream) -> int:
    """One of the first so many: almost surely one that stands on the floor."""
    for _ in range(16):
        block = below(stream, blocks)
        if spots.cell[period, block] != NONE:
            break
    return block


@inlined_subroutine
def _span(floor: Floor, spots: Spots, period: int, copy: int, stream: Stream) -> tuple[int, int]:
    """Each end is the period itself, the end of the copy's stay on its spot, or any."""
    first = last = period
    if floor.fixed[copy] or floor.periods == 1:
        return 0, floor.periods - 1
    back, forth = uniform(stream), uniform(stream)
    if back < 0.45:
        while first > 0 and not has_moved(spots, first, copy):
            first -= 1
    elif back < 0.65:
        first = below(stream, period + 1)
    if forth < 0.45:
        while last + 1 < floor.periods and not has_moved(spots, last + 1, copy):
            last += 1
    elif forth < 0.65:
        last += below(stream, floor.periods - period)
    return first, last


@inlined_subroutine
def _same_size(floor: Floor, copy: int, other: int) -> bool:
    widths, depths = floor.half_width, floor.half_depth
    return bool((widths[copy] == widths[other]) & (depths[copy] == depths[other]))


@inlined_subroutine
def _edit(
    floor: Floor, spots: Spots, edits: Edits, count: int, where: tuple[int, int], to: tuple[float, float, int]
) -> int:
    """Lists a new spot for the (period, block) `where`. It keeps its cell if it must, or if `to` has none."""
    (period, block), (x, y, cell) = where, to
    old_cell = spots.cell[period, block]
    if old_cell == NONE or count == IMPOSSIBLE:
        return count
    if cell < 0 or old_cell < 0 or floor.held[period, block]:
        cell = old_cell
    if x != spots.x[period, block] or y != spots.y[period, block]:
        across, along = floor.half_width[block], floor.half_depth[block]
        inside = (across <= x) & (x <= floor.width - across) & (along <= y) & (y <= floor.depth - along)
        if floor.pinned[period, block] or not inside:
            return IMPOSSIBLE
    elif cell == old_cell:
        return count
    edits.period[count], edits.block[count], edits.cell[count] = period, block, cell
    edits.x[count], edits.y[count] = x, y
    return count + 1


@inlined_subroutine
def _spot(spots: Spots, period: int, block: int) -> tuple[float, float, int]:
    return spots.x[period, block], spots.y[period, block], spots.cell[period, block]


@inlined_subroutine
def _exchange(floor: Floor, spots: Spots, edits: Edits, pick: Pick) -> int:
    """Two copies trade their spots and cells."""
    count = 0
    for period in range(pick.first, pick.last + 1):
        if spots.cell[period, pick.copy] != NONE and spots.cell[period, pick.other] != NONE:
            count = _edit(floor, spots, edits, count, (period, pick.copy), _spot(spots, period, pick.other))
            count = _edit(floor, spots, edits, count, (period, pick.other), _spot(spots, period, pick.copy))
    return count


@inlined_subroutine
def _step(floor: Floor, stream: Stream) -> float:
    """Whole units, up to about a machine's side either way."""
    reach = max(1, int(floor.pitch / TICKS))
    return (below(stream, 2 * reach + 1) - reach) * TICKS


@inlined_subroutine
def spot_beside(floor: Floor, spots: Spots, pick: Pick, stream: Stream) -> tuple[float, float]:
    """For the copy, against a side of the other and level with one of its ends."""
    widths, depths = floor.half_width, floor.half_depth
    side = 1 if uniform(stream) < 0.5 else -1
    across = (widths[pick.other] + side * widths[pick.copy]) * (2 * below(stream, 2) - 1)
    along = (depths[pick.other] - side * depths[pick.copy]) * (2 * below(stream, 2) - 1)
    return spots.x[pick.period, pick.other] + across, spots.y[pick.period, pick.other] + along


@inlined_subroutine
def _destination(floor: Floor, spots: Spots, pick: Pick, stream: Stream) -> tuple[float, float, int]:
    copy, other, kind = pick.copy, pick.other, uniform(stream)
    half_width, half_depth = floor.half_width[copy], floor.half_depth[copy]
    neighbour = pick.first - 1 if pick.last + 1 == floor.periods or kind < 0.15 else pick.last + 1
    if kind < 0.3 and spots.cell[neighbour, copy] != NONE:  # so as to save a move
        return _spot(spots, neighbour, copy)
    x, y, cell = _spot(spots, pick.period, other)
    kind = uniform(stream)
    if kind < 0.3:  # on a corner of the other
        x += (floor.half_width[other] - half_width) * (2 * below(stream, 2) - 1)
        y += (floor.half_depth[other] - half_depth) * (2 * below(stream, 2) - 1)
    elif kind < 0.65:
        x, y = spot_beside(floor, spots, pick, stream)
    elif kind < 0.93:
        x, y, cell = _spot(spots, pick.period, copy)
        x, y = x + _step(floor, stream), y + _step(floor, stream)
    else:
        x = half_width + TICKS * below(stream, int((floor.width - 2 * half_width) / TICKS) + 2)
        y = half_depth + TICKS * below(stream, int((floor.depth - 2 * half_depth) / TICKS) + 2)
    x, y = (
        min(max(x, half_width), floor.width - half_width),
        min(max(y, half_depth), floor.depth - half_depth),
    )
    return x, y, cell if uniform(stream) < 0.8 else NO_CELL


@inlined_subroutine
def _in_the_way(floor: Floor, spots: Spots, mover: tuple[int, int], other: int, x: float, y: float) -> bool:
    period, copy = mover
    across = floor.half_width[copy] + floor.half_width[other] > abs(spots.x[period, other] - x)
    along = floor.half_depth[copy] + floor.half_depth[other] > abs(spots.y[period, other] - y)
    return bool(across & along & (other != copy) & (spots.cell[period, other] != NONE))


@inlined_subroutine
def _relocate(floor: Floor, spots: Spots, edits: Edits, pick: Pick, stream: Stream) -> int:
    """A copy goes to a new spot. Those in its way take the room that it leaves, and its cell."""
    copy, count = pick.copy, 0
    x, y, cell = _destination(floor, spots, pick, stream)
    for period in range(pick.first, pick.last + 1):
        old_x, old_y, old_cell = _spot(spots, period, copy)
        if old_cell == NONE:
            continue
        xs, ys, new_cell = spots.x[period], spots.y[period], cell
        lowest, highest = len(xs), 0
        for other in range(len(xs)):  # with no branch, so that it vectorises
            in_the_way = _in_the_way(floor, spots, (period, copy), other, x, y)
            lowest, highest = min(lowest, other if in_the_way else len(xs)), max(highest, other * in_the_way)
        for other in range(lowest, highest + 1):
            if _in_the_way(floor, spots, (period, copy), other, x, y):
                mirrored = (old_x + x - xs[other], old_y + y - ys[other], old_cell)
                count = _edit(floor, spots, edits, count, (period, other), mirrored)
                new_cell = spots.cell[period, other] if spots.cell[period, other] >= 0 else new_cell
        count = _edit(floor, spots, edits, count, (period, copy), (x, y, new_cell))
    return count


@subroutine
def _rearrange(floor: Floor, spots: Spots, scratch: Scratch, pick: Pick, stream: Stream) -> int:
    """The moves of many copies at once. `style` settles their details alike for all periods."""
    kind, style = uniform(stream) * (REDIVISIONS + TURNS + CELL_SWAPS + REPEATS), below(stream, 2**20)
    count = 0
    for period in range(pick.first, pick.last + 1):
        now = Pick(pick.copy, pick.other, period, pick.first, pick.last)
        if spots.cell[period, pick.copy] == NONE or spots.cell[period, pick.other] == NONE:
            continue
        if kind < REDIVISIONS:
            count = _redivide(floor, spots, scratch, count, now, style)
        elif kind < REDIVISIONS + TURNS:
            count = _turn(floor, spots, scratch.edits, count, now, style)
        elif kind < REDIVISIONS + TURNS + CELL_SWAPS:
            count = _swap_cells(floor, spots, scratch.edits, count, now, style)
        else:
            count = _repeat(floor, spots, scratch.edits, count, now, style)
    return count


@inlined_subroutine
def _redivide(floor: Floor, spots: Spots, scratch: Scratch, count: int, pick: Pick, style: int) -> int:
    """A line past the copy divides two cells anew, or splits one, or merges two. Nothing moves."""
    period, cells = pick.period, spots.cell[pick.period]
    near, far = cells[pick.copy], cells[pick.other]
    if far == near or far < 0:
        scratch.tally[:] = 0
        for copy in range(floor.copies):
            if cells[copy] >= 0:
                scratch.tally[cells[copy]] = 1
        far = 0
        while scratch.tally[far]:
            far += 1
    if near < 0 or far >= floor.cells:
        return count
    along, sign = spots.x[period] if style & 1 else spots.y[period], 1 if style & 2 else -1
    if style & 4:
        near, far = far, near
    for copy in range(floor.copies):
        if cells[copy] == near or cells[copy] == far:
            cell = near if sign * along[copy] <= sign * along[pick.copy] else far
            to = (spots.x[period, copy], spots.y[period, copy], cell)
            count = _edit(floor, spots, scratch.edits, count, (period, copy), to)
    return count


ITS_CELL, BOTH_COPIES, BOTH_CELLS, EVERYTHING = range(4)


@inlined_subroutine
def _window(
    floor: Floor, spots: Spots, period: int, copy: int, other: int, around: int
) -> tuple[float, float, float, float]:
    left, front, right, back, cells = np.inf, np.inf, 0.0, 0.0, spots.cell[period]
    for block in range(floor.copies):
        inside = block == copy or (block == other and around != ITS_CELL)
        if around == EVERYTHING:
            inside = cells[block] != NONE
        elif around != BOTH_COPIES and cells[block] >= 0:
            inside = (
                inside
                or cells[block] == cells[copy]
                or (around == BOTH_CELLS and cells[block] == cells[other])
            )
        if inside:
            x, y, _ = _spot(spots, period, block)
            left, right = min(left, x - floor.half_width[block]), max(right, x + floor.half_width[block])
            front, back = min(front, y - floor.half_depth[block]), max(back, y + floor.half_depth[block])
    return left, front, right, back


@inlined_subroutine
def _turn(floor: Floor, spots: Spots, edits: Edits, count: int, pick: Pick, style: int) -> int:
    """All that stands in a window is mirrored, or turned, or shifted by 1 to 128 units."""
    left, front, right, back = _window(floor, spots, pick.period, pick.copy, pick.other, style & 3)
    shifts, transposes, on_x, on_y = style & 4, style & 24 == 24, style & 32, style & 64
    for copy in range(floor.copies):
        x, y, cell = _spot(spots, pick.period, copy)
        if left < x < right and front < y < back:
            if shifts:
                step = (TICKS if on_y else -TICKS) * (1 << max(0, (style >> 7 & 15) - 8))
                x, y = (x + step, y) if on_x else (x, y + step)
            else:
                x, y = left + right - x if on_x else x, front + back - y if on_y else y
                if transposes:
                    squaring = floor.half_width[copy] - floor.half_depth[copy]
                    x, y = left + y - front + squaring, front + x - left - squaring
            count = _edit(floor, spots, edits, count, (pick.period, copy), (x, y, cell))
    return count


@inlined_subroutine
def _swap_cells(floor: Floor, spots: Spots, edits: Edits, count: int, pick: Pick, style: int) -> int:
    """Two cells trade places, by one of their corners."""
    period, cells = pick.period, spots.cell[pick.period]
    if min(cells[pick.copy], cells[pick.other]) < 0 or cells[pick.copy] == cells[pick.other]:
        return count
    here = _window(floor, spots, period, pick.copy, pick.copy, ITS_CELL)
    there = _window(floor, spots, period, pick.other, pick.other, ITS_CELL)
    across = there[0] - here[0] if style & 1 else there[2] - here[2]
    along = there[1] - here[1] if style & 2 else there[3] - here[3]
    for copy in range(floor.copies):
        x, y, cell = _spot(spots, period, copy)
        sign = int(cell == cells[pick.copy]) - int(cell == cells[pick.other])
        count = _edit(floor, spots, edits, count, (period, copy), (x + sign * across, y + sign * along, cell))
    return count


@inlined_subroutine
def _repeat(floor: Floor, spots: Spots, edits: Edits, count: int, pick: Pick, style: int) -> int:
    """The span takes the layout of the period before it, or after it."""
    model = pick.first - 1 if style & 1 or pick.last + 1 == floor.periods else pick.last + 1
    for copy in range(floor.copies):
        if spots.cell[model, copy] != NONE:
            count = _edit(floor, spots, edits, count, (pick.period, copy), _spot(spots, model, copy))
    return count


@inlined_subroutine
def trade(spots: Spots, edits: Edits, edit: int) -> None:
    """Makes an edit, or undoes it."""
    period, block = edits.period[edit], edits.block[edit]
    spots.x[period, block], edits.x[edit] = edits.x[edit], spots.x[period, block]
    spots.y[period, block], edits.y[edit] = edits.y[edit], spots.y[period, block]
    spots.cell[period, block], edits.cell[edit] = edits.cell[edit], spots.cell[period, block]
