"""The length of a trip in a hall, and the cost of what it adds to the rectilinear way.

Along given aisles it is as `plan.measures.distance` defines it, but that a kernel takes the first of two
aisles that are equally near. Along the aisles that cellplan leaves it is an estimate: a trip leaves its
cell by the nearest side that has an aisle, and goes round that cell and the other, but round no third.

Laying out those aisles for each move would take too long, so only a run's best layouts are measured exactly.
"""

import numpy as np

from cellplan.cellcore.base.arrays import Records
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.compiled import inlined_subroutine, subroutine
from cellplan.cellcore.search.floor.hall.geometry import RIGHT, find_groups, has_room_for_aisle
from cellplan.cellcore.search.floor.specialising import hall_subroutine
from cellplan.cellcore.search.floor.state import NO_CELL, TICKS, Floor, Groups, HallScratch, Positions, Prices


@inlined_subroutine
def _enter_given_aisles(floor: Floor, entries: Records, point: int) -> None:
    """A line's rectilinearly nearest point is level with the point in x or y, or an end."""
    entry = entries[point]
    entry.approach = np.inf
    for number in range(len(floor.hall.segments)):
        line = floor.hall.segments[number]
        x, y = entry.x - line.x, entry.y - line.y
        along = min(max(x / line.cos if abs(line.cos) >= abs(line.sin) else y / line.sin, 0.0), line.length)
        approach = abs(x - along * line.cos) + abs(y - along * line.sin)
        if approach < entry.approach:
            entry.approach, entry.along, entry.segment = approach, along, number


@inlined_subroutine
def _faces_another(floor: Floor, groups: Groups, count: int, group: int, side: int) -> bool:
    box, docks, across, faces = groups.box, floor.hall.docks, side % 2, False
    low, high, outward = box[group, 1 - across], box[group, 3 - across], 1 if side >= RIGHT else -1
    for other in range(count):
        is_level = (box[other, 1 - across] < high) & (box[other, 3 - across] > low)
        faces |= is_level & (outward * (box[other, side ^ 2] - box[group, side]) > 0)
    for dock in range(len(docks)):
        is_level = (docks[dock, 1 - across] < high) & (docks[dock, 1 - across] > low)
        faces |= is_level & (outward * (docks[dock, across] - box[group, side]) > 0)
    return faces


@inlined_subroutine
def _find_open_sides(floor: Floor, positions: Positions, period: int, groups: Groups) -> None:
    """A side with room for an aisle has one if it faces another group or a dock, or if no side does."""
    count, is_open = find_groups(floor, positions, period, groups, 0.0), groups.open_side
    for group in range(count):
        has_one = False
        for side in range(4):
            faces = _faces_another(floor, groups, count, group, side)
            is_open[group, side] = faces and has_room_for_aisle(floor, positions, groups, count, group, side)
            has_one |= is_open[group, side]
        for side in range(0 if has_one else 4):
            is_open[group, side] = has_room_for_aisle(floor, positions, groups, count, group, side)


@inlined_subroutine
def _enter_left_aisles(floor: Floor, groups: Groups, entries: Records, copy: int) -> None:
    entry, group, half, nearest = entries[copy], groups.of[copy], floor.hall.left_width / 2, np.inf
    for side in range(4):
        on_x, outward = side % 2 == 0, 1 if side >= RIGHT else -1
        line = groups.box[group, side] + outward * half
        approach = abs(line - (entry.x if on_x else entry.y))
        if groups.open_side[group, side] and approach < nearest:
            entry.approach = nearest = approach
            entry.entry_x, entry.entry_y = (line, entry.y) if on_x else (entry.x, line)
            entry.inward_x, entry.inward_y = (-outward, 0) if on_x else (0, -outward)
            entry.low, entry.high = groups.box[group, int(on_x)] - half, groups.box[group, 2 + on_x] + half


@hall_subroutine
def find_entries(floor: Floor, positions: Positions, period: int, groups: Groups, entries: Records) -> None:
    """Bring the entries up to date, for the copies and then the docks."""
    hall = floor.hall
    if hall.left_width > 0:
        _find_open_sides(floor, positions, period, groups)
    for point in range(len(entries)):
        entry, dock = entries[point], point - floor.copies
        if dock >= 0:
            x, y, entry.cell = hall.docks[dock, 0], hall.docks[dock, 1], NO_CELL
        else:
            x, y = positions.x[period, point], positions.y[period, point]
            entry.cell = positions.cell[period, point]
        is_known = (entry.x == x) & (entry.y == y) & (x + y > 0)
        entry.x, entry.y = x, y
        if len(hall.segments) and not is_known:
            _enter_given_aisles(floor, entries, point)
        elif hall.left_width > 0:
            entry.entry_x, entry.entry_y, entry.approach, entry.inward_x, entry.inward_y = x, y, 0.0, 0.0, 0.0
            if dock < 0 and entry.cell != NONE:
                _enter_left_aisles(floor, groups, entries, point)


