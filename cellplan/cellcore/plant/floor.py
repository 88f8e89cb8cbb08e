"""Rectangles on the floor. Each is a row of (left, front, right, back): its lowest and highest x and y."""

import numpy as np
import shapely

from cellplan.cellcore.base.arrays import Bools, Floats, Ints
from cellplan.cellcore.plant.hall import covering_rectangles, polygon
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.plant.settings.floor import TOUCHING


def floor_size(plant: Plant) -> Floats:
    return np.array(plant.settings.floor.size, dtype=float)


def machine_sizes(plant: Plant) -> Floats:
    """[machine, axis]."""
    return np.column_stack([plant.machines.width, plant.machines.depth])


def blocked_areas(plant: Plant) -> Floats:
    """Return rectangles that cover all of the floor on which no machine may stand."""
    given = [area for area in plant.settings.floor.blocked if np.ndim(area) == 1]
    areas = np.array(given, dtype=float).reshape(-1, 4)
    areas = np.hstack([areas[:, :2], np.minimum(areas[:, :2] + areas[:, 2:], floor_size(plant))])
    shapes = [polygon(area) for area in plant.settings.floor.blocked if np.ndim(area) == 2]
    whole = shapely.box(0, 0, *floor_size(plant))
    barred = [whole.difference(plant.hall.outline), *(whole.intersection(shape) for shape in shapes)]
    return np.vstack([areas[(areas[:, :2] < areas[:, 2:]).all(axis=1)], *map(covering_rectangles, barred)])


def footprints(plant: Plant, machine: Ints, x: Floats, y: Floats, rotation: Floats | None = None) -> Floats:
    corners, rotation = np.column_stack([x, y]), np.zeros(len(x)) if rotation is None else rotation
    return np.hstack([corners, corners + standing_sizes(plant, machine, rotation)])


def standing_sizes(plant: Plant, machine: Ints, rotation: Floats) -> Floats:
    """[copy, axis]: the extent along x and y."""
    sizes = machine_sizes(plant)[machine]
    return np.where(is_crosswise(rotation)[:, None], sizes[:, ::-1], sizes)


def is_crosswise(rotation: Floats) -> Bools:
    """Whether a machine at that rotation has its width along y."""
    return np.asarray(rotation % 180 == 90)


def grown(rectangles: Floats, margin: float | Floats) -> Floats:
    return np.asarray(rectangles + np.multiply.outer(margin, [-1, -1, 1, 1]))


def gaps(first: Floats, second: Floats) -> Floats:
    """[first, second]: the free room between them, along x or y. It is below 0 where they overlap."""
    along_x, along_y = (
        np.maximum.outer(first[:, axis], second[:, axis])
        - np.minimum.outer(first[:, axis + 2], second[:, axis + 2])
        for axis in range(2)
    )
    return np.asarray(np.maximum(along_x, along_y))


def boxes(rectangles: Floats) -> np.ndarray:
    """Return the rectangles as shapes, a hair smaller, so that what only touches them misses them."""
    return np.asarray(shapely.box(*grown(rectangles, -TOUCHING).T))


def hall_features(plant: Plant) -> list[str]:
    """Name what the plant uses beyond a floor on which machines may touch and never turn."""
    floor, machines = plant.settings.floor, plant.machines
    used = {
        "floor.aisles" if floor.aisles else "floor.aisle_width": floor.aisle_width,
        "floor.docks": floor.docks,
        "floor.turns" if floor.turns else "the machines' turns": machines.turns.any(),
        "the machines' clearance": machines.clearance.any(),
        "floor.zones": any(machines.zone),
        "the layout's rotation": plant.today.rotation.any(),
    }
    return [name for name, is_used in used.items() if is_used and floor.given]


def outline(rectangles: Floats) -> Floats:
    """Return the bounding rectangle. A cell is the bounding rectangle of its machines."""
    return np.concatenate([np.fmin.reduce(rectangles[:, :2]), np.fmax.reduce(rectangles[:, 2:])])


def overlaps(first: Floats, second: Floats) -> Bools:
    """[first, second]. Rectangles may touch."""
    return gaps(first, second) < -TOUCHING


def overlapping_pairs(rectangles: Floats) -> list[list[int]]:
    """Return each pair that `overlaps` once, in order. A tree finds them without comparing all pairs."""
    placed = np.flatnonzero(~np.isnan(rectangles).any(axis=1))
    shapes = np.asarray(shapely.box(*rectangles[placed].T))
    first, second = placed[shapely.STRtree(shapes).query(shapes)]
    one, other = rectangles[first], rectangles[second]
    common = np.minimum(one[:, 2:], other[:, 2:]) - np.maximum(one[:, :2], other[:, :2])
    overlap = (first < second) & (common > TOUCHING).all(axis=1)
    return sorted(np.column_stack([first, second])[overlap].tolist())


def covered_area(rectangles: Floats) -> float:
    """Return the area of the rectangles' union."""
    xs, ys = np.unique(rectangles[:, ::2]), np.unique(rectangles[:, 1::2])
    covered = np.zeros((len(xs), len(ys)), bool)
    for left, front, right, back in rectangles:
        covered[np.ix_((left <= xs) & (xs < right), (front <= ys) & (ys < back))] = True
    return float(np.outer(np.diff(xs), np.diff(ys))[covered[:-1, :-1]].sum())
