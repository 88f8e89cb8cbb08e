"""The fixed features of the floor: its outline, obstacles, zones, docks and marked aisles."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from cellplan.cellcore.base.arrays import Bools, Floats
from cellplan.cellcore.plant.aisles import Aisles
from cellplan.cellcore.plant.settings.floor import FloorSettings, Shape

STEPS_IN_A_SLANT = 8


@dataclass(frozen=True, eq=False)
class Hall:
    settings: FloorSettings

    @cached_property
    def outline(self) -> shapely.Polygon:
        return polygon(self.settings.outline or (0, 0, *self.settings.size))

    @cached_property
    def obstacles(self) -> list[shapely.Polygon]:
        """The blocked areas that reach into the outline."""
        areas = map(polygon, self.settings.blocked)
        return [area for area in areas if area.intersection(self.outline).area > 0]

    @cached_property
    def usable(self) -> BaseGeometry:
        """The outline without the obstacles."""
        return self.outline.difference(shapely.union_all(self.obstacles))

    @cached_property
    def has_slants(self) -> bool:
        return not all(map(_is_square_cornered, [self.outline, *self.obstacles]))

    @cached_property
    def zones(self) -> dict[str, shapely.Polygon]:
        return {name: polygon(shape) for name, shape in self.settings.zones.items()}

    def zone_named(self, name: object) -> str | None:
        """Return the zone's name as the settings spell it."""
        names = {zone.casefold(): zone for zone in self.zones}
        return name if name in self.zones else names.get(str(name).casefold())

    @cached_property
    def docks(self) -> Floats:
        """[dock, axis]."""
        return np.array([dock[:2] for dock in self.settings.docks], float).reshape(-1, 2)

    @property
    def receives(self) -> Bools:
        """[dock]."""
        return np.array(["out" not in dock for dock in self.settings.docks], bool)

    @property
    def ships(self) -> Bools:
        return np.array(["in" not in dock for dock in self.settings.docks], bool)

    @cached_property
    def aisles(self) -> Aisles | None:
        """The aisles that are given."""
        lines, width = self.settings.aisles, self.settings.aisle_width
        return Aisles.of(np.array(lines, float), width) if lines and width else None


def hall_of(settings: FloorSettings) -> Hall:
    """Equal settings give the same hall, so that its geometry is worked out once."""
    return _halls(_Key(settings.model_dump_json(), settings))


@dataclass(frozen=True)
class _Key:
    text: str
    settings: FloorSettings = field(compare=False)


@lru_cache(maxsize=8)
def _halls(key: _Key) -> Hall:
    return Hall(key.settings)


def covering_rectangles(shape: BaseGeometry) -> Floats:
    """[rectangle, side]: the shape, cut into strips along y. A slanted side is covered by steps."""
    rectangles = []
    for piece in _polygons(shape):
        left, front, right, back = piece.bounds
        cuts = np.unique(shapely.get_coordinates(piece)[:, 0])
        if not _is_square_cornered(piece) and len(cuts) > STEPS_IN_A_SLANT:  # such as a round column
            cuts = np.linspace(left, right, STEPS_IN_A_SLANT + 1)
        for strip in _strips(piece, cuts, front, back):
            is_whole = _is_square_cornered(strip) or len(cuts) > STEPS_IN_A_SLANT
            steps = np.linspace(strip.bounds[0], strip.bounds[2], 2 if is_whole else STEPS_IN_A_SLANT + 1)
            rectangles += [step.bounds for step in _strips(strip, steps, front, back)]
    return np.array(rectangles).reshape(-1, 4)


def _strips(shape: shapely.Polygon, cuts: Floats, front: float, back: float) -> list[shapely.Polygon]:
    strips = [shapely.box(left, front, right, back) for left, right in pairwise(cuts)]
    return _polygons(shapely.intersection(shape, strips))


def _polygons(shapes: BaseGeometry | np.ndarray) -> list[shapely.Polygon]:
    return [part for part in shapely.get_parts(shapes) if part.area > 0]


def _is_square_cornered(shape: shapely.Polygon) -> bool:
    sides = (np.diff(ring.coords, axis=0) for ring in shapely.get_rings(shape))
    return all((side == 0).any(axis=1).all() for side in sides)


def polygon(shape: Shape) -> shapely.Polygon:
    numbers = np.array(shape, float)
    if numbers.ndim == 2:
        return shapely.Polygon(numbers)
    x, y, width, depth = map(float, numbers)
    return shapely.box(x, y, x + width, y + depth)
