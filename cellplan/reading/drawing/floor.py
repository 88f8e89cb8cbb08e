"""The floor settings that a drawing gives: outline, blocked areas, aisles, docks and zones."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from shapely import Polygon

from cellplan.cellcore.base.errors import input_error
from cellplan.cellcore.base.text import counted, listed, plain_words
from cellplan.reading import limits
from cellplan.reading.drawing.aisles import aisles_of
from cellplan.reading.drawing.hall import obstacles_of
from cellplan.reading.drawing.machines import Item
from cellplan.reading.drawing.shapes import HAIRLINE, closed_shapes, polygons_in
from cellplan.reading.drawing.site import Site

DOCK_REACH = 3.0  # how far from a dock its label may stand, and the dock from the hall
_DOCK_WORDS = {
    "in": {"in", "inbound", "inward", "inwards", "incoming", "receiving", "receipt"},
    "out": {"out", "outbound", "outward", "outgoing", "shipping", "dispatch", "despatch"},
}


class DrawnFloor:
    """`content` holds the settings; `taken` and `left_out` say what became of the drawing's figures."""

    def __init__(self, site: Site, hall: Polygon, machines: list[Item], fixtures: list[Item]) -> None:
        self.site, self.hall = site, hall
        self.content: dict[str, Any] = {}
        self.taken: dict[str, str] = {}  # by role
        self.left_out: list[str] = []
        if site.hall:
            self._take("outline", site.hall_role, self._ring(site.hall), self._size())
        self._obstacles(machines, fixtures)
        self._aisles()
        docks, zones = list(self._docks()), dict(self._zones())
        if any(all(way in dock for dock in docks) for way in _DOCK_WORDS):
            docks = [dock[:2] for dock in docks]  # material must both come and go
        self._take("docks", "docks", docks, counted(len(docks), "dock"))
        self._take("zones", "zones", zones, f"{counted(len(zones), 'zone')} ({listed(zones)})")

    def _take(self, setting: str, role: str, value: Any, what: str) -> None:
        if setting in ("outline", "aisles") and setting in self.site.floor.model_fields_set and value:
            self.left_out.append(f"its {setting}, as floor.{setting} is set")
        elif value:
            self.site.within_limit(len(value), limits.DRAWN_SHAPES, f"pieces of {role}")
            self.content[setting], self.taken[role] = value, what

    def _size(self) -> str:
        width, depth = self.site.lengths(np.array(self.hall.bounds[2:]))
        gaps = ", with the gaps in its walls closed" if self.site.gap else ""
        return f"the outline of {width:.6g} × {depth:.6g} {self.site.floor.unit}{gaps}"

    def _obstacles(self, machines: list[Item], fixtures: list[Item]) -> None:
        site, standing = self.site, shapely.union_all([item.shape for item in machines])
        areas = obstacles_of(list(site.of("obstacles").all_strokes()), self.hall, standing)
        walls = obstacles_of(list(site.of("walls").all_strokes()), self.hall, standing, are_walls=True)
        others = [part for item in fixtures for part in polygons_in(item.shape & self.hall)]
        blocked = [self._area(area) for area in (*areas, *walls, *others)]
        self._take("blocked", "obstacles", blocked, counted(len(areas), "blocked area"))
        if not areas:
            self.taken.pop("obstacles", None)
        if walls:
            self.taken["walls"] = listed(
                filter(None, [self.taken.get("walls"), counted(len(walls), "inner wall")])
            )

    def _aisles(self) -> None:
        site, found = self.site, aisles_of(list(self.site.of("aisles").all_strokes()))
        if found.unclear:
            message = f"{counted(found.unclear, 'area')} of its aisles cannot be read, being no rectangle."
            raise input_error(f"{message} Draw those aisles as centre lines.", site.path)
        drawn = np.asarray(shapely.linestrings(found.lines.reshape(-1, 2, 2)))
        inside = shapely.intersection(drawn, self.hall.envelope.buffer(1e-8))
        lines = [
            site.lengths(shapely.get_coordinates(line)).ravel().tolist()
            for line in inside
            if line.length > HAIRLINE
        ]
        if beyond := len(inside) - len(lines):
            self.left_out.append(f"{counted(beyond, 'aisle')} outside the hall")
        widths = site.lengths(np.array(found.widths))
        width = site.floor.aisle_width or (float(widths.min()) if len(widths) else None)
        if lines and width is None:
            raise input_error("its aisles are lines of no width. Set floor.aisle_width.", site.path)
        narrowest = (
            ", like the narrowest,"
            if not site.floor.aisle_width and len(widths) and np.ptp(widths) > 1e-3
            else ""
        )
        self._take(
            "aisles", "aisles", lines, f"{counted(len(lines), 'aisle')}{narrowest} {width or 0:g} wide"
        )
        if "aisles" in self.content and not site.floor.aisle_width:
            self.content["aisle_width"] = width

    def _docks(self) -> Iterator[list[float | str]]:
        """Each is the middle of a block, or of figures that touch. A word by it may give its direction."""
        figures, labels = self.site.of("docks"), self.site.labels("docks")
        marks = [(stroke.points, stroke.layer) for stroke in figures.strokes]
        for block in figures.blocks:
            if points := [stroke.points for stroke in block.content.all_strokes()]:
                marks.append(
                    (np.vstack(points), " ".join([block.layer, block.name, *block.attributes.values()]))
                )
        self.site.within_limit(len(marks), limits.DRAWN_SHAPES, "pieces of docks")
        boxes = np.array([shapely.MultiPoint(points).envelope.buffer(HAIRLINE) for points, _ in marks])
        docks = polygons_in(shapely.union_all(boxes))
        texts: list[list[str]] = [
            [marks[k][1] for k in np.flatnonzero(shapely.intersects(boxes, dock))] for dock in docks
        ]
        if docks and labels:
            spots = shapely.points([label.point for label in labels])
            for label, dock in shapely.STRtree(docks).query_nearest(spots, DOCK_REACH).T:
                texts[dock] += [labels[label].text] * (len(labels[label].text.split()) <= 3)
        for dock, words in sorted(zip(docks, texts, strict=True), key=lambda pair: pair[0].bounds):
            if dock.distance(self.hall) > DOCK_REACH:
                self.left_out.append("a dock far from the hall")
                continue
            point = shapely.get_coordinates(shapely.shortest_line(self.hall, dock.envelope.centroid))[0]
            ways = [
                way for way, usual in _DOCK_WORDS.items() if usual & set(plain_words(" ".join(words)).split())
            ]
            yield [*self.site.lengths(point).tolist(), *(ways if len(ways) == 1 else [])]

    def _zones(self) -> Iterator[tuple[str, list[Any]]]:
        for name, shape in named_areas(self.site, "zones"):
            if name and (parts := polygons_in(shape & self.hall.envelope)):
                yield name, self._area(max(parts, key=lambda part: part.area))
            else:
                self.left_out.append(
                    f"the zone '{name}', outside the hall" if name else "a zone with no label"
                )

    def _ring(self, shape: Polygon) -> list[list[float]]:
        rounded = shapely.transform(
            Polygon(shape.exterior), lambda ring: np.maximum(self.site.lengths(ring), 0)
        )
        if not rounded.is_valid:  # rounding has pinched it
            parts = polygons_in(shapely.set_precision(shapely.make_valid(rounded), 1e-6))
            rounded = max(parts, key=lambda part: part.area, default=rounded)
        return list(shapely.get_coordinates(shapely.get_exterior_ring(rounded.normalize()))[:-1].tolist())

    def _area(self, shape: Polygon) -> list[Any]:
        if shape.area < shape.envelope.area * (1 - 1e-5):
            return self._ring(shape)
        low, high = np.maximum(self.site.lengths(np.reshape(shape.bounds, (2, 2))), 0)
        return [*low.tolist(), *np.round(high - low, 6).tolist()]


def named_areas(site: Site, role: str) -> list[tuple[str | None, Polygon]]:
    """The closed shapes of a role, smallest first, each with the label on its layers that is in or at it."""
    shapes = sorted(closed_shapes(list(site.of(role).all_strokes())), key=lambda shape: shape.area)
    labels = [label for label in site.labels(role) if label.layer in site.layers_of[role] and label.text]
    site.within_limit(max(len(shapes), len(labels)), limits.DRAWN_SHAPES, role)
    spots = shapely.points(np.reshape([label.point for label in labels], (-1, 2)))
    apart = shapely.distance(np.array(shapes, object)[:, None], spots)
    names: dict[int, str] = {}
    used = set()
    for pair in np.argsort(apart, axis=None, kind="stable")[: np.count_nonzero(apart < 1.0)]:
        shape, label = divmod(int(pair), len(labels))
        if shape not in names and label not in used:
            names[shape] = labels[label].text
            used.add(label)
    return [(names.get(place), shape) for place, shape in enumerate(shapes)]
