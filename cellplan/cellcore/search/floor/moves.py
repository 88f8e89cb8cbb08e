"""Drawing a random move, and the moves of one or two copies. Each only lists its `Edits`."""

from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.compiled import inlined_subroutine
from cellplan.cellcore.search.floor.costs import has_moved
from cellplan.cellcore.search.floor.edits import IMPOSSIBLE, Pick, Position, add_edit, position_of
from cellplan.cellcore.search.floor.rearranging import REARRANGEMENTS, insert, rearrange
from cellplan.cellcore.search.floor.state import NO_CELL, TICKS, Edits, Floor, Positions
from cellplan.cellcore.search.rng import Rng, randint, uniform

EXCHANGES = 0.55
"""The share of exchanges among all moves. The others are rearrangements and relocations."""
INSERTIONS = 0.15
"""The share of insertions among the moves of two unequal copies that stand in line."""


@inlined_subroutine
def propose(floor: Floor, positions: Positions, edits: Edits, rng: Rng) -> int:
    period, kind = randint(rng, floor.periods), uniform(rng)
    copy = pick_block(positions, period, floor.copies, rng)
    other = pick_block(positions, period, floor.blocks, rng)
    if positions.cell[period, copy] == NONE or positions.cell[period, other] == NONE:
        return IMPOSSIBLE
    first, last = _span(floor, positions, period, copy, rng)
    pick = Pick(copy, other, period, first, last)
    widths, depths = floor.half_width, floor.half_depth
    if (kind < EXCHANGES) & (widths[copy] == widths[other]) & (depths[copy] == depths[other]):
        return _exchange(floor, positions, edits, pick)
    if kind < INSERTIONS and _in_line(floor, positions, pick):
        return insert(floor, positions, edits, pick)
    if kind < 1 - REARRANGEMENTS:
        return _relocate(floor, positions, edits, pick, rng)
    return rearrange(floor, positions, edits, pick, rng)


@inlined_subroutine
def pick_block(positions: Positions, period: int, blocks: int, rng: Rng) -> int:
    """Draw one of the first `blocks` blocks. It is almost surely on the floor."""
    for _ in range(16):
        block = randint(rng, blocks)
        if positions.cell[period, block] != NONE:
            break
    return block


@inlined_subroutine
def _span(floor: Floor, positions: Positions, period: int, copy: int, rng: Rng) -> tuple[int, int]:
    """Draw a span of periods. Each end is the period itself, the copy's nearest move, or random."""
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
    return floor.stage[first, 0], floor.stage[last, 1] - 1


@inlined_subroutine
def _in_line(floor: Floor, positions: Positions, pick: Pick) -> bool:
    xs, ys, copy, other = positions.x[pick.period], positions.y[pick.period], pick.copy, pick.other
    in_row = abs(ys[copy] - ys[other]) < floor.half_depth[copy] + floor.half_depth[other]
    return bool(in_row | (abs(xs[copy] - xs[other]) < floor.half_width[copy] + floor.half_width[other]))


@inlined_subroutine
def _exchange(floor: Floor, positions: Positions, edits: Edits, pick: Pick) -> int:
    """Two copies trade their positions and cells."""
    count = 0
    for period in range(pick.first, pick.last + 1):
        here, there = position_of(positions, period, pick.copy), position_of(positions, period, pick.other)
        if here[2] != NONE and there[2] != NONE:
            count = add_edit(floor, positions, edits, count, period, pick.copy, there)
            count = add_edit(floor, positions, edits, count, period, pick.other, here)
    return count


@inlined_subroutine
def within_walls(floor: Floor, copy: int, x: float, y: float) -> tuple[float, float]:
    across, along = floor.half_width[copy], floor.half_depth[copy]
    return min(max(x, across), floor.width - across), min(max(y, along), floor.depth - along)


@inlined_subroutine
def position_beside(floor: Floor, positions: Positions, pick: Pick, rng: Rng) -> tuple[float, float]:
    """Draw a position for the copy against a side of the other, and level with one of its ends."""
    widths, depths = floor.half_width, floor.half_depth
    side = 1 if uniform(rng) < 0.5 else -1
    across = (widths[pick.other] + side * widths[pick.copy]) * (2 * randint(rng, 2) - 1)
    along = (depths[pick.other] - side * depths[pick.copy]) * (2 * randint(rng, 2) - 1)
    return positions.x[pick.period, pick.other] + across, positions.y[pick.period, pick.other] + along


@inlined_subroutine
def _destination(floor: Floor, positions: Positions, pick: Pick, rng: Rng) -> Position:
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
    elif kind < 0.93:  # whole units away, up to about a machine's side
        x, y, cell = position_of(positions, pick.period, copy)
        reach = max(1, int(floor.pitch / TICKS))
        x += (randint(rng, 2 * reach + 1) - reach) * TICKS
        y += (randint(rng, 2 * reach + 1) - reach) * TICKS
    else:
        x = half_width + TICKS * randint(rng, int((floor.width - 2 * half_width) / TICKS) + 2)
        y = half_depth + TICKS * randint(rng, int((floor.depth - 2 * half_depth) / TICKS) + 2)
    x, y = within_walls(floor, copy, x, y)
    return x, y, cell if uniform(rng) < 0.8 else NO_CELL


@inlined_subroutine
def _in_the_way(floor: Floor, positions: Positions, period: int, copy: int, other: int, to: Position) -> bool:
    x, y, _ = to
    across = floor.half_width[copy] + floor.half_width[other] > abs(positions.x[period, other] - x)
    along = floor.half_depth[copy] + floor.half_depth[other] > abs(positions.y[period, other] - y)
    return bool(across & along & (other != copy) & (positions.cell[period, other] != NONE))


@inlined_subroutine
def _relocate(floor: Floor, positions: Positions, edits: Edits, pick: Pick, rng: Rng) -> int:
    """A copy goes to a new position. Those in its way take the room that it leaves, and its cell."""
    copy, count = pick.copy, 0
    x, y, cell = _destination(floor, positions, pick, rng)
    for period in range(pick.first, pick.last + 1):
        old_x, old_y, old_cell = position_of(positions, period, copy)
        if old_cell == NONE:
            continue
        xs, ys, new_cell = positions.x[period], positions.y[period], cell
        lowest, highest = len(xs), 0
        for other in range(len(xs)):  # with no branch, so that it vectorises
            in_the_way = _in_the_way(floor, positions, period, copy, other, (x, y, cell))
            lowest, highest = min(lowest, other if in_the_way else len(xs)), max(highest, other * in_the_way)
        for other in range(lowest, highest + 1):
            if _in_the_way(floor, positions, period, copy, other, (x, y, cell)):
                mirrored = (old_x + x - xs[other], old_y + y - ys[other], old_cell)
                count = add_edit(floor, positions, edits, count, period, other, mirrored)
                new_cell = positions.cell[period, other] if positions.cell[period, other] >= 0 else new_cell
        count = add_edit(floor, positions, edits, count, period, copy, (x, y, new_cell))
    return count
