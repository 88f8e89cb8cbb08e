"""How far a part travels between two steps."""

from collections.abc import Sequence

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.plan.plan import NONE, Placement, has_positions, period_footprints
from cellplan.cellcore.plant.plant import SHARED_CELL, Plant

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
        numbers = [cell_names[cell] for cell in real]
        numbered = all(name.isascii() and name.isdigit() and name[0] != "0" for name in numbers)
        places = np.array(numbers, float) - 1 if numbered else np.arange(len(real))
        column, row = np.divmod(places, rows)
        distance[np.ix_(real, real)] = np.hypot(column[:, None] - column, row[:, None] - row)
        np.fill_diagonal(distance, 1)
    return distance


def copy_distances(plant: Plant, placement: Placement, period: int) -> Floats:
    """[copy, copy] on a floor: rectilinear between centres, and the mean over the copies of both pools.

    A copy with no position, which breaks a rule, is 1 from all.
    """
    rectangles = period_footprints(plant, placement, period)
    x, y = (rectangles[:, :2] + rectangles[:, 2:]).T / 2
    apart = np.abs(x[:, None] - x) + np.abs(y[:, None] - y)
    apart[np.isnan(apart)] = 1
    cell = placement.cell[period]
    _, pool, size = np.unique(
        placement.machine * (len(placement.cell_names) + 1) + cell, return_inverse=True, return_counts=True
    )
    if len(size) == len(cell):
        return np.asarray(apart)
    totals = np.zeros((len(size), len(size)))
    np.add.at(totals, (pool[:, None], pool), apart)
    return np.asarray((totals / np.outer(size, size))[np.ix_(pool, pool)])


def distances(plant: Plant, placement: Placement, period: int, source: Pools, target: Pools) -> Floats:
    if not has_positions(plant, placement):
        return cell_distances(placement.cell_names, plant.rules.rows)[source[1], target[1]]
    present = np.flatnonzero(placement.cell[period] != NONE)
    copy_in = np.full((len(plant.machines), len(placement.cell_names)), NONE)
    copy_in[placement.machine[present], placement.cell[period, present]] = present
    # The padding is for a step sent to a cell that lacks its machine.
    between = np.pad(copy_distances(plant, placement, period), (0, 1), constant_values=1)
    return np.asarray(between[copy_in[source], copy_in[target]])
