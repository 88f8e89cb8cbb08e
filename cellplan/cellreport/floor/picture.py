"""The floor from above, to scale: the hall, cells and machines, the traffic, and the moves."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from markupsafe import Markup
from shapely.geometry.base import BaseGeometry

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.plant.floor import grown
from cellplan.cellreport.charts import shapes, svg
from cellplan.cellreport.charts.shapes import Box, Point
from cellplan.cellreport.facts import Row
from cellplan.cellreport.floor.geometry import aisle_area, footprints
from cellplan.cellreport.floor.order import Step
from cellplan.cellreport.floor.scene import Scene
from cellplan.cellreport.palette import Colours
from cellplan.cellreport.words import amount, brief, capital, cell_name, cell_title

MARGIN, SMALLEST_TYPE, TICK_SPACING = 30, 6.5, 44
WIDEST_BAND = 0.85  # of the aisle


@dataclass(frozen=True, eq=False)
class View:
    """x runs to the right and y upwards, as on a drawing. Pictures with one view can be compared."""

    extent: Floats
    unit: float  # pixels
    most_trips: float  # on any aisle

    @property
    def size(self) -> Point:
        width, depth = (self.extent[2:] - self.extent[:2]) * self.unit
        return width + 1.5 * MARGIN, depth + 1.7 * MARGIN

    def point(self, x: float, y: float) -> Point:
        return MARGIN + (x - self.extent[0]) * self.unit, 0.7 * MARGIN + (self.extent[3] - y) * self.unit

    def box(self, rectangle: Floats) -> Box:
        left, front, right, back = rectangle
        return Box(*self.point(left, back), (right - left) * self.unit, (back - front) * self.unit)

    def shape(self, geometry: BaseGeometry, style: str, tip: str | None = None, **paint: str) -> Markup:
        rings = shapely.get_rings(shapely.get_parts(geometry))
        path = "".join(f"M{svg.points(*(self.point(x, y) for x, y in ring.coords[:-1]))}Z" for ring in rings)
        return svg.tag("path", d=path, class_=style, tip=tip, **paint)


def floor_marks(
    scene: Scene, view: View, colours: Colours, steps: list[Step], with_flows: bool = True
) -> Markup:
    """`steps` are drawn as arrows. They may be those that lead away from the scene, or to it."""
    hall, boxes = scene.hall, [view.box(rectangle) for rectangle in footprints(scene.machines)]
    marks = [view.shape(hall.outline, "hall"), *_axes(view)]
    for cell, rectangle in scene.cells.items():
        area, colour = shapely.box(*grown(rectangle, min(2.0 / view.unit, 0.1))), colours[cell]
        within_walls = area if hall.outline.equals(hall.outline.envelope) else area & hall.outline
        marks.append(view.shape(within_walls, "cell", fill=colour.tint, stroke=colour.solid))
    if scene.aisles:
        marks.append(view.shape(aisle_area(scene.aisles), "aisle"))
    marks += (view.shape(zone, "zone", f"Zone {name}") for name, zone in hall.zones.items())
    marks += (view.shape(area & hall.outline, "blocked", "Blocked") for area in hall.obstacles)
    marks += [view.shape(hall.outline, "wall"), *_traffic(scene, view)]
    is_mostly_new = sum(bool(machine["change"]) for machine in scene.machines) > max(4, len(boxes) / 2)
    for machine, box in zip(scene.machines, boxes, strict=True):
        marks.append(_machine(machine, box, colours, is_marked=bool(machine["change"]) and not is_mostly_new))
    marks += _flows(scene, view) if with_flows else ()
    marks += (mark for step in steps for mark in _step(step, view, is_done=step in scene.steps))
    marks += (
        mark
        for machine, box in zip(scene.machines, boxes, strict=True)
        for mark in _name(machine["name"], box)
    )
    marks += [*_titles(scene, view, colours), *_docks(scene, view)]
    return svg.tag("g", *marks, class_="floor")


def type_size(name: str, box: Box) -> tuple[float, list[str], bool]:
    """The largest type in which the name fits, its lines, and whether they run upwards."""
    words = name.split(" ")
    splits = [[name], *([" ".join(words[:at]), " ".join(words[at:])] for at in range(1, min(len(words), 6)))]

    def size(lines: list[str], is_upright: bool) -> float:
        along, across = (box.height, box.width) if is_upright else (box.width, box.height)
        widest = max(map(svg.text_width, lines)) / svg.FONT_SIZE
        return min(svg.FONT_SIZE, (along - 2) / max(widest, 1), (across - 2) / (1.1 * len(lines)))

    ways = ((size(lines, is_upright), lines, is_upright) for is_upright in (False, True) for lines in splits)
    return max(ways, key=lambda way: way[0] * (0.8 if way[2] else 1))


def _name(name: str, box: Box) -> Iterator[Markup]:
    size, lines, is_upright = type_size(name, box)
    if size < SMALLEST_TYPE:
        is_upright, size = box.height > 1.2 * box.width, SMALLEST_TYPE
        lines = [svg.fitted(name, (max(box.height * is_upright, box.width) - 2) * svg.FONT_SIZE / size)]
        if len(lines[0]) < 5 or min(box.width, box.height) < size + 1:
            return  # too little is left to tell it by; the tip has its name
    x, y = box.centre
    turn = {"transform": f"rotate(-90 {svg.points((x, y))})"} if is_upright else {}
    for row, line in enumerate(lines):
        below = (row - (len(lines) - 1) / 2) * 1.1 * size + size / 3
        yield svg.tag("text", line, x=x, y=y + below, font_size=float(size), class_="name", **turn)


def _machine(machine: Row, box: Box, colours: Colours, is_marked: bool) -> Markup:
    colour, tip = colours[machine["cell"]], shapes.machine_tip(machine)
    style = "footprint changed" if is_marked else "footprint"
    inside = box.inset(min(0.7, box.width / 4, box.height / 4))  # so that its line ends at the footprint
    return svg.tag("rect", **inside._asdict(), class_=style, stroke=colour.solid, tip=tip)


def _traffic(scene: Scene, view: View) -> Iterator[Markup]:
    for row in sorted((row for row in scene.aisles if row["trips"]), key=lambda row: row["trips"]):
        width = max(0.6, WIDEST_BAND * row["width"] * view.unit * row["trips"] / view.most_trips)
        path = f"M{svg.points(view.point(row['x1'], row['y1']), view.point(row['x2'], row['y2']))}"
        yield svg.tag(
            "path", d=path, stroke_width=float(width), class_="traffic", tip=f"{amount(row['trips'])} trips"
        )


def _flows(scene: Scene, view: View) -> Iterator[Markup]:
    for flow, *ends in reversed(scene.main_flows):
        origin, target = (view.box(rectangle).core for rectangle in footprints(ends))
        width = shapes.thickness(flow["trips"], scene.main_flows[0][0]["trips"] or 1)
        yield shapes.bowed_arrow(
            origin,
            target,
            0.3,
            max(1.0, width * min(1, min(origin.width, origin.height) / 24)),
            style="crossing" if shapes.crosses(flow) else "",
            tip=shapes.flow_tip(flow["from_machine"], flow["to_machine"], flow["trips"]),
        )


def _step(step: Step, view: View, is_done: bool) -> Iterator[Markup]:
    if step.place is None:
        return
    place = view.box(step.place)
    if step.parks:
        yield svg.rect(*place, "parking", f"Lift {step.number}: park {step.change.machine} here")
        yield svg.tag("text", "P", x=place.centre[0], y=place.centre[1] + 4, class_="parked")
    elif step.origin is not None:
        origin = view.box(step.origin)
        if is_done:
            yield svg.rect(*origin, "left")
        tip = f"Lift {step.number}: {step.change}"
        if math.dist(origin.centre, place.centre) > 0.5 * min(origin.width, origin.height):
            yield shapes.bowed_arrow(origin.core, place.core, -0.12, 1.5, kind="move", tip=tip)
        else:  # it turns or shifts where it stands
            (x, y), reach = (place.x + place.width, place.y), 9
            yield shapes.curved_arrow(
                (x - reach, y),
                ((x - reach, y - 1.5 * reach), (x + 2 * reach, y - reach)),
                (x, y + reach),
                1.5,
                kind="move",
                tip=tip,
            )


def _titles(scene: Scene, view: View, colours: Colours) -> Iterator[Markup]:
    """A cell's name stands on a tab, at the corner where it hides least."""
    taken = [
        shapely.box(b.x, b.y, b.x + b.width, b.y + b.height)
        for b in map(view.box, footprints(scene.machines))
    ]
    for cell, rectangle in scene.cells.items():
        box, colour = view.box(rectangle), colours[cell]
        size = 10.0 if view.size[0] > 500 or view.unit > 30 else 8.0
        room = max(box.width, 30) * svg.FONT_SIZE / size
        title = cell_title(cell) if svg.text_width(cell_title(cell)) < room else svg.fitted(cell, room)
        width, height = svg.text_width(title) * size / svg.FONT_SIZE + 5, size + 2
        xs, bottom = (box.x, box.x + box.width - width), box.y + box.height
        spots = np.array([(x, y) for y in (box.y - height, bottom, box.y, bottom - height) for x in xs])
        tabs = shapely.box(*spots.T, *(spots + np.array([width, height])).T)
        tab, other = shapely.STRtree(taken).query(tabs)
        hidden = np.bincount(
            tab, shapely.area(shapely.intersection(tabs[tab], np.array(taken)[other])), len(tabs)
        )
        # Among other cells' machines it would seem to be theirs.
        best = int((hidden * np.repeat([2, 1], 4)).round().argmin())
        taken.append(tabs[best])
        x, y = spots[best].tolist()
        if title:
            yield svg.tag(
                "rect",
                x=x,
                y=y,
                width=width,
                height=height,
                rx=2,
                fill=colour.solid,
                tip=capital(cell_name(cell)),
            )
            yield svg.tag(
                "text",
                title,
                x=x + width / 2,
                y=y + size - 0.5,
                font_size=size,
                class_="tab",
                style=f"fill:{colour.text}",
            )
    for name, zone in scene.hall.zones.items():
        x, y = view.point(*shapely.get_coordinates(zone.normalize())[0])
        yield svg.tag("text", svg.fitted(name, 120), x=x + 3, y=y - 3, class_="zone-name")


