"""The cells that a search starts from."""

import numpy as np

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.models.integrated.equipment import Equipment
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.cells.placements import keep_in_place
from cellplan.cellcore.search.solvers.matching import best_matching


def filled_in(equipment: Equipment, cell: Ints, needed: np.ndarray) -> Ints:
    """[period, copy]: those cells, with each needed copy that they lack put in the smallest cell."""
    cell = cell.copy()
    for copy in np.flatnonzero(needed & (cell == NONE).any(axis=0)):
        sizes = np.bincount(cell[0] + 1, minlength=equipment.cells + 2)[1:-1]
        opens = (
            np.count_nonzero(sizes) < equipment.cell_count
            or sizes[sizes > 0].min(initial=equipment.max_machines) >= equipment.max_machines
        )
        smallest = sizes.argmin() if opens else np.where(sizes > 0, sizes, len(needed)).argmin()
        cell[cell[:, copy] == NONE, copy] = equipment.cells if equipment.copy["shared"][copy] else smallest
    return cell


def aligned(equipment: Equipment, cell: Ints, reference: Ints) -> Ints:
    """[copy]: the same cells, with copies of a type exchanged so that the fewest move."""
    copy, cell = equipment.copy, cell.copy()
    for first in np.unique(copy["first_copy"][cell != reference]):
        present = first + np.flatnonzero(cell[first : copy["end_copy"][first]] != NONE)
        cell[present] = keep_in_place(reference[present], cell[present])
    return cell


def renamed(equipment: Equipment, cell: Ints, reference: Ints, period: int) -> Ints:
    """[copy]: the same grouping, under the names that make the moves from `reference` cheapest."""
    copy, differs = equipment.copy, (cell != reference) & (cell != NONE) & (reference != NONE)
    if not differs.any():
        return cell

    def counts(cells: Ints) -> Ints:
        """Count the copies, as [a type's first copy, cell]."""
        table = np.zeros((len(copy), equipment.cells + 2), np.int64)
        np.add.at(table, (copy["first_copy"], cells), 1)
        return table[:, : equipment.cells]

    now, before = counts(cell), counts(reference)
    price = equipment.move_cost[period] + 1e-6 * (equipment.move_cost[period].max() or 1)
    price = np.where(copy["fixed"], 2 * price.sum(), price)
    saved = np.eye(equipment.cells) * price.min() / (2 * equipment.cells)  # in a tie, a cell keeps its name
    for held in range(now.max()):
        saved += (now > held).T @ ((before > held) * price[:, None])
    return np.asarray(np.append(best_matching(saved), [equipment.cells, NONE])[cell])
