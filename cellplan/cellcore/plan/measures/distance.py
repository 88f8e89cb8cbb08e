"""How far a part travels between two steps."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints, offsets
from cellplan.cellcore.plan.cell_names import are_numbered
from cellplan.cellcore.plan.places import centres, period_aisles
from cellplan.cellcore.plan.plan import NONE, Placement, has_positions
from cellplan.cellcore.plant.aisles import Aisles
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
        places = np.array(numbers, float) - 1 if are_numbered(numbers) else np.arange(len(real))
        column, row = np.divmod(places, rows)
        distance[np.ix_(real, real)] = np.hypot(column[:, None] - column, row[:, None] - row)
        np.fill_diagonal(distance, 1)
    return distance


def floor_distances(plant: Plant, placement: Placement, period: int) -> Floats:
    """[point, point], for the copies' centres and then the docks.

    It is rectilinear within a cell, and else along the aisles if there are any. A copy with no position,
    which breaks a rule, is 1 from all.
    """
    points, cell = np.vstack([centres(plant, placement, period), plant.hall.docks]), placement.cell[period]
    x, y = points.T
    apart, across = x[:, None] - x, y[:, None] - y
    np.add(np.abs(apart, out=apart), np.abs(across, out=across), out=apart)  # new arrays are slow
    if aisles := period_aisles(plant, placement, period):
        group = np.arange(len(points)) + len(placement.cell_names)
        group[: len(cell)] = np.where(placement.real_cells[cell], cell, group[: len(cell)])
        placed = np.flatnonzero(~np.isnan(x + y))
        pairs, stays = np.ix_(placed, placed), group[placed, None] == group[placed]
        apart[pairs] = np.where(
            stays, apart[pairs], _along(aisles, points[placed].tobytes()) if len(placed) else 0
        )
    apart[np.isnan(apart)] = 1
    return np.asarray(apart)


def nearest_docks(plant: Plant, placement: Placement, period: int) -> tuple[Ints, Floats]:
    """Return, as [copy, 2], the nearest docks that receive and ship, and how far they are."""
    copies, hall = len(placement.machine), plant.hall
    away = floor_distances(plant, placement, period)[:copies, None, copies:]
    away = np.where([hall.receives, hall.ships], away, np.inf)
    return away.argmin(axis=2), away.min(axis=2)


def copy_distances(plant: Plant, placement: Placement, period: int) -> Floats:
    """[copy, copy] on a floor: the mean over the copies of both pools."""
    cell = placement.cell[period]
    apart = floor_distances(plant, placement, period)[: len(cell), : len(cell)]
    pool, size = _pools(placement, period)
    if len(size) == len(cell):
        return np.asarray(apart)
    several = np.flatnonzero(size[pool] > 1)
    several = several[np.argsort(pool[several], kind="stable")]
    sizes = size[size > 1]
    for table in (apart, apart.T):
        means = np.add.reduceat(table[several], offsets(sizes)[:-1]) / sizes[:, None]
        table[several] = np.repeat(means, sizes, axis=0)
    return np.asarray(apart)


def dock_distances(plant: Plant, placement: Placement, period: int) -> Floats:
    """[copy, 2]: from the nearest dock and to it, as the mean over the copy's pool."""
    (pool, size), totals = _pools(placement, period), np.zeros((len(placement.machine), 2))
    np.add.at(totals, pool, nearest_docks(plant, placement, period)[1])
    return np.asarray(totals[pool] / size[pool, None])


def _pools(placement: Placement, period: int) -> tuple[Ints, Ints]:
    """Return each copy's pool, and each pool's size."""
    key = placement.machine * (len(placement.cell_names) + 1) + placement.cell[period]
    _, pool, size = np.unique(key, return_inverse=True, return_counts=True)
    return pool, size


@lru_cache(maxsize=8)
def _along(aisles: Aisles, points: bytes) -> Floats:
    """Most periods have the floor of the one before."""
    return aisles.distances(np.frombuffer(points).reshape(-1, 2))


def distances(plant: Plant, placement: Placement, period: int, source: Pools, target: Pools) -> Floats:
    if not has_positions(plant, placement):
        return cell_distances(placement.cell_names, plant.rules.rows)[source[1], target[1]]
    present = np.flatnonzero(placement.cell[period] != NONE)
    copy_in = np.full((len(plant.machines), len(placement.cell_names)), NONE)
    copy_in[placement.machine[present], placement.cell[period, present]] = present
    one, other = copy_in[source], copy_in[target]
    is_lacking = (one == NONE) | (other == NONE)  # a step is sent to a cell that lacks its machine
    return np.where(is_lacking, 1.0, copy_distances(plant, placement, period)[one, other])
