"""What the drawings of the shop share: machines as boxes, and flows as arrows by volume."""

import math
from typing import NamedTuple

from markupsafe import Markup

from cellplan.cellcore.plant.plant import SHARED_CELL
from cellplan.cellreport.charts.svg import LINE_HEIGHT, points, rect, tag, text, wrapped
from cellplan.cellreport.facts import Row
from cellplan.cellreport.palette import Colour
from cellplan.cellreport.words import amount, cell_name

Point = tuple[float, float]

THINNEST, THICKEST = 1.0, 7.0


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float

    @property
    def centre(self) -> Point:
        return self.x + self.width / 2, self.y + self.height / 2

    def inset(self, margin: float) -> "Box":
        return Box(self.x + margin, self.y + margin, self.width - 2 * margin, self.height - 2 * margin)

    @property
    def core(self) -> "Box":
        """The middle of the box, where arrows start and end."""
        return self.inset(0.3 * min(self.width, self.height))

    def edge_towards(self, point: Point) -> Point:
        (x, y), dx, dy = self.centre, point[0] - self.centre[0], point[1] - self.centre[1]
        reach = max(abs(dx) / self.width, abs(dy) / self.height, 1e-9) * 2
        return x + dx / reach, y + dy / reach


def machine_box(box: Box, copy: Row, colour: Colour) -> Markup:
    """`copy` is one of `Period.copies`."""
    x, y = box.centre
    lines = wrapped(copy["name"], box.width - 4, max(1, int(box.height // LINE_HEIGHT)))
    if any(line == "" or ("…" in line and len(line) < 5) for line in lines):
        lines = []  # too little is left to tell it by; the tip has its name
    marks = [rect(*box, "machine changed" if copy["change"] else "machine")]
    marks += [
        text(x, y + (index - (len(lines) - 1) / 2) * LINE_HEIGHT, line, "middle")
        for index, line in enumerate(lines)
    ]
    if change := copy["change"]:
        corner = box.x + box.width, box.y
        marks.append(tag("circle", cx=corner[0], cy=corner[1], r=7, class_="badge"))
        marks.append(text(*corner, "→" if change.action == "move" else "+", "middle on-dark"))
    return tag("g", *marks, class_=colour.name, tip=machine_tip(copy))


def machine_tip(copy: Row) -> str:
    change = copy["change"]
    return f"This period: {change}" if change else f"{copy['name']}, in {cell_name(copy['cell'])}"


def crosses(flow: Row) -> bool:
    """Trips to and from the shared machines do not count, as no plan avoids them."""
    return len({flow["from_cell"], flow["to_cell"]} - {SHARED_CELL}) == 2


def thickness(trips: float, most_trips: float) -> float:
    return THINNEST + (THICKEST - THINNEST) * trips / most_trips


def curved_arrow(start: Point, bends: tuple[Point, Point], end: Point, width: float, **look: str) -> Markup:
    neck, head = _arrowhead(bends[1], end, width)
    return _arrow(f"M{points(start)}C{points(*bends, neck)}", head, width, **look)


def bent_arrow(corners: list[Point], width: float, **look: str) -> Markup:
    neck, head = _arrowhead(corners[-2], corners[-1], width)
    return _arrow(f"M{points(*corners[:-1], neck)}", head, width, **look)


def bowed_arrow(origin: Box, target: Box, bow: float, width: float, **look: str) -> Markup:
    """From edge to edge, bowing to its left, so that the way back does not hide it."""
    (x1, y1), (x2, y2) = origin.centre, target.centre
    bend = ((x1 + x2) / 2 + (y2 - y1) * bow, (y1 + y2) / 2 - (x2 - x1) * bow)
    start, end = origin.edge_towards(bend), target.edge_towards(bend)
    bends = _between(start, bend, 2 / 3), _between(end, bend, 2 / 3)
    return curved_arrow(start, bends, end, width, **look)


def flow_tip(origin: str, target: str, trips: float) -> str:
    return f"{origin} → {target}: {amount(trips)} trips"


def flow_caption(shown: int, total: int, most_trips: float) -> str:
    if not total:
        return "Nothing travels in this period."
    scale = f"The thickest arrow is {amount(most_trips)} trips."
    return scale if shown == total else f"{scale} The {shown:,} largest of {total:,} flows are drawn."


def _between(start: Point, end: Point, share: float) -> Point:
    return start[0] + (end[0] - start[0]) * share, start[1] + (end[1] - start[1]) * share


def _arrowhead(behind: Point, tip: Point, width: float) -> tuple[Point, str]:
    """Where the shaft ends, and the head's corners."""
    distance = max(math.dist(behind, tip), 1e-9)
    dx, dy = (tip[0] - behind[0]) / distance, (tip[1] - behind[1]) / distance
    length, half = 5 + width, 2.5 + 0.7 * width
    x, y = tip[0] - dx * length, tip[1] - dy * length
    return (x, y), points(tip, (x - dy * half, y + dx * half), (x + dy * half, y - dx * half))


def _arrow(shaft: str, head: str, width: float, style: str = "", tip: str = "", kind: str = "flow") -> Markup:
    marks = tag("path", d=shaft, stroke_width=width), tag("polygon", points=head)
    return tag("g", *marks, class_=f"{kind} {style}", tip=tip)
