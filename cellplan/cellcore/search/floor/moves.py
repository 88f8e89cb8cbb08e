"""Drawing a move, and those of one copy or two. Each lists its `Edits` for a span, and changes nothing."""

from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.compiled import inlined_subroutine
from cellplan.cellcore.search.floor.costs import has_moved
from cellplan.cellcore.search.floor.edits import IMPOSSIBLE, Pick, add_edit, position_of
from cellplan.cellcore.search.floor.rearranging import REARRANGEMENTS, rearrange
from cellplan.cellcore.search.floor.state import NO_CELL, TICKS, Edits, Floor, Positions, Scratch
from cellplan.cellcore.search.rng import Rng, randint, uniform

EXCHANGES = 0.55
"""Their share among all moves. What rearrangements leave of the rest are relocations."""


@inlined_subroutine
def propose(floor: Floor, positions: Positions, scratch: Scratch, rng: Rng) -> int:
    period, kind = randint(rng, floor.periods), uniform(rng)
    copy, other = (
        pick_block(positions, period, floor.copies, rng),
        pick_block(positions, period, floor.blocks, rng),
    )
    if positions.cell[period, copy] == NONE or positions.cell[period, other] == NONE:
        return IMPOSSIBLE
    first, last = _span(floor, positions, period, copy, rng)
    pick = Pick(copy, other, period, first, last)
    if kind < EXCHANGES and _same_size(floor, copy, other):
        return _exchange(floor, positions, scratch.edits, pick)
    if kind < 1 - REARRANGEMENTS:
        return _relocate(floor, positions, scratch.edits, pick, rng)
    return rearrange(floor, positions, scratch, pick, rng)


@inlined_subroutine
def pick_block(positions: Positions, period: int, blocks: int, rng: Rng) -> int:
    """One of the first so many: almost surely one that stands on the floor."""
    for _ in range(16):
        block = randint(rng, blocks)
        if positions.cell[period, block] != NONE:
            break
    return block


@inlined_subroutine
def _span(floor: Floor, positions: Positions, period: int, copy: int, rng: Rng) -> tuple[int, int]:
    """Each end is the period itself, the end of the copy's stay on its spot, or any."""
    first = last = period
    if floor.fixed[copy] or floor.periods == 1:
        return 0, floor.periods - 1
    back, forth = uniform(rng), uniform(rng)
    if back < 0.45:
        while first > 0 and not has_moved(positions, first, copy):
            first -= 1
    elif back < 0.65:
        first = randint(rng, period + 1)
    if forth < 0.45:
        while last + 1 < floor.periods and not has_moved(positions, last + 1, copy):
            last += 1
    elif forth < 0.65:
        last += randint(rng, floor.periods - period)
    return first, last


@inlined_subroutine
def _same_size(floor: Floor, copy: int, other: int) -> bool:
    widths, depths = floor.half_width, floor.half_depth
    return bool((widths[copy] == widths[other]) & (depths[copy] == depths[other]))


@inlined_subroutine
def _exchange(floor: Floor, positions: Positions, edits: Edits, pick: Pick) -> int:
    """Two copies trade their spots and cells."""
    count = 0
    for period in range(pick.first, pick.last + 1):
        if positions.cell[period, pick.copy] != NONE and positions.cell[period, pick.other] != NONE:
            count = add_edit(
                floor,
                positions,
                edits,
                count,
                (period, pick.copy),
                position_of(positions, period, pick.other),
            )
            count = add_edit(
                floor,
                positions,
                edits,
                count,
                (period, pick.other),
                position_of(positions, period, pick.copy),
            )
    return count


@inlined_subroutine
def _step(floor: Floor, rng: Rng) -> float:
    """Whole units, up to about a machine's side either way."""
    reach = max(1, int(floor.pitch / TICKS))
    return (randint(rng, 2 * reach + 1) - reach) * TICKS


