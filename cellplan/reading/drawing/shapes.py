"""From the lines of a drawing to shapes. Lengths are in metres."""

from collections.abc import Iterable

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely import LineString, Polygon
from shapely.geometry.base import BaseGeometry

from cellplan.cellcore.base.arrays import Floats
from cellplan.reading.drawing.figures import Stroke

HAIRLINE = 0.002  # ends this close were meant to meet
LEAST_ANGLE = 0.05  # degrees; a smaller one is a drawing error


def is_closed(stroke: Stroke) -> bool:
    return len(stroke.points) > 3 and bool(np.abs(stroke.points[0] - stroke.points[-1]).max() <= HAIRLINE)


def as_lines(strokes: Iterable[Stroke]) -> list[LineString]:
    lines = (LineString(stroke.points) for stroke in strokes if len(stroke.points) > 1)
    return [line for line in lines if line.length > HAIRLINE]


def polygons_in(geometry: BaseGeometry) -> list[Polygon]:
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return [part for part in parts if isinstance(part, Polygon) and part.area > HAIRLINE**2]


def faces(strokes: Iterable[Stroke]) -> list[Polygon]:
    """The areas into which the lines divide the floor."""
    lines = _with_ends_joined(as_lines(strokes))
    return polygons_in(shapely.polygonize([shapely.union_all(lines, grid_size=1e-7)]))


def closed_shapes(strokes: list[Stroke]) -> list[Polygon]:
    """Each closed line, and each area that loose lines enclose. A shape drawn twice, or hatched, is one."""
    rings = (shapely.make_valid(Polygon(stroke.points[:-1])) for stroke in strokes if is_closed(stroke))
    shapes = [shape for ring in rings for shape in polygons_in(ring)]
    shapes += (Polygon(face.exterior) for face in faces(s for s in strokes if not is_closed(s)))
    return list({(*np.round(shape.bounds, 3), round(shape.area, 3)): shape for shape in shapes}.values())


def direction(points: Floats) -> float:
    """The angle, from -45 to 45 degrees, to which most of a line is parallel or square; else 0."""
    sides = np.diff(points, axis=0)
    angles = (np.degrees(np.arctan2(sides[:, 1], sides[:, 0])) + 45) % 90 - 45
    lengths, kinds = np.hypot(*sides.T), np.unique(np.round(angles, 1) % 90, return_inverse=True)[1]
    totals = np.bincount(kinds, lengths)
    if totals.max() <= lengths.sum() * 0.6:
        return 0.0
    angle = float(angles[np.where(kinds == totals.argmax(), lengths, 0).argmax()])
    return angle if abs(angle) > LEAST_ANGLE else 0.0


def turned(points: Floats, degrees: float) -> Floats:
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.asarray(points @ np.array([[cos, sin], [-sin, cos]]))


def _with_ends_joined(lines: list[LineString]) -> list[LineString]:
    """Each end is moved to the first of the ends that lie within a hairline of it."""
    points = [shapely.get_coordinates(line) for line in lines]
    ends = np.array([line[[0, -1]] for line in points]).reshape(-1, 2)
    _, near = KDTree(ends).query(ends, k=8, distance_upper_bound=HAIRLINE)
    joined = ends[np.min(near, axis=1)].reshape(-1, 2, 2)
    return [LineString([start, *line[1:-1], end]) for line, (start, end) in zip(points, joined, strict=True)]
