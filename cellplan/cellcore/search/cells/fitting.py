"""A greedy packing of units into cells within the rules, the largest and most constrained first."""

import numpy as np

from cellplan.cellcore.base.arrays import Ints, owners
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.cells.units import Units, cell_sizes


def fit_greedily(units: Units, wanted: Ints, cells: int) -> Ints | None:
    """Each unit's cell, near to `wanted` and with every cell used. None does not prove that there is none."""
    if _keeps_rules(units, wanted, cells):
        return wanted
    cell = units.home.copy()
    sizes = np.bincount(cell + 1, weights=units.size, minlength=cells + 1)[1:]
    conflicts = np.split(units.conflict, units.first_conflict[1:-1])
    free = np.flatnonzero(cell == NONE)
    unplaced, awaited = units.size[free].sum(), np.bincount(wanted[free], units.size[free], cells)
    for unit in free[np.lexsort((-np.diff(units.first_conflict)[free], -units.size[free]))]:
        size, lack = units.size[unit], np.maximum(units.fewest - sizes, 0)
        unplaced -= size
        awaited[wanted[unit]] -= size
        allowed = (sizes + size <= units.most) & (lack.sum() - np.minimum(lack, size) <= unplaced)
        taken = cell[conflicts[unit]]
        allowed[taken[taken != NONE]] = False
        if not allowed.any():
            return None
        # A displaced unit takes the room that fewest others want, or it would displace them in turn.
        roomiest = np.where(allowed, sizes + awaited, np.inf).argmin()
        cell[unit] = wanted[unit] if allowed[wanted[unit]] else roomiest
        sizes[cell[unit]] += size
    return cell if _keeps_rules(units, cell, cells) else None


def _keeps_rules(units: Units, cell: Ints, cells: int) -> bool:
    sizes = cell_sizes(units, cell, cells)
    return bool(
        units.fewest <= sizes.min()
        and sizes.max() <= units.most
        and np.all((units.home == NONE) | (units.home == cell))
        and np.all(cell[owners(units.first_conflict)] != cell[units.conflict])
    )
