"""How far footprints, cells and barred areas reach into one another."""

import numpy as np

from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.compiled import inlined_subroutine, subroutine
from cellplan.cellcore.search.floor.edits import halves
from cellplan.cellcore.search.floor.specialising import clearance
from cellplan.cellcore.search.floor.state import LEAST_VIOLATION, Floor, Groups, Positions

SLACK = 4.0
"""The ticks by which a machine may miss an area, or reach into it, and still touch it."""

Footprint = tuple[float, float, float, float]
"""The x and y of a centre, and half the extent along each."""

LEFT, FRONT, RIGHT, BACK = range(4)


@inlined_subroutine
def footprint(floor: Floor, positions: Positions, period: int, block: int) -> Footprint:
    half_width, half_depth = halves(floor, positions, period, block)
    return positions.x[period, block], positions.y[period, block], half_width, half_depth


@inlined_subroutine
def penetration(floor: Floor, positions: Positions, period: int, one: int, other: int) -> tuple[float, float]:
    """How much too near two blocks are along x and along y. They clash if both are above 0."""
    x, y, width, depth = footprint(floor, positions, period, one)
    other_x, other_y, other_width, other_depth = footprint(floor, positions, period, other)
    gap = max(clearance(floor, one), clearance(floor, other))
    return width + other_width + gap - abs(other_x - x), depth + other_depth + gap - abs(other_y - y)


@inlined_subroutine
def overlap_violation(floor: Floor, across: float, along: float) -> float:
    return LEAST_VIOLATION + across * along * (1 / floor.pitch**2) if (across > 0) & (along > 0) else 0.0


@inlined_subroutine
def _on_axis(floor: Floor, number: int, box: Footprint, axis: int) -> tuple[float, float, float, float]:
    """Return a direction that may part the box from the area, their offset on it, and the least that does.

    The four directions are x, y, and the area's own two.
    """
    area, (x, y, width, depth) = floor.hall.areas[number], box
    cos, sin = ((1.0, 0.0), (0.0, 1.0), (area.cos, area.sin), (-area.sin, area.cos))[axis]
    reach = width * abs(cos) + depth * abs(sin) + area.half_length * abs(cos * area.cos + sin * area.sin)
    reach += area.half_breadth * abs(sin * area.cos - cos * area.sin)
    return cos, sin, (x - area.x) * cos + (y - area.y) * sin, reach


@inlined_subroutine
def area_gap(floor: Floor, area: int, box: Footprint) -> float:
    """The free room between a box and an area. It is below 0 if they overlap."""
    gap, is_slanted = -np.inf, floor.hall.areas[area].cos * floor.hall.areas[area].sin != 0
    for axis in range(2):
        _, _, offset, reach = _on_axis(floor, area, box, axis)
        gap = max(gap, abs(offset) - reach)
    for axis in range(2, 4 if is_slanted else 2):
        _, _, offset, reach = _on_axis(floor, area, box, axis)
        gap = max(gap, abs(offset) - reach)
    return gap


@inlined_subroutine
def way_out(floor: Floor, area: int, box: Footprint, step_x: float, step_y: float) -> float:
    """How far a box has to go in that direction to leave the area."""
    least = np.inf
    for axis in range(4):
        cos, sin, offset, reach = _on_axis(floor, area, box, axis)
        speed = step_x * cos + step_y * sin
        if speed != 0:
            least = min(least, (reach - offset * np.sign(speed)) / abs(speed))
    return float(np.ceil(2 * least) / 2)


@subroutine
def find_groups(floor: Floor, positions: Positions, period: int, groups: Groups, reach: float) -> int:
    """Return how many groups there are. Their boxes take in `reach` times each machine's clearance."""
    count, box = 0, groups.box
    groups.number[:] = NONE
    for copy in range(floor.copies):
        cell, groups.of[copy] = positions.cell[period, copy], NONE
        if cell == NONE:
            continue
        group = groups.number[cell] if cell >= 0 else NONE
        if group == NONE:
            group, count = count, count + 1
            groups.is_cell[group] = cell >= 0
            box[group, LEFT], box[group, FRONT] = np.inf, np.inf
            box[group, RIGHT], box[group, BACK] = -np.inf, -np.inf
            if cell >= 0:
                groups.number[cell] = group
        groups.of[copy], margin = group, reach * clearance(floor, copy)
        x, y, width, depth = footprint(floor, positions, period, copy)
        box[group, LEFT] = min(box[group, LEFT], x - width - margin)
        box[group, FRONT] = min(box[group, FRONT], y - depth - margin)
        box[group, RIGHT] = max(box[group, RIGHT], x + width + margin)
        box[group, BACK] = max(box[group, BACK], y + depth + margin)
    return count


@inlined_subroutine
def group_footprint(groups: Groups, group: int) -> Footprint:
    left, front, right, back = groups.box[group]
    return (left + right) / 2, (front + back) / 2, (right - left) / 2, (back - front) / 2


@inlined_subroutine
def group_penetration(floor: Floor, groups: Groups, one: int, other: int) -> tuple[float, float]:
    """Like `penetration`, for two cells with room for an aisle between them. A shared machine needs none."""
    if not (groups.is_cell[one] and groups.is_cell[other]):
        return 0.0, 0.0
    x, y, width, depth = group_footprint(groups, one)
    other_x, other_y, other_width, other_depth = group_footprint(groups, other)
    gap = floor.hall.left_width
    return width + other_width + gap - abs(other_x - x), depth + other_depth + gap - abs(other_y - y)


@inlined_subroutine
def has_room_for_aisle(
    floor: Floor, positions: Positions, groups: Groups, count: int, group: int, side: int
) -> bool:
    """Whether walls, blocked areas and the `count` groups leave room for an aisle all along that side."""
    (x, y, width, depth), half = group_footprint(groups, group), floor.hall.left_width / 2
    outward = 1 if side >= RIGHT else -1
    if side % 2 == 0:
        x, width = x + outward * (width + half), half
    else:
        y, depth = y + outward * (depth + half), half
    is_clear = (width <= x) & (x <= floor.width - width) & (depth <= y) & (y <= floor.depth - depth)
    for block in range(floor.copies, floor.blocks):
        is_beside = abs(positions.x[0, block] - x) >= width + floor.half_width[block]
        is_clear &= is_beside | (abs(positions.y[0, block] - y) >= depth + floor.half_depth[block])
    for other in range(count):
        box = groups.box[other]
        is_beside = (box[LEFT] >= x + width) | (box[RIGHT] <= x - width)
        is_clear &= is_beside | (box[FRONT] >= y + depth) | (box[BACK] <= y - depth)
    return bool(is_clear)
