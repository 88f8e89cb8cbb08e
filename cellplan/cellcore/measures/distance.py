"""How far a part travels between two steps."""

from collections.abc import Sequence

import numpy as np

from cellplan.cellcore.arrays import Floats, Ints
from cellplan.cellcore.plan import Placement
from cellplan.cellcore.plant import SHARED_CELL, Plant

Pools = tuple[Ints, Ints]
"""Machine types and their cells. The copies of a type in a cell are a pool, and share its load."""


def cell_distances(cell_names: Sequence[str], rows: int | None) -> Floats:
    """[cell, cell]: 1, except between two cells of a grid, which they fill column by column.

    Numbered cells take the grid's place of that number, and named ones the next place in turn.
    The shared cell has no place, and is 1 from all.
    """
    distance = np.ones((len(cell_names), len(cell_names)))
    real = [cell for cell, name in enumerate(cell_names) if name != SHARED_CELL]
    if rows is not None:
        numbered = all(
            name.isascii() and name.isdigit() and name[0] != "0" for name in (cell_names[c] for c in real)
        )
        places = (
            np.array([float(cell_names[cell]) - 1 for cell in real]) if numbered else np.arange(len(real))
        )
        column, row = np.divmod(places, rows)
        distance[np.ix_(real, real)] = np.hypot(column[:, None] - column, row[:, None] - row)
        np.fill_diagonal(distance, 1)
    return distance


def distances(plant: Plant, placement: Placement, period: int, source: Pools, target: Pools) -> Floats:
    return cell_distances(placement.cell_names, plant.rules.rows)[source[1], target[1]]