@inlined_subroutine
def _along_given_aisles(floor: Floor, entries: Records, one: int, other: int) -> float:
    here, there, between = entries[one], entries[other], floor.hall.between_nodes
    first, last = floor.hall.segments[here.segment], floor.hall.segments[there.segment]
    onward, rest = first.length - here.along, last.length - there.along
    by_start = min(here.along + between[first.start, last.start], onward + between[first.end, last.start])
    by_end = min(here.along + between[first.start, last.end], onward + between[first.end, last.end])
    way = min(by_start + there.along, by_end + rest)
    return float(abs(here.along - there.along) if here.segment == there.segment else way)


@inlined_subroutine
def _round_its_cell(entries: Records, one: int, other: int) -> float:
    """The way round a corner of the one's cell and back, if the other lies behind that cell."""
    here, there = entries[one], entries[other]
    ahead = (there.entry_x - here.entry_x) * here.inward_x + (there.entry_y - here.entry_y) * here.inward_y
    start, end = (here.entry_y, there.entry_y) if here.inward_x else (here.entry_x, there.entry_x)
    return 2 * max(0.0, min(here.high - max(start, end), min(start, end) - here.low)) if ahead > 0 else 0.0


@inlined_subroutine
def _straight(entries: Records, one: int, other: int) -> float:
    return float(abs(entries[one].x - entries[other].x) + abs(entries[one].y - entries[other].y))


@inlined_subroutine
def trip(floor: Floor, entries: Records, one: int, other: int) -> float:
    here, there, has_given = entries[one], entries[other], len(floor.hall.segments) > 0
    if (here.cell == there.cell and here.cell >= 0) or not (has_given or floor.hall.left_width > 0):
        return _straight(entries, one, other)
    if has_given:
        return float(here.approach + there.approach + _along_given_aisles(floor, entries, one, other))
    way = abs(here.entry_x - there.entry_x) + abs(here.entry_y - there.entry_y)
    way += max(_round_its_cell(entries, one, other), _round_its_cell(entries, other, one))
    return float(here.approach + there.approach + way)


@inlined_subroutine
def dock_trip(floor: Floor, entries: Records, copy: int, way: int) -> float:
    """The trip from the nearest dock that receives (way 0), or to the nearest that ships (way 1)."""
    least = np.inf
    for dock in range(len(floor.hall.docks)):
        if floor.hall.serves[dock, way]:
            least = min(least, trip(floor, entries, copy, floor.copies + dock))
    return least


@inlined_subroutine
def _differs(old: Records, new: Records, copy: int) -> bool:
    was, now = old[copy], new[copy]
    has_moved = (was.x != now.x) | (was.y != now.y) | (was.cell != now.cell)
    enters_elsewhere = (was.entry_x != now.entry_x) | (was.entry_y != now.entry_y)
    return bool(has_moved | enters_elsewhere | (was.low != now.low) | (was.high != now.high))


@subroutine
def _detours(floor: Floor, prices: Prices, period: int, entries: Records, copy: int, old: Records) -> float:
    """The cost of a copy's dock trips and detours, but for those to later copies that differ from `old`."""
    cost, cell = 0.0, entries[copy].cell
    for way in range(2 if len(floor.hall.docks) else 0):
        cost += prices.docks[period, copy, way] * dock_trip(floor, entries, copy, way)
    intracell, intercell = prices.intracell[period, copy], prices.intercell[period, copy]
    for other in range(floor.copies):
        rate = intracell[other] if entries[other].cell == cell else intercell[other]
        if rate != 0 and (other < copy or (other > copy and not _differs(old, entries, other))):
            cost += rate * (trip(floor, entries, copy, other) - _straight(entries, copy, other))
    return cost * (1 / TICKS)


@hall_subroutine
def detour_cost(
    floor: Floor, prices: Prices, positions: Positions, period: int, scratch: HallScratch
) -> float:
    """The cost of a period's dock trips and detours. It is the change from a floor with nothing on it."""
    empty, entries, cost = scratch.entries[1, period], scratch.entries[0, period], 0.0
    find_entries(floor, positions, period, scratch.groups, entries)
    for copy in range(floor.copies):
        empty[copy].cell = NONE
    for copy in range(floor.copies):
        cost += _detours(floor, prices, period, entries, copy, empty)
    return cost


@hall_subroutine
def detour_change(
    floor: Floor, prices: Prices, positions: Positions, period: int, scratch: HallScratch
) -> float:
    """The change in `detour_cost` from the move that has just been made."""
    old, new, change = scratch.entries[0, period], scratch.entries[1, period], 0.0
    _copy_entries(old, new)
    find_entries(floor, positions, period, scratch.groups, new)
    for copy in range(floor.copies):
        if _differs(old, new, copy):
            change += _detours(floor, prices, period, new, copy, old)
            change -= _detours(floor, prices, period, old, copy, new)
    return change


@inlined_subroutine
def keep_entries(scratch: HallScratch, period: int) -> None:
    _copy_entries(scratch.entries[1, period], scratch.entries[0, period])


@inlined_subroutine
def _copy_entries(source: Records, target: Records) -> None:
    for point in range(len(source)):
        target[point] = source[point]
