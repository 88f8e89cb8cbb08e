"""A drawing as plain figures, seen from above: lines, texts, and blocks that hold more of them."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from ezdxf import path as paths
from ezdxf.document import Drawing
from ezdxf.entities.dxfentity import DXFEntity
from ezdxf.entities.insert import Insert
from ezdxf.entities.mtext import MText
from ezdxf.entities.polygon import DXFPolygon
from ezdxf.entities.spline import Spline
from ezdxf.entities.text import Text
from ezdxf.math import Matrix44

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.base.cad import from_cad_text
from cellplan.cellcore.base.errors import input_error
from cellplan.reading import limits
from cellplan.reading.drawing.document import SAVE_AGAIN, TOO_MUCH

LINES_OF_A_CURVE = 4  # for a quarter of a circle
LONGEST_SPLINE = 200  # a longer one is taken by its points, as fitting it is slow
FARTHEST = 1e13
_DRAWN = {"LINE", "LWPOLYLINE", "POLYLINE", "CIRCLE", "ARC", "ELLIPSE", "SPLINE", "SOLID", "TRACE", "3DFACE"}
_ANNOTATIONS = {"ATTDEF", "DIMENSION", "ARC_DIMENSION", "LEADER", "MULTILEADER", "WIPEOUT"}

Move = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Stroke:
    """A line through its points. A closed one ends where it starts."""

    layer: str
    points: Floats
    width: float = 0.0


@dataclass(frozen=True, eq=False)
class Label:
    layer: str
    text: str
    point: Floats


@dataclass(frozen=True, eq=False)
class Figures:
    strokes: list[Stroke] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    blocks: list["Block"] = field(default_factory=list)

    def all_strokes(self) -> Iterator[Stroke]:
        yield from self.strokes
        for block in self.blocks:
            yield from block.content.all_strokes()

    def all_labels(self) -> Iterator[Label]:
        yield from self.labels
        for block in self.blocks:
            yield from block.content.all_labels()

    def all_blocks(self) -> Iterator["Block"]:
        for block in self.blocks:
            yield block
            yield from block.content.all_blocks()

    def on(self, layers: set[str]) -> "Figures":
        """What is on these layers. A block on another layer is opened, as it may hold some of it."""
        found = Figures(
            [stroke for stroke in self.strokes if stroke.layer in layers],
            [label for label in self.labels if label.layer in layers],
        )
        for block in self.blocks:
            if block.layer in layers:
                found.blocks.append(block)
            else:
                found.extend(block.content.on(layers))
        return found

    def extend(self, more: "Figures") -> None:
        self.strokes.extend(more.strokes)
        self.labels.extend(more.labels)
        self.blocks.extend(more.blocks)

    def moved(self, move: Move, scale: float, turn: float) -> "Figures":
        """`move` scales lengths by `scale`, and turns directions by `turn` degrees."""
        return Figures(
            [Stroke(stroke.layer, move(stroke.points), stroke.width * scale) for stroke in self.strokes],
            [Label(label.layer, label.text, move(label.point)) for label in self.labels],
            [
                replace(block, angle=block.angle + turn, content=block.content.moved(move, scale, turn))
                for block in self.blocks
            ],
        )


@dataclass(frozen=True, eq=False)
class Block:
    layer: str
    name: str
    attributes: dict[str, str]  # by tag, in capitals
    angle: float  # of its own x axis, in degrees
    content: Figures


class FigureReader:
    """Reads the lines on the wanted layers and in their blocks, and the texts on all layers."""

    def __init__(self, document: Drawing, path: Path, is_wanted: Callable[[str], bool]) -> None:
        self.objects: Counter[str] = Counter()  # by layer
        self.unread: Counter[str] = Counter()  # the kinds of object on wanted layers that have no lines
        self.external: set[str] = set()  # the blocks that stand for other files
        self._document, self._path, self._is_wanted = document, path, is_wanted
        self._lines: dict[int, list[Floats]] = {}
        self._points = 0

    def figures(self) -> Figures:
        return self._read(self._document.modelspace(), Matrix44(), "0", in_wanted=False)

    def _read(
        self, entities: Iterable[DXFEntity], to_world: Matrix44, parent: str, in_wanted: bool
    ) -> Figures:
        found, matrix = Figures(), np.array(list(to_world.rows()))
        for entity in entities:
            kind = entity.dxftype()
            if not entity.dxf.is_supported("layer") or entity.dxf.get("invisible"):
                continue
            # In a block, what is on layer 0 takes the layer of the block.
            layer = parent if entity.dxf.layer == "0" else from_cad_text(entity.dxf.layer)
            is_wanted = in_wanted or self._is_wanted(layer)
            self.objects[layer] += 1
            if isinstance(entity, Insert):
                for insert in entity.multi_insert() if entity.mcount > 1 else [entity]:
                    found.blocks.extend(self._block(insert, to_world, layer, is_wanted))
            elif kind in _ANNOTATIONS:
                continue
            elif isinstance(entity, Text | MText):
                found.labels.append(Label(layer, _text(entity), self._placed(_anchor(entity), matrix)))
            elif is_wanted:
                width = _width(entity) * math.hypot(*matrix[0, :2])
                lines = self._lines_of(entity)
                found.strokes.extend(Stroke(layer, self._placed(line, matrix), width) for line in lines)
        return found

    def _block(self, insert: Insert, to_world: Matrix44, layer: str, is_wanted: bool) -> Iterator[Block]:
        definition = self._document.blocks.get(insert.dxf.name)
        if definition is None:
            self.unread["blocks with no definition"] += is_wanted
        elif definition.block_record.is_xref and not len(definition):
            self.external.add(insert.dxf.name)
        else:
            matrix = insert.matrix44() * to_world
            yield Block(
                layer,
                from_cad_text(self._true_name(insert.dxf.name)),
                {attribute.dxf.tag.upper(): _text(attribute) for attribute in insert.attribs},
                matrix.ux.angle_deg,
                self._read(definition, matrix, layer, is_wanted),
            )

    def _true_name(self, name: str) -> str:
        """A dynamic block that was stretched or flipped is stored under a name such as *U12."""
        record = self._document.blocks[name].block_record
        if record.has_xdata("AcDbBlockRepBTag"):
            handle = record.get_xdata("AcDbBlockRepBTag").get_first_value(1005, "")
            if original := self._document.entitydb.get(handle):
                return str(original.dxf.name)
        return name

    def _lines_of(self, entity: DXFEntity) -> list[Floats]:
        if id(entity) not in self._lines:
            self._lines[id(entity)] = [line for line in map(np.array, _lines(entity)) if len(line)]
        if not self._lines[id(entity)]:
            self.unread[entity.dxftype()] += 1
        return self._lines[id(entity)]

    def _placed(self, points: Floats, matrix: Floats) -> Floats:
        self._points += points.size // 3
        if self._points > limits.DRAWING_POINTS:
            message = f"its floor has more than {limits.DRAWING_POINTS:,} points. Draw the machines simpler."
            raise input_error(f"{message} {TOO_MUCH}", self._path)
        with np.errstate(all="ignore"):
            placed = points @ matrix[:3, :2] + matrix[3, :2]
        if not np.abs(placed).max() < FARTHEST:
            raise input_error(
                f"it has a point that is no number, or is too far out. {SAVE_AGAIN}", self._path
            )
        return placed


def _lines(entity: DXFEntity) -> Iterator[list[tuple[float, ...]]]:
    if entity.dxftype() == "POINT":
        yield [entity.dxf.location.xyz]
    elif (
        isinstance(entity, Spline)
        and max(len(entity.fit_points), len(entity.control_points)) > LONGEST_SPLINE
    ):
        yield [
            tuple(point) for point in (entity.fit_points if len(entity.fit_points) else entity.control_points)
        ]
    elif isinstance(entity, DXFPolygon):
        for path in paths.from_hatch(entity):
            yield [point.xyz for point in path.approximate(LINES_OF_A_CURVE)]
    elif entity.dxftype() in _DRAWN and not _is_mesh(entity):
        yield [point.xyz for point in paths.make_path(entity).approximate(LINES_OF_A_CURVE)]


def _is_mesh(entity: DXFEntity) -> bool:
    return bool(getattr(entity, "is_polygon_mesh", False) or getattr(entity, "is_poly_face_mesh", False))


def _width(entity: DXFEntity) -> float:
    name = {"LWPOLYLINE": "const_width", "POLYLINE": "default_start_width"}.get(entity.dxftype())
    return float(entity.dxf.get(name, 0)) if name else 0.0


def _text(entity: Text | MText) -> str:
    return from_cad_text(str(entity.plain_text())).strip()


def _anchor(entity: Text | MText) -> Floats:
    if isinstance(entity, MText):
        return np.array(entity.dxf.insert.xyz)
    return np.array(entity.ocs().to_wcs(entity.get_placement()[1]).xyz)
