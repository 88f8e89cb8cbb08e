"""Rules on residual cells: those with machines and no parts, or parts and no machines."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.plan.cell_names import name_cells
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plan.plan import NONE, Placement
from cellplan.cellcore.plant.plant import Plant


def residual_cells(view: PeriodView, families: Ints) -> Iterator[str]:
    """`families` are the cells that count as having a part."""
    if view.plant.settings.cells.allow_residual or not len(view.parts):
        return
    names, own = view.plan.placement.cell_names, view.plan.family[view.period, view.parts]
    for cell in np.setdiff1d(view.cells, families):
        yield f"cell {names[cell]} has no parts, and cells.allow_residual is off"
    for cell in np.setdiff1d(own, view.cells):
        yield f"cell {names[cell]} has parts but no machines of its own, and cells.allow_residual is off"


def with_spare_cell(plant: Plant, placement: Placement) -> Placement:
    """With a cell for parts that are better off with no machines, where that is allowed."""
    names = placement.cell_names
    empty = np.setdiff1d(np.flatnonzero(placement.real_cells), placement.cell[placement.cell != NONE])
    if not plant.settings.cells.allow_residual or len(empty):
        return placement
    spare = next(name for name in name_cells(plant, len(names) + 1) if name not in names)
    return replace(placement, cell_names=(*names, spare))
