"""Drawing a random move, and the moves of one or two copies. Each only lists its `Edits`."""

from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.compiled import inlined_subroutine
from cellplan.cellcore.search.floor.costs import has_moved
from cellplan.cellcore.search.floor.edits import (
    IMPOSSIBLE,
    Pick,
    Position,
    add_edit,
    halves,
    position_of,
    turn_of,
    turned,
    within_walls,
)
from cellplan.cellcore.search.floor.hall.making_room import make_room
from cellplan.cellcore.search.floor.rearranging import REARRANGEMENTS, insert, rearrange, regroup
from cellplan.cellcore.search.floor.specialising import clearance, in_hall, may_turn
from cellplan.cellcore.search.floor.state import NO_CELL, TICKS, Edits, Floor, Positions, Scratch
from cellplan.cellcore.search.rng import Rng, randint, uniform

EXCHANGES = 0.55
"""The share of exchanges among all moves. The others are rearrangements and relocations."""
INSERTIONS = 0.15
"""The share of insertions among the moves of two unequal copies that stand in line."""
REGROUPINGS = 0.05
"""In a hall, the share of the moves that only change cells. A copy that cannot move has no others."""
TURNS, SHOVES, NUDGES = 0.25, 0.4, 0.4
"""In a hall, how often a copy that is relocated also turns, pushes others aside, or only shifts a little."""


@inlined_subroutine
def propose(floor: Floor, positions: Positions, scratch: Scratch, rng: Rng) -> int:
    count = _draw(floor, positions, scratch.edits, rng)
    return make_room(floor, positions, scratch, count, rng) if in_hall(floor) and count > 0 else count


@inlined_subroutine
def _draw(floor: Floor, positions: Positions, edits: Edits, rng: Rng) -> int:
    period, kind = randint(rng, floor.periods), uniform(rng)
    copy = pick_block(positions, period, floor.copies, rng)
    other = pick_block(positions, period, floor.blocks, rng)
    if positions.cell[period, copy] == NONE or positions.cell[period, other] == NONE:
        return IMPOSSIBLE
    first, last = _span(floor, positions, period, copy, rng)
    pick = Pick(copy, other, period, first, last)
    if in_hall(floor) and (floor.pinned[period, copy] or uniform(rng) < REGROUPINGS):
        return regroup(floor, positions, edits, pick, rng)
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
        while first > 0 and not has_moved(floor, positions, first, copy):
            first -= 1
    elif back < 0.65:
        first = randint(rng, period + 1)
    if forth < 0.45:
        while last + 1 < floor.periods and not has_moved(floor, positions, last + 1, copy):
            last += 1
    elif forth < 0.65:
        last += randint(rng, floor.periods - period)
    return floor.stage[first, 0], floor.stage[last, 1] - 1


@inlined_subroutine
def _in_line(floor: Floor, positions: Positions, pick: Pick) -> bool:
    xs, ys, copy, other = positions.x[pick.period], positions.y[pick.period], pick.copy, pick.other
    own, others = halves(floor, positions, pick.period, copy), halves(floor, positions, pick.period, other)
    in_row = abs(ys[copy] - ys[other]) < own[1] + others[1]
    return bool(in_row | (abs(xs[copy] - xs[other]) < own[0] + others[0]))


@inlined_subroutine
def _exchange(floor: Floor, positions: Positions, edits: Edits, pick: Pick) -> int:
    """Two copies trade their positions and cells."""
    count = 0
    for period in range(pick.first, pick.last + 1):
        here = position_of(floor, positions, period, pick.copy)
        there = position_of(floor, positions, period, pick.other)
        if here[3] != NONE and there[3] != NONE:
            if not (may_turn(floor, pick.copy) and may_turn(floor, pick.other)):
                here, there = (here[0], here[1], there[2], here[3]), (there[0], there[1], here[2], there[3])
            count = add_edit(floor, positions, edits, count, period, pick.copy, there)
            count = add_edit(floor, positions, edits, count, period, pick.other, here)
    return count


@inlined_subroutine
def position_beside(
    floor: Floor, positions: Positions, pick: Pick, turn: float, rng: Rng
) -> tuple[float, float]:
    """Draw a position for the copy against a side of the other, and level with one of its ends."""
    width, depth = halves(floor, positions, pick.period, pick.other)
    gap = max(clearance(floor, pick.copy), clearance(floor, pick.other))
    side = 1 if uniform(rng) < 0.5 else -1
    across = width + side * (floor.half_width[pick.copy] + turn) + gap * (side > 0)
    along = depth - side * (floor.half_depth[pick.copy] - turn) + gap * (side < 0)
    across, along = across * (2 * randint(rng, 2) - 1), along * (2 * randint(rng, 2) - 1)
    return positions.x[pick.period, pick.other] + across, positions.y[pick.period, pick.other] + along


