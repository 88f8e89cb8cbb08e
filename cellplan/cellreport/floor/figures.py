"""Which pictures of a period's floor are shown, at what size: in the report, and in an SVG file."""

import re
import textwrap
from collections.abc import Iterator
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from cellplan.cellreport.charts import shapes, svg
from cellplan.cellreport.floor.geometry import footprints
from cellplan.cellreport.floor.order import Step
from cellplan.cellreport.floor.picture import MARGIN, View, floor_marks, type_size
from cellplan.cellreport.floor.scene import Scene, extent
from cellplan.cellreport.palette import Colours, cell_colours
from cellplan.cellreport.words import amount

PAGE_WIDTH, HALF_WIDTH, SHEET_WIDTH, HEIGHT = 960, 470, 1300, 860
LARGEST_MACHINE = 116  # pixels, for the machine of median size
READABLE_TYPE = 8.5
MOST_ARROWS_ON_THE_PLAN = 10


class FloorFigures(NamedTuple):
    """`before` stands beside `planned`. Where that makes them too small to read, `large` follows."""

    planned: svg.Canvas
    before: svg.Canvas | None
    large: svg.Canvas | None
    titles: tuple[str, str]
    caption: str


def floor_figures(scene: Scene, colours: Colours) -> FloorFigures:
    def canvas(shown: Scene, view: View, with_flows: bool = True) -> svg.Canvas:
        marks = floor_marks(shown, view, colours, _arrows(shown, scene), with_flows)
        return svg.canvas(*view.size, f"The floor, to scale: {shown.title}", [marks])

    whole = _view(scene, PAGE_WIDTH)
    if not _is_readable(scene, whole):  # a crowded floor is drawn larger than the page, which shrinks it
        whole = _view(scene, PAGE_WIDTH / svg.SMALLEST_SCALE)
    if scene.before is None:
        return FloorFigures(
            canvas(scene, whole), None, None, ("", scene.title), " ".join(_caption(scene, whole))
        )
    half = _view(scene, HALF_WIDTH)
    fits = _is_readable(scene, half) or whole.unit < 1.3 * half.unit
    return FloorFigures(
        canvas(scene, half, fits),
        canvas(scene.before, half, fits),
        None if fits else canvas(scene, whole),
        (scene.before.title, scene.title),
        " ".join(_caption(scene, half)),
    )


def floor_svg(scene: Scene) -> str:
    """One sheet that needs no other file."""
    view, colours, run = _view(scene, SHEET_WIDTH), cell_colours(scene.facts.cells), scene.facts.run
    scenes, (width, height) = [scene.before, scene] if scene.before else [scene], view.size
    marks = []
    for place, shown in enumerate(scenes):
        title = svg.tag("text", shown.title, x=MARGIN, y=0, class_="title")
        picture = floor_marks(shown, view, colours, _arrows(shown, scene))
        marks.append(svg.tag("g", title, picture, transform=f"translate({svg.number(place * width)} 34)"))
    width = max(width * len(scenes), 480)
    name = ", ".join(filter(None, [run["plant"], f"run {run['run_id']}"]))
    lines = [*textwrap.wrap(" ".join(_caption(scene, view)), int((width - 2 * MARGIN) / 6.6)), name]
    marks += (svg.tag("text", line, x=MARGIN, y=height + 46 + 17 * row) for row, line in enumerate(lines))
    height += 56 + 17 * len(lines)
    sheet = svg.tag(
        "svg",
        svg.tag("style", (files("cellplan.cellreport") / "templates" / "floor.css").read_text("utf-8")),
        svg.tag("rect", width="100%", height="100%", fill="#fff"),
        svg.tag("g", *marks, class_="floor"),
        xmlns="http://www.w3.org/2000/svg",
        width=float(width),
        height=float(height),
        viewBox=f"0 0 {svg.number(width)} {svg.number(height)}",
        font_family="Helvetica, Arial, sans-serif",
        font_size=12,
    )
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", "\ufffd", str(sheet))  # XML has no such letters


def _view(scene: Scene, width: float) -> View:
    scenes = [scene, scene.before] if scene.before else [scene]
    around, rectangles = extent(scenes), footprints(scene.machines)
    room = np.array([width - 1.5 * MARGIN, HEIGHT * max(1, width / PAGE_WIDTH)]) / (around[2:] - around[:2])
    usual = np.median((rectangles[:, 2:] - rectangles[:, :2]).max(axis=1))
    most_trips = max(shown.most_trips for shown in scenes)
    return View(around, float(min(*room, LARGEST_MACHINE / usual)), most_trips)


def _is_readable(scene: Scene, view: View) -> bool:
    boxes = map(view.box, footprints(scene.machines))
    sizes = [type_size(machine["name"], box)[0] for machine, box in zip(scene.machines, boxes, strict=True)]
    return bool(np.quantile(sizes, 0.1) >= READABLE_TYPE)


def _arrows(shown: Scene, planned: Scene) -> list[Step]:
    """Many arrows would hide the plan, so then they go on the floor that it replaces."""
    is_busy = planned.before is not None and len(planned.moves) > MOST_ARROWS_ON_THE_PLAN
    return planned.steps if is_busy != (shown is planned) else []


def _caption(scene: Scene, view: View) -> Iterator[str]:
    floor = scene.hall.settings
    yield f"To scale{f', in {floor.unit}' if floor.drawn or 'unit' in floor.model_fields_set else ''}."
    if view.most_trips:
        yield f"The bands on the aisles show their traffic; the widest is {amount(view.most_trips)} trips."
        if scene.before and scene.before.period is None and scene.before.aisles:
            yield "Today’s traffic is for the same demand."
    if scene.moves:
        yield "Each red arrow is a move."
    if any(step.parks and step.place is not None for step in scene.steps):
        yield "P is a place to park a machine."
    if flows := [flow for flow, _, _ in scene.main_flows]:
        between = ", and dark ones go from one cell to another" * any(map(shapes.crosses, flows))
        yield f"Grey arrows are trips{' within a cell' * bool(scene.aisles)}{between}."
        yield shapes.flow_caption(len(flows), len(scene.flows), flows[0]["trips"])