@inlined_subroutine
def position_beside(floor: Floor, positions: Positions, pick: Pick, rng: Rng) -> tuple[float, float]:
    """For the copy, against a side of the other and level with one of its ends."""
    widths, depths = floor.half_width, floor.half_depth
    side = 1 if uniform(rng) < 0.5 else -1
    across = (widths[pick.other] + side * widths[pick.copy]) * (2 * randint(rng, 2) - 1)
    along = (depths[pick.other] - side * depths[pick.copy]) * (2 * randint(rng, 2) - 1)
    return positions.x[pick.period, pick.other] + across, positions.y[pick.period, pick.other] + along


@inlined_subroutine
def _destination(floor: Floor, positions: Positions, pick: Pick, rng: Rng) -> tuple[float, float, int]:
    copy, other, kind = pick.copy, pick.other, uniform(rng)
    half_width, half_depth = floor.half_width[copy], floor.half_depth[copy]
    neighbour = pick.first - 1 if pick.last + 1 == floor.periods or kind < 0.15 else pick.last + 1
    if kind < 0.3 and positions.cell[neighbour, copy] != NONE:  # so as to save a move
        return position_of(positions, neighbour, copy)
    x, y, cell = position_of(positions, pick.period, other)
    kind = uniform(rng)
    if kind < 0.3:  # on a corner of the other
        x += (floor.half_width[other] - half_width) * (2 * randint(rng, 2) - 1)
        y += (floor.half_depth[other] - half_depth) * (2 * randint(rng, 2) - 1)
    elif kind < 0.65:
        x, y = position_beside(floor, positions, pick, rng)
    elif kind < 0.93:
        x, y, cell = position_of(positions, pick.period, copy)
        x, y = x + _step(floor, rng), y + _step(floor, rng)
    else:
        x = half_width + TICKS * randint(rng, int((floor.width - 2 * half_width) / TICKS) + 2)
        y = half_depth + TICKS * randint(rng, int((floor.depth - 2 * half_depth) / TICKS) + 2)
    x, y = (
        min(max(x, half_width), floor.width - half_width),
        min(max(y, half_depth), floor.depth - half_depth),
    )
    return x, y, cell if uniform(rng) < 0.8 else NO_CELL


@inlined_subroutine
def _in_the_way(
    floor: Floor, positions: Positions, mover: tuple[int, int], other: int, x: float, y: float
) -> bool:
    period, copy = mover
    across = floor.half_width[copy] + floor.half_width[other] > abs(positions.x[period, other] - x)
    along = floor.half_depth[copy] + floor.half_depth[other] > abs(positions.y[period, other] - y)
    return bool(across & along & (other != copy) & (positions.cell[period, other] != NONE))


@inlined_subroutine
def _relocate(floor: Floor, positions: Positions, edits: Edits, pick: Pick, rng: Rng) -> int:
    """A copy goes to a new spot. Those in its way take the room that it leaves, and its cell."""
    copy, count = pick.copy, 0
    x, y, cell = _destination(floor, positions, pick, rng)
    for period in range(pick.first, pick.last + 1):
        old_x, old_y, old_cell = position_of(positions, period, copy)
        if old_cell == NONE:
            continue
        xs, ys, new_cell = positions.x[period], positions.y[period], cell
        lowest, highest = len(xs), 0
        for other in range(len(xs)):  # with no branch, so that it vectorises
            in_the_way = _in_the_way(floor, positions, (period, copy), other, x, y)
            lowest, highest = min(lowest, other if in_the_way else len(xs)), max(highest, other * in_the_way)
        for other in range(lowest, highest + 1):
            if _in_the_way(floor, positions, (period, copy), other, x, y):
                mirrored = (old_x + x - xs[other], old_y + y - ys[other], old_cell)
                count = add_edit(floor, positions, edits, count, (period, other), mirrored)
                new_cell = positions.cell[period, other] if positions.cell[period, other] >= 0 else new_cell
        count = add_edit(floor, positions, edits, count, (period, copy), (x, y, new_cell))
    return count
