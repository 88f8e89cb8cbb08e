"""The aisles of a drawing: centre lines, or long rectangles. Lengths are in metres."""

from dataclasses import dataclass

import numpy as np
import shapely

from cellplan.cellcore.base.arrays import Floats
from cellplan.reading.drawing.figures import Stroke
from cellplan.reading.drawing.shapes import HAIRLINE, is_closed

WIDEST_AISLE = 6.0  # a closed line around more than this is a ring road
NEAR_MISS = 0.05


@dataclass(frozen=True, eq=False)
class Aisles:
    lines: Floats  # rows of x1, y1, x2, y2
    widths: list[float]  # of those whose drawing shows one
    unclear: int  # areas that have no evident centre line


def aisles_of(strokes: list[Stroke]) -> Aisles:
    lines, widths, areas, unclear = [], [], [], 0
    for stroke in (stroke for stroke in strokes if len(stroke.points) > 1):
        shape = shapely.make_valid(shapely.Polygon(stroke.points[:-1])) if is_closed(stroke) else None
        if shape is None or stroke.width or not shape.buffer(-WIDEST_AISLE / 2).is_empty:
            points = shapely.get_coordinates(shapely.LineString(stroke.points).simplify(NEAR_MISS))
            lines += list(np.hstack([points[:-1], points[1:]]))
            widths += [stroke.width] * bool(stroke.width)
        elif shape.area:
            areas.append(shape)
    drawn = shapely.multilinestrings(np.reshape(lines, (-1, 2, 2)))
    for shape in {area.normalize().wkt: area for area in areas}.values():
        around = shapely.minimum_rotated_rectangle(shape)
        is_rectangle = shape.area > 0.99 * around.area
        line, width = _centre_line(shapely.get_coordinates(around))
        widths += [width] * is_rectangle
        if (drawn & shape).length < shape.length / 4:  # or its centre line is drawn too
            lines += [line] * is_rectangle
            unclear += not is_rectangle
    rows = np.reshape(lines, (-1, 4))
    rows = rows[np.hypot(*(rows[:, 2:] - rows[:, :2]).T) > HAIRLINE]
    return Aisles(_joined(rows, max(widths, default=0) / 2 + NEAR_MISS), widths, unclear)


def _centre_line(corners: Floats) -> tuple[Floats, float]:
    middles = (corners[:4] + corners[1:5]) / 2
    line, across = sorted((middles[::2], middles[1::2]), key=lambda ends: -np.linalg.norm(ends[1] - ends[0]))
    return line.ravel(), float(np.linalg.norm(across[1] - across[0]))


def _joined(rows: Floats, reach: float) -> Floats:
    """Extend the lines that stop within `reach` of each other, until they meet."""
    ends = rows.reshape(-1, 2, 2).copy()
    along = ends[:, 1] - ends[:, 0]
    length = np.hypot(*along.T)
    along /= length[:, None]
    for line, (start, way) in enumerate(zip(ends[:, 0].copy(), along, strict=True)):
        origins = rows[:, :2] - start
        with np.errstate(all="ignore"):
            sine = way[0] * along[:, 1] - way[1] * along[:, 0]
            here = (origins[:, 0] * along[:, 1] - origins[:, 1] * along[:, 0]) / sine
            there = (origins[:, 0] * way[1] - origins[:, 1] * way[0]) / sine
        meets = (np.abs(sine) > 0.1) & (np.abs(here - length[line] / 2) <= length[line] / 2 + reach)
        meets &= np.abs(there - length / 2) <= length / 2 + reach
        ends[line] = start + np.outer(
            [here[meets].min(initial=0), here[meets].max(initial=length[line])], way
        )
    return ends.reshape(-1, 4)
