"""The cells that a search starts from."""

import numpy as np

from cellplan.cellcore.arrays import Ints
from cellplan.cellcore.models.integrated.stands import Fleet
from cellplan.cellcore.plan import NONE
from cellplan.cellcore.search.matching import best_matching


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


def aligned(fleet: Fleet, cell: Ints, reference: Ints) -> Ints:
    """[copy]: the same cells, with like copies exchanged so that few seem to move."""
    copy, cell = fleet.copy, cell.copy()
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


def renamed(fleet: Fleet, cell: Ints, reference: Ints, period: int) -> Ints:
    """[copy]: the same grouping, under the names that make the moves from `reference` cheapest."""
    copy, differs = fleet.copy, (cell != reference) & (cell != NONE) & (reference != NONE)
    if not differs.any():
        return cell

    def counts(cells: Ints) -> Ints:
        """[a type's first copy, cell]."""
        table = np.zeros((len(copy), fleet.cells + 2), np.int64)
        np.add.at(table, (copy["first_copy"], cells), 1)
        return table[:, : fleet.cells]

    now, before = counts(cell), counts(reference)
    price = fleet.move_cost[period] + 1e-6 * (fleet.move_cost[period].max() or 1)
    price = np.where(copy["fixed"], 2 * price.sum(), price)
    saved = np.eye(fleet.cells) * price.min() / (2 * fleet.cells)  # of equals, a cell keeps its name
    for held in range(now.max()):
        saved += (now > held).T @ ((before > held) * price[:, None])
    return np.asarray(np.append(best_matching(saved), [fleet.cells, NONE])[cell])
