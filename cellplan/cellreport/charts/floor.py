"""The floor from above: cells, machines and the flows between them."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from markupsafe import Markup

from cellplan.cellcore.plant.plant import SHARED_CELL
from cellplan.cellreport.charts import shapes, svg
from cellplan.cellreport.charts.shapes import Box
from cellplan.cellreport.facts import Row, rows_of
from cellplan.cellreport.palette import Colours
from cellplan.cellreport.period import Period
from cellplan.cellreport.words import capital, cell_name

MOST_FLOWS, MOST_TICKS = 30, 20
ROOM_FOR_A_NAME, ROOM_FOR_A_TITLE = 70, 56
BOW = 0.32  # enough for an arrow to clear a machine that stands in its way
WIDTH, HEIGHT, LARGEST_UNIT, MARGIN = 920, 860, 116, 28


@dataclass(frozen=True)
class _Floor:
    """x runs to the right and y upwards, as on a drawing."""

    width: float
    depth: float

    @property
    def unit(self) -> float:
        """A crowded floor is drawn larger than the page, which shrinks it, and its names with it."""
        fitting = min(WIDTH / self.width, HEIGHT / self.depth)
        return min(max(fitting, min(ROOM_FOR_A_NAME, fitting / svg.SMALLEST_SCALE)), LARGEST_UNIT)

    def box(self, x: float, y: float, width: float, depth: float) -> Box:
        unit = self.unit
        return Box(MARGIN + x * unit, 2 + (self.depth - y - depth) * unit, width * unit, depth * unit)


def has_floor(period: Period) -> bool:
    return bool(period.copies) and all(None not in (copy["x"], copy["y"]) for copy in period.copies)


def floor_drawing(period: Period, colours: Colours) -> svg.Drawing:
    settings, cells = period.facts.settings.get("floor", {}), period.facts.tables["cells"]
    floor = _Floor(
        max(settings.get("width", 1), (cells["x"] + cells["width"]).max()),
        max(settings.get("depth", 1), (cells["y"] + cells["depth"]).max()),
    )
    whole = floor.box(0, 0, floor.width, floor.depth)
    marks = [svg.rect(*whole, "ground"), *_axes(floor)]

    boxes: dict[tuple[str, str], Box] = {}
    labels, machines = [], []
    for cell, line in period.lines.items():
        footprints = [floor.box(copy["x"], copy["y"], copy["width"], copy["depth"]) for copy in line]
        areas = _areas(cell, footprints)
        marks += (svg.rect(*area.inset(1.5), f"area {colours[cell].name}") for area in areas)
        first = min(footprints, key=lambda footprint: (footprint.y, footprint.x))
        title = svg.fitted(capital(cell_name(cell).removeprefix("the ")), first.width - 6)
        if min(first.width, first.height) >= ROOM_FOR_A_TITLE:
            labels.append(svg.text(first.x + 5, first.y + 9, title, "strong small halo"))
        elif cell != SHARED_CELL and (name := svg.fitted(cell, areas[0].width)):
            labels.append(svg.text(*areas[0].centre, name, "strong middle halo"))
        for copy, footprint in zip(line, footprints, strict=True):
            box = _machine_box(footprint, copy["name"])
            boxes.setdefault((copy["machine"], cell), box)
            machines.append(shapes.machine_box(box, copy, colours[cell]))

    marks += _blocked(floor, settings.get("blocked", ()))
    flows = rows_of(period.flows.head(MOST_FLOWS))
    most_trips = flows[0]["trips"] if flows else 0
    marks += [*_arrows(flows, boxes, most_trips), *machines, *labels]
    caption = "Dark arrows are trips from one cell to another. " if any(map(shapes.crosses, flows)) else ""
    caption += shapes.flow_caption(len(flows), len(period.flows), most_trips)
    size = whole.x + whole.width + 10, whole.y + whole.height + MARGIN
    return svg.Drawing(svg.canvas(*size, "The floor, with its machines and flows", marks), caption)


def _blocked(floor: _Floor, areas: Iterable[list[float]]) -> Iterator[Markup]:
    for x, y, width, depth in areas:
        box = floor.box(x, y, min(width, floor.width - x), min(depth, floor.depth - y))
        if box.width > 0 and box.height > 0:
            yield svg.rect(*box, "blocked", "Blocked")
            if box.width > 60 and box.height > 16:
                yield svg.text(*box.centre, "blocked", "middle small")


def _axes(floor: _Floor) -> Iterator[Markup]:
    """Each number stands at the middle of the unit that starts there."""
    every = max(math.ceil(max(floor.width, floor.depth) / MOST_TICKS), math.ceil(24 / floor.unit))
    for x in range(0, math.ceil(floor.width), every):
        tile = floor.box(x, 0, 1, 1)
        yield svg.text(tile.centre[0], tile.y + tile.height + 12, str(x), "middle faint")
    for y in range(0, math.ceil(floor.depth), every):
        yield svg.text(MARGIN - 6, floor.box(0, y, 1, 1).centre[1], str(y), "end faint")


def _areas(cell: str, footprints: list[Box]) -> list[Box]:
    """A cell is the rectangle around its machines; shared machines stand anywhere."""
    if cell == SHARED_CELL:
        return footprints
    left, top = min(footprint.x for footprint in footprints), min(footprint.y for footprint in footprints)
    right, bottom = (
        max(footprint.x + footprint.width for footprint in footprints),
        max(footprint.y + footprint.height for footprint in footprints),
    )
    return [Box(left, top, right - left, bottom - top)]


def _machine_box(footprint: Box, name: str) -> Box:
    """A box inside the footprint that leaves room for the arrows, widened for the name if possible."""
    margin = min(0.26 * min(footprint.width, footprint.height), 32)
    box = footprint.inset(margin)
    growth = max(0, min(svg.text_width(name) + 6, footprint.width * 0.8) - box.width)
    return Box(box.x - growth / 2, box.y, box.width + growth, box.height)


def _arrows(flows: list[Row], boxes: dict[tuple[str, str], Box], most_trips: float) -> Iterator[Markup]:
    for flow in reversed(flows):
        origin, target = (boxes.get((flow[f"{end}_machine"], flow[f"{end}_cell"])) for end in ("from", "to"))
        if origin and target:
            yield shapes.bowed_arrow(
                origin,
                target,
                BOW,
                shapes.thickness(flow["trips"], most_trips),
                style="crossing" if shapes.crosses(flow) else "",
                tip=shapes.flow_tip(flow["from_machine"], flow["to_machine"], flow["trips"]),
            )
