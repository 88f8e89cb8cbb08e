"""Where things stand on the floor in one period: the cells' rectangles, and the aisles."""

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.plan.left_aisles import left_aisles
from cellplan.cellcore.plan.plan import NONE, Placement, period_footprints
from cellplan.cellcore.plant.aisles import Aisles
from cellplan.cellcore.plant.floor import outline
from cellplan.cellcore.plant.plant import Plant


def centres(plant: Plant, placement: Placement, period: int) -> Floats:
    """[copy, axis]: NaN for a copy with no position."""
    rectangles = period_footprints(plant, placement, period)
    return (rectangles[:, :2] + rectangles[:, 2:]) / 2


def served_groups(plant: Plant, placement: Placement, period: int) -> list[Ints]:
    """Return the copies of each cell, and each shared machine alone: whatever needs an aisle."""
    cell = placement.cell[period]
    placed = (cell != NONE) & ~np.isnan(centres(plant, placement, period)).any(axis=1)
    group = np.where(placement.real_cells[cell], cell, len(placement.cell_names) + np.arange(len(cell)))
    return [np.flatnonzero(placed & (group == each)) for each in np.unique(group[placed])]


def period_aisles(plant: Plant, placement: Placement, period: int) -> Aisles | None:
    """Return the aisles that are given, or else those that the placement leaves."""
    if not plant.settings.floor.leaves_aisles:
        return plant.hall.aisles
    rectangles = period_footprints(plant, placement, period)
    blocks = [outline(rectangles[group]) for group in served_groups(plant, placement, period)]
    return left_aisles(plant.hall, np.array(blocks).reshape(-1, 4))
