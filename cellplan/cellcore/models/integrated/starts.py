"""The cells that a search starts from."""

import numpy as np

from cellplan.cellcore.arrays import Ints
from cellplan.cellcore.models.integrated.stands import Fleet
from cellplan.cellcore.plan import NONE


def filled_in(fleet: Fleet, cell: Ints, needed: np.ndarray) -> Ints:
    """[period, copy]: those cells, with each needed copy that they lack put in the smallest cell."""
    cell = cell.copy()
    for copy in np.flatnonzero(needed & (cell == NONE).any(axis=0)):
        sizes = np.bincount(cell[0] + 1, minlength=fleet.cells + 2)[1:-1]
        opens = (
            np.count_nonzero(sizes) < fleet.cell_count
            or sizes[sizes > 0].min(initial=fleet.max_machines) >= fleet.max_machines
        )
        smallest = sizes.argmin() if opens else np.where(sizes > 0, sizes, len(needed)).argmin()
        cell[cell[:, copy] == NONE, copy] = fleet.cells if fleet.copy["shared"][copy] else smallest
    return cell


def aligned(fleet: Fleet, cell: Ints, reference: Ints, rename: bool) -> Ints:
    """[copy]: the same grouping, with cells renamed and like copies exchanged so that few seem to move."""
    copy = fleet.copy
    cell = _renamed(fleet, cell, reference) if rename else cell.copy()
    for first in np.unique(copy["first_copy"][cell != reference]):
        present = first + np.flatnonzero(cell[first : copy["end_copy"][first]] != NONE)
        if len(present) > 1:
            left, waiting = cell[present].tolist(), []
            for each in present:
                if reference[each] in left:
                    cell[each] = left.pop(left.index(reference[each]))
                else:
                    waiting.append(each)
            cell[waiting] = left
    return cell


def _renamed(fleet: Fleet, cell: Ints, reference: Ints) -> Ints:
    from scipy.optimize import linear_sum_assignment

    copy = fleet.copy

    def holds(cells: Ints) -> np.ndarray:
        table = np.zeros((copy["machine"].max() + 1, fleet.cells + 2))
        table[copy["machine"], cells] = np.where(copy["fixed"], len(copy), 1)
        return table[:, : fleet.cells]

    _, names = linear_sum_assignment(holds(cell).T @ holds(reference), maximize=True)
    return np.asarray(np.append(names, [fleet.cells, NONE])[cell])
