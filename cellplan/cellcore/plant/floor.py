"""Rectangles on the floor. Each is a row of (left, front, right, back): its lowest and highest x and y."""

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats, Ints
from cellplan.cellcore.plant.plant import Plant

TOUCHING = 1e-5
"""Two lengths this close are equal: 0.1 + 0.2 does not reach past 0.3."""


def floor_size(plant: Plant) -> Floats:
    return np.array([plant.settings.floor.width, plant.settings.floor.depth], dtype=float)


def machine_sizes(plant: Plant) -> Floats:
    """[machine, axis]."""
    return np.column_stack([plant.machines.width, plant.machines.depth])


def blocked_areas(plant: Plant) -> Floats:
    """Return the blocked areas, clipped to the floor."""
    areas = np.array(plant.settings.floor.blocked, dtype=float).reshape(-1, 4)
    areas = np.hstack([areas[:, :2], np.minimum(areas[:, :2] + areas[:, 2:], floor_size(plant))])
    return areas[(areas[:, :2] < areas[:, 2:]).all(axis=1)]


def footprints(plant: Plant, machine: Ints, x: Floats, y: Floats) -> Floats:
    corners = np.column_stack([x, y])
    return np.hstack([corners, corners + machine_sizes(plant)[machine]])


def outline(rectangles: Floats) -> Floats:
    """Return the bounding rectangle. A cell is the bounding rectangle of its machines."""
    return np.concatenate([np.fmin.reduce(rectangles[:, :2]), np.fmax.reduce(rectangles[:, 2:])])


def overlaps(first: Floats, second: Floats) -> Bools:
    """[first, second]. Rectangles may touch."""
    low, high = np.maximum(first[:, None, :2], second[:, :2]), np.minimum(first[:, None, 2:], second[:, 2:])
    return np.asarray((high - low > TOUCHING).all(axis=2))


def off_floor(plant: Plant, rectangles: Floats) -> Bools:
    outside = (rectangles[:, :2] < -TOUCHING) | (rectangles[:, 2:] > floor_size(plant) + TOUCHING)
    return np.asarray(outside.any(axis=1))


def covered_area(rectangles: Floats) -> float:
    """Return the area of the rectangles' union."""
    xs, ys = np.unique(rectangles[:, ::2]), np.unique(rectangles[:, 1::2])
    covered = np.zeros((len(xs), len(ys)), bool)
    for left, front, right, back in rectangles:
        covered[np.ix_((left <= xs) & (xs < right), (front <= ys) & (ys < back))] = True
    return float(np.outer(np.diff(xs), np.diff(ys))[covered[:-1, :-1]].sum())