@inlined_subroutine
def _nudged(floor: Floor, positions: Positions, pick: Pick, rng: Rng) -> tuple[float, float]:
    """Draw a position along x or y from the copy's own. Each order of magnitude is as likely."""
    grain = floor.hall.grain
    step = grain * int((2 * floor.pitch / grain) ** uniform(rng)) * (2 * randint(rng, 2) - 1)
    x, y, _, _ = position_of(floor, positions, pick.period, pick.copy)
    return (x + step, y) if randint(rng, 2) else (x, y + step)


@inlined_subroutine
def _destination(floor: Floor, positions: Positions, pick: Pick, rng: Rng) -> Position:
    copy, other, kind = pick.copy, pick.other, uniform(rng)
    neighbour = pick.first - 1 if pick.last + 1 == floor.periods or kind < 0.15 else pick.last + 1
    if kind < 0.3 and positions.cell[neighbour, copy] != NONE:  # so as to save a move
        return position_of(floor, positions, neighbour, copy)
    x, y, _, cell = position_of(floor, positions, pick.period, other)
    turn, kind = turn_of(floor, positions, pick.period, copy), uniform(rng)
    if may_turn(floor, copy) and uniform(rng) < TURNS:
        turn = turned(floor, copy, turn)
    half_width, half_depth = floor.half_width[copy] + turn, floor.half_depth[copy] - turn
    if in_hall(floor) and uniform(rng) < NUDGES:
        (x, y), cell = _nudged(floor, positions, pick, rng), NO_CELL
    elif kind < 0.3:  # on a corner of the other
        width, depth = halves(floor, positions, pick.period, other)
        x += (width - half_width) * (2 * randint(rng, 2) - 1)
        y += (depth - half_depth) * (2 * randint(rng, 2) - 1)
    elif kind < 0.65:
        x, y = position_beside(floor, positions, pick, turn, rng)
    elif kind < 0.93:  # whole units away, up to about a machine's side
        x, y, _, cell = position_of(floor, positions, pick.period, copy)
        reach = max(1, int(floor.pitch / TICKS))
        x += (randint(rng, 2 * reach + 1) - reach) * TICKS
        y += (randint(rng, 2 * reach + 1) - reach) * TICKS
    else:
        x = half_width + TICKS * randint(rng, max(0, int((floor.width - 2 * half_width) / TICKS)) + 2)
        y = half_depth + TICKS * randint(rng, max(0, int((floor.depth - 2 * half_depth) / TICKS)) + 2)
    x, y = within_walls(floor, copy, x, y, turn)
    return x, y, turn, cell if uniform(rng) < 0.8 else NO_CELL


@inlined_subroutine
def _in_the_way(floor: Floor, positions: Positions, period: int, copy: int, other: int, to: Position) -> bool:
    (x, y, turn, _), (width, depth) = to, halves(floor, positions, period, other)
    across = floor.half_width[copy] + turn + width > abs(positions.x[period, other] - x)
    along = floor.half_depth[copy] - turn + depth > abs(positions.y[period, other] - y)
    return bool(across & along & (other != copy) & (positions.cell[period, other] != NONE))


@inlined_subroutine
def _relocate(floor: Floor, positions: Positions, edits: Edits, pick: Pick, rng: Rng) -> int:
    """A copy goes to a new position. Those in its way take the room that it leaves, and its cell."""
    copy, count = pick.copy, 0
    x, y, turn, cell = to = _destination(floor, positions, pick, rng)
    # In a hall, `make_room` deals with what cannot move, and with all the others if the copy shoves.
    blocks = floor.copies * (uniform(rng) > SHOVES) if in_hall(floor) else len(floor.half_width)
    for period in range(pick.first, pick.last + 1):
        old_x, old_y, _, old_cell = position_of(floor, positions, period, copy)
        if old_cell == NONE:
            continue
        lowest, highest, new_cell = len(floor.half_width), 0, cell
        for other in range(blocks):  # with no branch, so that it vectorises
            in_the_way = _in_the_way(floor, positions, period, copy, other, to)
            lowest, highest = min(lowest, other if in_the_way else blocks), max(highest, other * in_the_way)
        for other in range(lowest, min(highest + 1, blocks)):
            if _in_the_way(floor, positions, period, copy, other, to):
                at_x, at_y, its_turn, its_cell = position_of(floor, positions, period, other)
                mirrored = (old_x + x - at_x, old_y + y - at_y, its_turn, old_cell)
                count = add_edit(floor, positions, edits, count, period, other, mirrored)
                new_cell = its_cell if its_cell >= 0 else new_cell
        count = add_edit(floor, positions, edits, count, period, copy, (x, y, turn, new_cell))
    return count
