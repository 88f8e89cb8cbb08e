"""A drawing, read and laid square: its figures by role, in metres from the corner of the hall."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from ezdxf.document import Drawing

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.base.cad import METRES, UNIT_CODES
from cellplan.cellcore.base.errors import input_error
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plant.settings.floor import FloorSettings
from cellplan.reading import limits
from cellplan.reading.drawing.document import TOO_MUCH
from cellplan.reading.drawing.figures import FigureReader, Figures, Label
from cellplan.reading.drawing.hall import hall_of
from cellplan.reading.drawing.layers import USUAL_WORDS, Layers
from cellplan.reading.drawing.shapes import direction, turned

SMALLEST_HALL, LARGEST_HALL = 2.0, 2000.0  # metres


@dataclass(frozen=True, eq=False)
class Frame:
    """Where the floor lies in a drawing."""

    unit: str
    origin: Floats  # in that unit
    angle: float


class Site:
    """A tiny drawing is enlarged, so that what counts as a hairline or a door still suits it."""

    def __init__(self, document: Drawing, path: Path, floor: FloorSettings, is_export: bool = False) -> None:
        """A drawing that cellplan exported has the usual layers, whatever `floor.layers` says."""
        layers = Layers(
            {} if is_export else floor.layers.model_dump(exclude_none=True), _hidden_layers(document)
        )
        self.path, self.floor, self.layers = path, floor, layers
        self.reader = FigureReader(document, path, lambda layer: bool(layers.roles(layer)))
        self._figures = self.reader.figures()
        self.layers_of = {role: layers.of(role, self.reader.objects) for role in USUAL_WORDS}
        drawn = [stroke.points for stroke in self._figures.all_strokes()]
        self._points = np.vstack(drawn or [np.zeros((1, 2))])
        span = float(np.ptp(self._points, axis=0).max())
        self.unit, self.unit_source = _unit(document, floor, span, path)
        is_tiny = 0 < span * METRES[self.unit] < SMALLEST_HALL
        self._scale = 50 / span if is_tiny else METRES[self.unit]
        self.to_plant = METRES[self.unit] / self._scale / METRES[floor.unit]

        self.frame = Frame(self.unit, self._points.min(axis=0), 0.0)
        self.hall_role = "outline" if self.layers_of["outline"] else "walls"
        self.hall, self.gap = None, 0.0
        near = self._placed(self._figures.on(self.layers_of[self.hall_role]))
        if found := hall_of(list(near.all_strokes()), self.hall_role == "walls"):
            self.hall, self.gap = found

    def hall_frame(self, angle: float | None = None) -> Frame:
        """The frame in which the hall stands square, with its lowest x and y at 0."""
        assert self.hall is not None
        ring = turned(shapely.get_coordinates(self.hall), self.frame.angle)
        angle = direction(ring) if angle is None else angle
        corner = turned(turned(ring, -angle).min(axis=0), angle)
        return Frame(self.unit, self.frame.origin + corner / self._scale, angle)

    def move_to(self, frame: Frame) -> None:
        old = self.frame
        origin = frame.origin * METRES[frame.unit] / METRES[self.unit]
        self.frame, shift = Frame(self.unit, origin, frame.angle), (old.origin - origin) * self._scale
        self.hall = self.hall and shapely.transform(
            self.hall, lambda points: turned(turned(points, old.angle) + shift, -frame.angle)
        )

    def move_to_fit(self, hall: shapely.Polygon) -> None:
        """With no outline drawn, keep the drawing's origin, unless that leaves its figures off the floor."""
        low, high = self._points.min(axis=0), self._points.max(axis=0)
        if hall.envelope.buffer(1.0).covers(shapely.multipoints(np.array([low, high]) * self._scale)):
            self.move_to(Frame(self.unit, np.zeros(2), 0.0))

    def of(self, role: str) -> Figures:
        return self._placed(self._figures.on(self.layers_of[role]))

    def labels(self, role: str) -> list[Label]:
        """The texts that may name things of this role: those on its layers, or on layers with no role."""
        others = {layer for layers in self.layers_of.values() for layer in layers} - self.layers_of[role]
        labels = [label for label in self._figures.all_labels() if label.layer not in others]
        return self._placed(Figures(labels=labels)).labels

    def lengths(self, values: Floats) -> Floats:
        """In the plant's unit."""
        return np.round(np.asarray(values) * self.to_plant, 6) + 0.0

    def layer_names(self) -> str:
        return listed((f"'{layer}'" for layer, _ in self.reader.objects.most_common()), 30) or "none"

    def within_limit(self, found: int, limit: int, what: str) -> None:
        limits.within_limit(found, limit, what, str(self.path), TOO_MUCH)

    def _placed(self, figures: Figures) -> Figures:
        origin, angle = self.frame.origin, self.frame.angle
        return figures.moved(
            lambda points: turned(points - origin, -angle) * self._scale, self._scale, -angle
        )


def _hidden_layers(document: Drawing) -> frozenset[str]:
    return frozenset(
        layer.dxf.name.casefold() for layer in document.layers if layer.is_off() or layer.is_frozen()
    )


def _unit(document: Drawing, floor: FloorSettings, span: float, path: Path) -> tuple[str, str]:
    """The drawing's unit, and how it is known."""
    # Version R12 has no unit; ezdxf would fill in metres.
    code = document.header.get("$INSUNITS", 0) if document.dxfversion > "AC1009" else 0
    stated = {code: unit for unit, code in UNIT_CODES.items()} | {21: "ft"}
    if floor.drawing_unit:
        return floor.drawing_unit, "as floor.drawing_unit says"
    if code in stated:
        return stated[code], "as it states"
    if code:
        raise input_error(f"its unit ($INSUNITS {code}) is none for a floor. Set floor.drawing_unit.", path)
    if span * METRES[floor.unit] > LARGEST_HALL:
        return "mm", "to judge by its size, as it states no unit (floor.drawing_unit sets one)"
    return floor.unit, "like the plant, as it states no unit (floor.drawing_unit sets one)"
