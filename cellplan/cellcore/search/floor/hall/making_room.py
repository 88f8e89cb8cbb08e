"""In a hall, few moves fit as they are drawn. So a machine backs off what is fixed, and pushes the rest."""

import numpy as np

from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.compiled import inlined_subroutine
from cellplan.cellcore.search.floor.edits import Position, add_edit, copy_period, position_of, within_walls
from cellplan.cellcore.search.floor.hall.geometry import (
    SLACK,
    Footprint,
    area_gap,
    find_groups,
    footprint,
    group_footprint,
    group_penetration,
    penetration,
    way_out,
)
from cellplan.cellcore.search.floor.specialising import hall_subroutine
from cellplan.cellcore.search.floor.state import Edits, Floor, HallScratch, Positions, Scratch
from cellplan.cellcore.search.rng import Rng, randint

MOST_PUSHES, MOST_BACKING_OFF = 12, 4
ALONG_X, ALONG_Y = 0, 1
"""The styles in which every push goes along one axis. In the others, each takes the shorter way."""


@hall_subroutine
def make_room(floor: Floor, positions: Positions, scratch: Scratch, count: int, rng: Rng) -> int:
    """Replace the move's edits with those that it leads to. Machines may still overlap afterwards."""
    edits, hall, style = scratch.edits, scratch.hall, randint(rng, 4)
    wishes, draft, wish, made = hall.wishes, hall.draft, 0, 0
    for edit in range(count):
        wishes.period[edit], wishes.block[edit] = edits.period[edit], edits.block[edit]
        wishes.x[edit], wishes.y[edit], wishes.turn[edit], wishes.cell[edit] = _target(edits, edit)
    while wish < count:
        period, waiting = wishes.period[wish], 0
        copy_period(positions, period, draft, 0)
        while wish < count and wishes.period[wish] == period:
            _place(draft, wishes.block[wish], _target(wishes, wish))
            hall.queue[waiting] = wishes.block[wish]
            wish, waiting = wish + 1, waiting + 1
        touched = _push_machines(floor, hall, period, waiting, style)
        leaves_aisles = floor.hall.left_width > 0
        if leaves_aisles:
            _push_groups(floor, hall, waiting)
        for place in range(floor.copies if leaves_aisles else touched):
            copy = place if leaves_aisles else hall.queue[place]
            made = add_edit(floor, positions, edits, made, period, copy, position_of(floor, draft, 0, copy))
            _place(draft, copy, position_of(floor, positions, period, copy))  # it may be in the queue again
    return made


@inlined_subroutine
def _target(edits: Edits, edit: int) -> Position:
    return edits.x[edit], edits.y[edit], edits.turn[edit], edits.cell[edit]


@inlined_subroutine
def _place(draft: Positions, block: int, position: Position) -> None:
    draft.x[0, block], draft.y[0, block], draft.turn[0, block], draft.cell[0, block] = position


@inlined_subroutine
def _push(across: float, along: float, x: float, y: float, style: int) -> tuple[float, float]:
    """The shift that undoes a penetration, for something that lies at x and y from what pushes it."""
    if style == ALONG_X or (style != ALONG_Y and across < along):
        return across if x > 0 else -across, 0.0
    return 0.0, along if y > 0 else -along


@inlined_subroutine
def _push_machines(floor: Floor, hall: HallScratch, period: int, waiting: int, style: int) -> int:
    """Return the length of the queue. Where aisles are left, a machine pushes none of another cell."""
    draft, queue, most, done = hall.draft, hall.queue, waiting + MOST_PUSHES, 0
    xs, ys, cells = draft.x[0], draft.y[0], draft.cell[0]
    while done < waiting:
        copy, done = queue[done], done + 1
        first, end = (0, 0) if floor.pinned[period, copy] else _back_off(floor, draft, period, copy)
        for other in range(first, end):
            across, along = penetration(floor, draft, 0, copy, other)
            if across <= 0 or along <= 0 or other == copy or cells[other] == NONE:
                continue
            is_its_own = (
                floor.hall.left_width == 0
                or cells[other] == cells[copy]
                or min(cells[other], cells[copy]) < 0
            )
            if is_its_own and not floor.pinned[period, other] and waiting < most:
                x, y = _push(across, along, xs[other] - xs[copy], ys[other] - ys[copy], style)
                xs[other], ys[other], queue[waiting] = xs[other] + x, ys[other] + y, other
                waiting += 1
    return waiting


