"""The outline of a hall, and the obstacles in it. Lengths are in metres."""

from typing import cast

import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from cellplan.reading.drawing.figures import Stroke
from cellplan.reading.drawing.shapes import HAIRLINE, as_lines, closed_shapes, faces, polygons_in

GAPS = (1.5, 6.0)  # a door and a gate
LEAST_SHARE = 0.3  # of the area that the lines span: a smaller shape is a wall or a room, and not the hall
THIN_WALL = 0.02


def hall_of(strokes: list[Stroke], are_walls: bool) -> tuple[Polygon, float] | None:
    """The largest area that the lines enclose, and the size of the gaps that had to be closed for that."""
    if not (pieces := as_lines(strokes)):
        return None
    lines = shapely.MultiLineString(pieces)
    least = LEAST_SHARE * lines.convex_hull.area
    shapes = faces(strokes) if are_walls else [_within(closed_shapes(strokes))]
    for gap in (0.0, *GAPS):
        if gap:
            walls = polygons_in(shapely.union_all([_grown(piece, gap / 2) for piece in pieces]))
            shapes = [_grown(Polygon(room), gap / 2) for wall in walls for room in wall.interiors]
        largest = max(shapes, key=lambda shape: shape.area, default=Polygon())
        if largest.area > least:
            return _simplified(Polygon(largest.exterior)), gap
    # A building of small rooms has no large one. The outside of its walls is then the outline.
    outsides = (_grown(Polygon(wall.exterior), -gap / 2) for wall in walls if are_walls)
    largest = max(
        (part for each in outsides for part in polygons_in(each)), key=shapely.area, default=Polygon()
    )
    return (_simplified(largest), gap) if largest.area > 2 * least else None


def obstacles_of(
    strokes: list[Stroke], hall: Polygon, machines: BaseGeometry, are_walls: bool = False
) -> list[Polygon]:
    """Closed shapes, and other lines as thin walls, as far as they are in the hall.

    A room that walls enclose is blocked too, unless a machine stands in it.
    """
    shapes = [shape for shape in closed_shapes(strokes) if (shape & hall).area < 0.8 * hall.area]
    solid = shapely.union_all([s for s in shapes if not are_walls or (s & machines).area < HAIRLINE])
    edges = shapely.union_all([solid, hall.exterior]).buffer(THIN_WALL)
    shapely.prepare(edges)
    walls = [
        line.buffer(max(stroke.width, THIN_WALL) / 2, cap_style="flat", join_style="mitre")
        for stroke in strokes
        if len(stroke.points) > 1 and not edges.covers(line := shapely.LineString(stroke.points))
    ]
    pieces = polygons_in(shapely.union_all([solid, shapely.union_all(walls) - machines]) & hall)
    parts = (_simplified(part) for piece in pieces for part in _without_holes(piece))
    return sorted((part for part in parts if part.area > HAIRLINE * part.length / 2), key=lambda p: p.bounds)


def _within(shapes: list[Polygon]) -> Polygon:
    """The largest shape; or the one inside it, if the two are the faces of one wall."""
    outer, inner, *_ = (*sorted(shapes, key=lambda shape: -shape.area), Polygon(), Polygon())
    return inner if inner.area > 0.8 * outer.area and outer.covers(inner) else outer


def _simplified(shape: Polygon) -> Polygon:
    return cast(Polygon, shape.simplify(HAIRLINE))


def _grown(shape: BaseGeometry, by: float) -> Polygon:
    return shapely.buffer(shape, by, cap_style="square", join_style="mitre")


def _without_holes(piece: Polygon) -> list[Polygon]:
    """Cut through each hole, as a blocked area is one ring."""
    if not piece.interiors:
        return [piece]
    left, front, right, back = piece.bounds
    cut = Polygon(piece.interiors[0]).representative_point().x
    halves = (piece & shapely.box(start, front, end, back) for start, end in ((left, cut), (cut, right)))
    return [part for half in halves for side in polygons_in(half) for part in _without_holes(side)]
