"""Drawing a move, and those of one copy or two. Each lists its `Edits` for a span, and changes nothing."""

from cellplan.cellcore.floor.costs import has_moved
from cellplan.cellcore.floor.edits import IMPOSSIBLE, Pick, add_edit, spot_of
from cellplan.cellcore.floor.rearranging import REARRANGEMENTS, rearrange
from cellplan.cellcore.floor.state import NO_CELL, TICKS, Edits, Floor, Scratch, Spots
from cellplan.cellcore.plan import NONE
from cellplan.cellcore.search.chance import Stream, below, uniform
from cellplan.cellcore.search.compiled import inlined_subroutine

EXCHANGES = 0.55
"""Their share among all moves. What rearrangements leave of the rest are relocations."""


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
    if kind < 1 - REARRANGEMENTS:
        return _relocate(floor, spots, scratch.edits, pick, stream)
    return rearrange(floor, spots, scratch, pick, stream)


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
def _exchange(floor: Floor, spots: Spots, edits: Edits, pick: Pick) -> int:
    """Two copies trade their spots and cells."""
    count = 0
    for period in range(pick.first, pick.last + 1):
        if spots.cell[period, pick.copy] != NONE and spots.cell[period, pick.other] != NONE:
            count = add_edit(
                floor, spots, edits, count, (period, pick.copy), spot_of(spots, period, pick.other)
            )
            count = add_edit(
                floor, spots, edits, count, (period, pick.other), spot_of(spots, period, pick.copy)
            )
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
        return spot_of(spots, neighbour, copy)
    x, y, cell = spot_of(spots, pick.period, other)
    kind = uniform(stream)
    if kind < 0.3:  # on a corner of the other
        x += (floor.half_width[other] - half_width) * (2 * below(stream, 2) - 1)
        y += (floor.half_depth[other] - half_depth) * (2 * below(stream, 2) - 1)
    elif kind < 0.65:
        x, y = spot_beside(floor, spots, pick, stream)
    elif kind < 0.93:
        x, y, cell = spot_of(spots, pick.period, copy)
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
        old_x, old_y, old_cell = spot_of(spots, period, copy)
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
                count = add_edit(floor, spots, edits, count, (period, other), mirrored)
                new_cell = spots.cell[period, other] if spots.cell[period, other] >= 0 else new_cell
        count = add_edit(floor, spots, edits, count, (period, copy), (x, y, new_cell))
    return count
