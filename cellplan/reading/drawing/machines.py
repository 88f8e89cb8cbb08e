"""The machines of a drawing: blocks and labelled shapes, matched to the plant's names."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.base.cad import CELL_TAG, COPY_TAG, MACHINE_TAG, block_name
from cellplan.reading.drawing.figures import Block, Figures, Label, Stroke
from cellplan.reading.drawing.shapes import closed_shapes, direction, turned

_NUMBERED = re.compile(r"(.+?)(?:\s*#\s*|[\s_./-]+|\s*\()([0-9]{1,4})\)?")
_NO_FOOTPRINT = re.compile("defpoints|clearance", re.IGNORECASE)

Name = tuple[str, int | None]
"""A machine of the plant, and the number of its copy if the label has one."""


class Names:
    """Finds the plant's machine in a label such as 'Lathe', 'LATHE #2' or 'Lathe-2'."""

    def __init__(self, machines: Iterable[str]) -> None:
        self.machines = list(machines)
        self._exact = set(self.machines)
        forms = (block_name, str)  # of two that fit, the later counts
        self._folded = {_folded(form(name)): name for form in forms for name in self.machines}

    def find(self, *texts: str) -> Name | None:
        """The first of the texts, or else of their lines, that names a machine."""
        for text in (*texts, *"\n".join(texts).splitlines()):
            if name := self._named(text):
                return name, None
            numbered = _NUMBERED.fullmatch(text.strip()) if len(text) < 300 else None
            if numbered and (name := self._named(numbered[1])):
                return name, int(numbered[2]) or None
        return None

    def _named(self, text: str) -> str | None:
        return text if text in self._exact else self._folded.get(_folded(text))


@dataclass(frozen=True, eq=False)
class Item:
    """Something that stands on the floor."""

    title: str  # as the drawing calls it
    name: Name | None
    centre: Floats
    size: Floats  # along its own axes
    angle: float
    is_block: bool = False
    cell: str | None = None

    @property
    def is_turned(self) -> bool:
        return round(self.angle / 90) % 2 == 1

    @property
    def is_askew(self) -> bool:
        return abs((self.angle + 45) % 90 - 45) > 0.5

    @property
    def shape(self) -> shapely.Polygon:
        corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * self.size / 2
        return shapely.Polygon(self.centre + turned(corners, self.angle))


def items_of(figures: Figures, labels: list[Label], names: Names, hall: BaseGeometry) -> list[Item]:
    """All that stands on the machines' layers. A shape takes the name of the label in it, or beside it."""
    blocks, loose = _blocks_and_loose_lines(figures, names)
    shapes = (shape for shape in closed_shapes(loose) if not shape.covers(hall))
    rings = (shapely.get_coordinates(shape.exterior) for shape in shapes)
    items = [*blocks, *(_item("", None, ring, direction(ring)) for ring in rings)]
    return _labelled(items, labels, names)


def copy_numbers(names: list[Name]) -> list[int]:
    """A label's number counts if it is free and the type has that many. 'Lathe 17' may name an asset."""
    counts, numbers = Counter(machine for machine, _ in names), [0] * len(names)
    taken: set[Name] = set()
    for place, (machine, copy) in enumerate(names):
        if copy and copy <= counts[machine] and (machine, copy) not in taken:
            numbers[place] = copy
            taken.add((machine, copy))
    for place in sorted(range(len(names)), key=lambda place: names[place][1] or 0):
        if not numbers[place]:
            machine = names[place][0]
            numbers[place] = next(n for n in range(1, len(names) + 1) if (machine, n) not in taken)
            taken.add((machine, numbers[place]))
    return numbers


def _blocks_and_loose_lines(figures: Figures, names: Names) -> tuple[list[Item], list[Stroke]]:
    """An item for each block, and the lines outside them. A block that groups machines is opened."""
    items, loose = list[Item](), list(figures.strokes)
    for block in figures.blocks:
        name = _name_of(block, names)
        inside = {names.find(label.text) for label in block.content.all_labels()} - {None}
        if not name and (len(inside) > 1 or any(_name_of(b, names) for b in block.content.all_blocks())):
            grouped, lines = _blocks_and_loose_lines(block.content, names)
            items += grouped
            loose += lines
            continue
        strokes = list(block.content.all_strokes())
        body = [stroke for stroke in strokes if not _NO_FOOTPRINT.search(stroke.layer)] or strokes
        if body:
            title = block.attributes.get(MACHINE_TAG) or block.name
            points, cell = np.vstack([stroke.points for stroke in body]), block.attributes.get(CELL_TAG)
            item = _item(title, name or next(iter(inside), None), points, block.angle)
            if item.size.min() > 0:
                items.append(replace(item, is_block=True, cell=cell or None))
    return items, loose


def _name_of(block: Block, names: Names) -> Name | None:
    others = (text for tag, text in block.attributes.items() if tag not in (CELL_TAG, COPY_TAG))
    name = names.find(block.attributes.get(MACHINE_TAG, ""), *others, block.name)
    copy = block.attributes.get(COPY_TAG, "")
    return (name[0], int(copy)) if name and re.fullmatch("[0-9]{1,4}", copy) else name


def _item(title: str, name: Name | None, points: Floats, angle: float) -> Item:
    upright = turned(points, -angle)
    low, high = upright.min(axis=0), upright.max(axis=0)
    return Item(title, name, turned((low + high) / 2, angle), high - low, angle)


def _labelled(items: list[Item], labels: list[Label], names: Names) -> list[Item]:
    named = [(label, names.find(label.text)) for label in labels]
    used: set[int] = set()
    for text, place, is_inside in _nearest_first(items, labels):
        (label, name), item = named[text], items[place]
        if text in used or (item.name and not item.is_block):
            continue
        if item.name:  # a block's own label must not name its neighbour
            used |= {text} if name and name[0] == item.name[0] else set()
        elif name:
            items[place] = replace(item, title=label.text, name=name)
            used.add(text)
        elif is_inside and not item.title:
            items[place] = replace(item, title=label.text)
    return items


def _nearest_first(items: list[Item], labels: list[Label]) -> Iterator[tuple[int, int, bool]]:
    """Each label with each item that it is in or beside, and whether it is in it."""
    if not items or not labels:
        return
    shapes = np.array([item.shape for item in items])
    points = np.asarray(shapely.points([label.point for label in labels]))
    reach = np.array([item.size.min() / 2 for item in items])
    place, text = shapely.STRtree(points).query(shapes, "dwithin", reach)
    apart = shapely.distance(shapes[place], points[text])
    off_centre = shapely.distance(shapely.centroid(shapes[place]), points[text])
    for pair in np.lexsort((off_centre, shapely.area(shapes[place]).round(6), apart)):
        yield int(text[pair]), int(place[pair]), bool(apart[pair] == 0)


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("_", " ").split())
