"""Each cell's share of the work that is done in cells."""

from collections.abc import Sequence

import numpy as np

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.plan.cell_names import is_spare
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plant.plant import SHARED_CELL, Plant

SHARE_TOLERANCE = 1e-9


def work_shares(view: PeriodView) -> Floats:
    """[cell]: of the load hours, shared machines aside. NaN if there are none."""
    hours = view.load_hours.sum(axis=0) * view.plan.placement.real_cells
    return np.asarray(hours / (hours.sum() or np.nan))


def least_shares(plant: Plant, cell_names: Sequence[str]) -> Floats:
    """[cell]: what `cells.min_work_share` asks of it. Spare machines and shared ones make no cell."""
    counts = [name != SHARED_CELL and not is_spare(name) for name in cell_names]
    return np.where(counts, plant.settings.cells.min_work_share, 0.0)