@inlined_subroutine
def _back_off(floor: Floor, draft: Positions, period: int, copy: int) -> tuple[int, int]:
    """Take the copy off walls, barred areas and whatever cannot move, each time by the shortest way.

    Return a range of blocks that holds all with which it then clashes.
    """
    xs, ys, turn = draft.x[0], draft.y[0], draft.turn[0, copy]
    for _ in range(MOST_BACKING_OFF):
        xs[copy], ys[copy] = within_walls(floor, copy, xs[copy], ys[copy], turn)
        box, least, x, y = footprint(floor, draft, 0, copy), np.inf, xs[copy], ys[copy]
        area, block = _barred_area(floor, copy, box), NONE
        if area == NONE:
            first, end, block = _clashes(floor, draft, period, copy)
            if block == NONE:
                return first, end
        for step_x, step_y in ((1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0)):
            if area != NONE:
                way = way_out(floor, area, box, step_x, step_y)
            else:
                across, along = penetration(floor, draft, 0, copy, block)
                ahead = (xs[block] - x) * step_x + (ys[block] - y) * step_y
                way = (across if step_x else along) + 2 * max(0.0, ahead)
            to = (x + way * step_x, y + way * step_y)
            if way < least and within_walls(floor, copy, to[0], to[1], turn) == to:
                least, xs[copy], ys[copy] = way, to[0], to[1]
    return 0, 0


@inlined_subroutine
def _barred_area(floor: Floor, copy: int, box: Footprint) -> int:
    for area in range(len(floor.hall.areas)):
        if floor.hall.barred[copy, area] and area_gap(floor, area, box) < -SLACK:
            return area
    return NONE


@inlined_subroutine
def _clashes(floor: Floor, draft: Positions, period: int, copy: int) -> tuple[int, int, int]:
    """Return the range of the blocks that are too near, and one of them that cannot move, or NONE."""
    first, end, fixed = floor.blocks, 0, NONE
    for block in range(draft.x.shape[1]):  # with no branch, so that it vectorises
        across, along = penetration(floor, draft, 0, copy, block)
        clashes = (across > 0) & (along > 0) & (block != copy) & (draft.cell[0, block] != NONE)
        first, end = min(first, block if clashes else floor.blocks), max(end, (block + 1) * clashes)
        fixed = max(fixed, block if clashes & floor.pinned[period, block] else NONE)
    return first, end, fixed


@inlined_subroutine
def _push_groups(floor: Floor, hall: HallScratch, wished: int) -> None:
    """The cells that have changed push their neighbours, each as a whole, until an aisle fits between."""
    draft, groups, queue = hall.draft, hall.groups, hall.queue
    count, waiting, done = find_groups(floor, draft, 0, groups, 0.0), wished, 0
    for place in range(wished):
        queue[place] = groups.of[queue[place]]
    while done < waiting:
        group, done = queue[done], done + 1
        for other in range(count):
            across, along = group_penetration(floor, groups, group, other)
            if across > 0 and along > 0 and other != group and waiting < wished + MOST_PUSHES // 3:
                here, there = group_footprint(groups, group), group_footprint(groups, other)
                x, y = _push(across, along, there[0] - here[0], there[1] - here[1], NONE)
                for copy in range(floor.copies):
                    draft.x[0, copy] += x * (groups.of[copy] == other)
                    draft.y[0, copy] += y * (groups.of[copy] == other)
                for side in range(4):
                    groups.box[other, side] += y if side % 2 else x
                queue[waiting], waiting = other, waiting + 1
