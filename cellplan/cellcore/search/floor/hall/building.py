"""A plant's hall in the kernels' terms."""

import math

import numpy as np
import shapely

from cellplan.cellcore.base.arrays import Floats, Ints, Records
from cellplan.cellcore.plant.aisles import Aisles
from cellplan.cellcore.plant.floor import floor_size, hall_features
from cellplan.cellcore.plant.hall import covering_rectangles
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.plant.settings.floor import TOUCHING
from cellplan.cellcore.search.floor.state import AREA, SEGMENT, TICKS, Hall, PlainHall


def build_hall(plant: Plant, machine: Ints, blocks: int, pitch: float) -> Hall:
    """`machine` is the type of each copy, and `pitch` the side of a typical one."""
    hall, floor, machines = plant.hall, plant.settings.floor, plant.machines
    left_width = (floor.aisle_width or 0.0) * floor.leaves_aisles
    strips, bends = _aisle_areas(hall.aisles) if hall.aisles else (_dock_areas(plant, left_width), _NO_AREAS)
    areas, barred = [strips, bends], [np.ones((len(machine), len(strips) + len(bends)), bool)]
    for name, zone in hall.zones.items():
        areas.append(_upright(covering_rectangles(shapely.box(0, 0, *floor_size(plant)).difference(zone))))
        barred.append(np.tile((machines.zone[machine] == name)[:, None], len(areas[-1])))
    is_plain = not hall_features(plant)
    return (PlainHall if is_plain else Hall)(
        is_plain=is_plain,
        clearance=np.pad(np.round(machines.clearance[machine] * TICKS), (0, blocks - len(machine))),
        turns=np.pad(machines.turns[machine], (0, blocks - len(machine))),
        grain=10.0 ** max(0, math.floor(math.log10(pitch / 4))),
        areas=np.concatenate(areas),
        barred=np.hstack(barred),
        aisle_areas=len(strips),
        left_width=float(round(left_width * TICKS)),
        segments=_segments(hall.aisles) if hall.aisles else np.zeros(0, SEGMENT),
        between_nodes=hall.aisles.node_distances() * TICKS if hall.aisles else np.zeros((0, 0)),
        docks=hall.docks * TICKS,
        serves=np.column_stack([hall.receives, hall.ships]),
    )


def _segments(aisles: Aisles) -> Records:
    start, run = aisles.lines[:, :2], aisles.lines[:, 2:] - aisles.lines[:, :2]
    columns = (*(start * TICKS).T, *(run.T / aisles.lengths), aisles.lengths * TICKS, *aisles.ends.T)
    return np.asarray(np.rec.fromarrays(columns, SEGMENT), SEGMENT)


def _aisle_areas(aisles: Aisles) -> tuple[Records, Records]:
    """Return a strip along each straight run, and rectangles that cover the outer corners of the bends."""
    start, end = np.hsplit(aisles.straight_lines, 2)
    length = np.hypot(*(end - start).T)
    strips = _areas((start + end) / 2, (end - start) / length[:, None], length / 2, aisles.width / 2)
    lines = shapely.linestrings(np.stack([start, end], axis=1))
    covered = shapely.union_all(shapely.buffer(lines, aisles.width / 2, cap_style="flat"))
    bends = [each for each in shapely.get_parts(aisles.area.difference(covered)) if each.area > TOUCHING]
    return strips, _upright(covering_rectangles(shapely.MultiPolygon(bends)))


def _dock_areas(plant: Plant, width: float) -> Records:
    """Return the square in front of each dock, at which the aisles that are left will begin."""
    inner = plant.hall.usable.buffer(TOUCHING / 10 - width / 2, join_style="mitre")
    if not width or not len(plant.hall.docks) or inner.is_empty:
        return _NO_AREAS
    ways = shapely.shortest_line(inner, shapely.points(plant.hall.docks))
    centres = np.round(shapely.get_coordinates(ways)[::2], 5)
    return _upright(np.hstack([centres - width / 2, centres + width / 2]))


def _upright(rectangles: Floats) -> Records:
    low, high = rectangles[:, :2], rectangles[:, 2:]
    return _areas((low + high) / 2, np.tile([1.0, 0.0], (len(low), 1)), *((high - low) / 2).T)


def _areas(centre: Floats, direction: Floats, half_length: Floats, half_breadth: Floats | float) -> Records:
    lengths = np.broadcast_arrays(*centre.T, half_length, half_breadth)
    x, y, half_length, half_breadth = np.round(np.multiply(lengths, 2 * TICKS)) / 2
    return np.asarray(np.rec.fromarrays((x, y, *direction.T, half_length, half_breadth), AREA), AREA)


_NO_AREAS: Records = np.zeros(0, AREA)
