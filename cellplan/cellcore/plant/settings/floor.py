"""Settings for the shop floor."""

from typing import Annotated, Any, Self

import shapely
from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from cellplan.cellcore.plant.settings.drawing import DrawingSettings
from cellplan.cellcore.plant.settings.section import in_a_list

# Positions are worked out in millionths, which a float holds exactly up to about 9e9.
LONGEST_SIDE = 10**9

TOUCHING = 1e-5
"""Two lengths this close are equal: 0.1 + 0.2 does not reach past 0.3."""

Side = Annotated[float, Field(gt=0, le=LONGEST_SIDE)]

Numbers = tuple[float, ...]
Shape = Numbers | tuple[Numbers, ...]
"""A rectangle as x, y, width and depth, or a polygon as its corners."""


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple)


def _numbers(value: Any, count: int, form: str) -> Numbers:
    try:
        numbers = tuple(map(float, value)) if _is_list(value) else ()
    except (TypeError, ValueError):
        numbers = ()
    if len(numbers) != count or not all(0 <= number <= LONGEST_SIDE for number in numbers):
        raise ValueError(form)
    return numbers


def _polygon(value: Any) -> tuple[Numbers, ...]:
    form = "a polygon is three or more corners, each [x, y], with x and y from 0"
    if not _is_list(value) or len(value) < 3:
        raise ValueError(form)
    corners = tuple(_numbers(corner, 2, form) for corner in value)
    if not shapely.Polygon(corners).is_valid:
        raise ValueError("a polygon's sides may not cross or touch. List its corners in order round it")
    return corners


def _shape(value: Any) -> Shape:
    if _is_list(value) and any(map(_is_list, value)):
        return _polygon(value)
    form = "an area is [x, y, width, depth], with x and y from 0 and its sides above 0, or a polygon"
    area = _numbers(value, 4, form)
    if min(area[2:]) == 0:
        raise ValueError(form)
    return area


def _shapes(value: Any) -> Any:
    """Take a lone rectangle or polygon as the list's only entry."""
    has_corners = _is_list(value) and len(value) > 2
    is_polygon = has_corners and all(_is_list(each) and len(each) == 2 for each in value)
    return [value] if is_polygon else in_a_list(value)


def _aisle(value: Any) -> Numbers:
    form = "an aisle is [x1, y1, x2, y2], the two ends of its centre line, with x and y from 0"
    line = _numbers(value, 4, form)
    if line[:2] == line[2:]:
        raise ValueError(form)
    return line


def _dock(value: Any) -> tuple[float | str, ...]:
    form = 'a dock is [x, y], [x, y, "in"] or [x, y, "out"], with x and y from 0'
    if not _is_list(value) or list(value[2:]) not in ([], ["in"], ["out"]):
        raise ValueError(form)
    return (*_numbers(value[:2], 2, form), *value[2:])


_AS_IT_IS = PlainSerializer(lambda value: value)
Area = Annotated[Shape, PlainValidator(_shape), _AS_IT_IS]
Aisle = Annotated[Numbers, PlainValidator(_aisle), _AS_IT_IS]
Dock = Annotated[tuple[float | str, ...], PlainValidator(_dock), _AS_IT_IS]


class FloorSettings(DrawingSettings):
    width: Side | None = None
    """The floor's extent along x. With `floor.depth`, it gives every machine a position."""
    depth: Side | None = None
    """The floor's extent along y."""
    outline: Annotated[tuple[Numbers, ...], PlainValidator(_polygon), _AS_IT_IS] | None = None
    """The corners of a floor that is no rectangle, in order: a list of `[x, y]`. It replaces width and
    depth."""
    blocked: Annotated[tuple[Area, ...], BeforeValidator(_shapes)] = ()
    """Columns, pits and offices, where no machine may stand. Each is `[x, y, width, depth]`, or a polygon
    as a list of `[x, y]`."""
    turns: bool = False
    """Machines may stand at 90°, unless their own `turns` says no."""
    aisle_width: Side | None = None
    """The width of the aisles. With no `floor.aisles`, cellplan leaves aisles between the cells."""
    aisles: Annotated[tuple[Aisle, ...], BeforeValidator(in_a_list)] = ()
    """The centre lines of the aisles that stay: a list of `[x1, y1, x2, y2]`."""
    docks: Annotated[tuple[Dock, ...], BeforeValidator(in_a_list)] = ()
    """Where material arrives and leaves: a list of `[x, y]`. One that only receives is `[x, y, "in"]`, and
    one that only ships is `[x, y, "out"]`."""
    zones: dict[str, Area] = Field(default={})
    """Named areas, as in `crane = [0, 0, 20, 12]`. A machine's `zone` confines it to one."""

    @property
    def given(self) -> bool:
        return self.outline is not None or (self.width is not None and self.depth is not None)

    @property
    def size(self) -> tuple[float, float]:
        """The highest x and y on the floor."""
        if self.outline:
            return max(x for x, _ in self.outline), max(y for _, y in self.outline)
        return self.width or 0.0, self.depth or 0.0

    @property
    def leaves_aisles(self) -> bool:
        return self.aisle_width is not None and not self.aisles

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if not self.is_read:
            return self  # the drawing will give the rest
        parts = (self.width, self.depth, self.blocked, self.turns, self.aisle_width, self.docks, self.zones)
        if not self.given and (self.aisles or any(parts)):
            raise ValueError("a floor needs both floor.width and floor.depth, or floor.outline")
        if self.aisles and self.aisle_width is None:
            raise ValueError("floor.aisles needs floor.aisle_width")
        for way, other, does in (("in", "out", "ships"), ("out", "in", "receives")):
            if self.docks and all(way in dock for dock in self.docks):
                raise ValueError(f'no dock {does}. Add one that is "{other}", or one that is just [x, y]')
        return self