def _docks(scene: Scene, view: View) -> Iterator[Markup]:
    hall = scene.hall
    for dock, receives, ships in zip(hall.docks, hall.receives, hall.ships, strict=True):
        (x, y), title = view.point(*dock), "DOCK" if receives and ships else "IN" if receives else "OUT"
        width = 6.5 * len(title) + 7
        yield svg.rect(x - width / 2, y - 6.5, width, 13, "dock", "Dock")
        yield svg.tag("text", title, x=x, y=y + 3, class_="dock-name")


def _axes(view: View) -> Iterator[Markup]:
    every = svg.round_step(TICK_SPACING / view.unit)
    left, bottom = view.point(*view.extent[:2])
    for axis in (0, 1):
        first, last = math.ceil(view.extent[axis] / every), math.floor(view.extent[axis + 2] / every + 1e-9)
        for value in np.arange(first, last + 1) * every:
            x, y = view.point(value, value)
            tick, at = (
                (f"M{svg.points((left, y))}h-4", (left - 6, y + 3))
                if axis
                else (f"M{svg.points((x, bottom))}v4", (x, bottom + 17))
            )
            yield svg.tag("path", d=tick, class_="tick")
            yield svg.tag("text", brief(value), x=at[0], y=at[1], class_="along-y" if axis else "along-x")
