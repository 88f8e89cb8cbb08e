"""How far a layout is from keeping a hall's rules, on the scale of `floor.violations`."""

import numpy as np

from cellplan.cellcore.search.compiled import inlined_subroutine
from cellplan.cellcore.search.floor.edits import within_walls
from cellplan.cellcore.search.floor.hall.geometry import (
    SLACK,
    area_gap,
    find_groups,
    footprint,
    group_footprint,
    group_penetration,
    has_room_for_aisle,
    overlap_violation,
)
from cellplan.cellcore.search.floor.specialising import hall_subroutine
from cellplan.cellcore.search.floor.state import LEAST_VIOLATION, Floor, Groups, Positions


@inlined_subroutine
def _missed_by(floor: Floor, ticks: float) -> float:
    return LEAST_VIOLATION + ticks / floor.pitch if ticks > SLACK else 0.0


@hall_subroutine
def intrusion(floor: Floor, positions: Positions, period: int, copy: int) -> float:
    """The violation from the walls within a copy's clearance, and the barred areas that it stands on."""
    x, y, width, depth = box = footprint(floor, positions, period, copy)
    inside_x, inside_y = within_walls(floor, copy, x, y, positions.turn[period, copy])
    too_large = max(2 * width - floor.width, 2 * depth - floor.depth) + 2 * floor.hall.clearance[copy]
    violation = _missed_by(floor, abs(inside_x - x) + abs(inside_y - y) + max(0.0, too_large))
    for area in range(len(floor.hall.areas)):
        if floor.hall.barred[copy, area]:
            violation += _missed_by(floor, -area_gap(floor, area, box))
    return violation


@hall_subroutine
def aisle_violation(floor: Floor, positions: Positions, period: int, groups: Groups) -> float:
    """The violation from cells and shared machines that have no aisle."""
    if floor.hall.left_width > 0:
        return _no_room_for_aisles(floor, positions, period, groups)
    violation = 0.0
    for group in range(find_groups(floor, positions, period, groups, 1.0) if floor.hall.aisle_areas else 0):
        nearest, box = np.inf, group_footprint(groups, group)
        for area in range(floor.hall.aisle_areas):
            nearest = min(nearest, area_gap(floor, area, box))
        violation += _missed_by(floor, nearest)
    return violation


@inlined_subroutine
def _no_room_for_aisles(floor: Floor, positions: Positions, period: int, groups: Groups) -> float:
    """That the aisles can also be joined is left to `left_aisles`, which is too slow for each move."""
    violation, count = 0.0, find_groups(floor, positions, period, groups, 0.0)
    for group in range(count if count + len(floor.hall.docks) > 1 else 0):
        for other in range(group):
            across, along = group_penetration(floor, groups, group, other)
            violation += overlap_violation(floor, across, along)
        for dock in range(floor.hall.aisle_areas):
            violation += _missed_by(floor, -area_gap(floor, dock, group_footprint(groups, group)))
        side = 0
        while side < 4 and not has_room_for_aisle(floor, positions, groups, count, group, side):
            side += 1
        violation += side == 4
    return violation
