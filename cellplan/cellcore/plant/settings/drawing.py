"""Settings for a CAD drawing of the floor, and the record of what was read from it."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from cellplan.cellcore.base.errors import Fault
from cellplan.cellcore.plant.settings.section import OPERATOR_ONLY, Section, in_a_list

LengthUnit = Literal["mm", "cm", "dm", "m", "in", "ft", "yd"]
LayerNames = Annotated[
    tuple[str, ...] | None,
    BeforeValidator(lambda names: names if isinstance(names, list | tuple) else [names]),
]
_HOW_TO_READ = {"drawing", "drawing_unit", "unit", "layers"}
_ADDED = ("blocked", "docks")  # the user's own count as well; any other setting replaces the drawing's


class LayerSettings(Section):
    outline: LayerNames = None
    """The drawing's layer with the hall's outline. Each of these takes a name or a list; `*` is any text."""
    walls: LayerNames = None
    """The layers with walls. They give the outline, if no layer has that."""
    obstacles: LayerNames = None
    """The layers with columns, offices and other blocked areas."""
    aisles: LayerNames = None
    """The layers with aisles."""
    docks: LayerNames = None
    """The layers with docks."""
    zones: LayerNames = None
    """The layers with zones."""
    machines: LayerNames = None
    """The layers with today's machines. With `[]`, a kind of layer is not read."""
    cells: LayerNames = None
    """The layers with the borders of today's cells."""


class Drawn(Section):
    read_with: str
    unit: LengthUnit
    origin: tuple[float, float]  # where the floor's (0, 0) is in the drawing, in the drawing's unit
    angle: float  # of the floor's x axis in the drawing, in degrees
    content: dict[str, Any] = Field(default={})  # floor settings
    sizes: dict[str, tuple[float, float]] = Field(default={})  # width and depth, by machine


class DrawingSettings(Section):
    """What was drawn is kept apart from what the user set, so that either can be replaced alone.

    The floor's fields hold both together.
    """

    drawing: Annotated[str | None, OPERATOR_ONLY] = None
    """A DXF file with the hall and today's machines. The path starts from the plant's folder."""
    drawing_unit: LengthUnit | None = None
    """The drawing's unit, if it states none or a wrong one: `mm`, `cm`, `dm`, `m`, `in`, `ft` or `yd`."""
    unit: LengthUnit = "m"
    """The unit of the plant's own lengths. A drawing is converted to it."""
    layers: LayerSettings = LayerSettings()
    drawn: Annotated[Drawn | None, OPERATOR_ONLY] = None
    """What was read from the drawing. cellplan sets it, so that a store does not need the file."""

    @property
    def read_with(self) -> str:
        return self.model_dump_json(include=_HOW_TO_READ, exclude_defaults=True)

    @property
    def is_read(self) -> bool:
        """Whether `drawn` is what these settings ask for."""
        return self.drawn.read_with == self.read_with if self.drawn else self.drawing is None

    def unread_drawing(self) -> Iterator[Fault]:
        if not self.is_read:
            yield Fault(
                "floor.drawing, floor.layers and the floor's units apply when the drawing is read, and it "
                "was not read with these. Read it again: cellplan ingest DRAWING --store DIR --set KEY=VALUE"
            )

    @model_validator(mode="before")
    @classmethod
    def _with_drawn(cls, values: Any) -> Any:
        if not isinstance(values, Mapping) or not isinstance(values.get("drawn"), Mapping):
            return values
        joined = dict(values)
        for name, drawn in Drawn.model_validate(values["drawn"]).content.items():
            own = values.get(name)
            if name in _ADDED and isinstance(own, list | tuple):
                joined[name] = [*in_a_list(own), *drawn]
            elif isinstance(own, Mapping):
                joined[name] = {**drawn, **own}
            elif own is None:
                joined[name] = drawn
        return joined

    @model_serializer(mode="wrap")
    def _without_drawn(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        values = dict(serialize(self))
        for name, drawn in self.drawn.content.items() if self.drawn else ():
            if values.get(name) == drawn:
                del values[name]
            elif name in values and name in _ADDED:
                values[name] = values[name][: -len(drawn)]
            elif name in values and isinstance(drawn, Mapping):
                values[name] = {key: own for key, own in values[name].items() if own != drawn.get(key)}
        return values
