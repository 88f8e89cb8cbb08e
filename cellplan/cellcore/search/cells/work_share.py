"""The least share of the work, as kernels count it."""

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.plan.measures.work_share import SHARE_TOLERANCE
from cellplan.cellcore.search.compiled import subroutine


@subroutine
def share_shortfall(cell: Ints, hours: Floats, least_share: Floats, sums: Floats) -> float:
    """Count each cell with too little work as 1, and up to 1 more for what it lacks.

    `cell` and `hours` are by copy. `sums` is scratch, [2, cell], without the shared cell.
    """
    cells, total, shortfall = sums.shape[1], 0.0, 0.0
    for each in range(cells):
        sums[0, each] = sums[1, each] = 0.0
    for copy in range(len(hours)):
        if 0 <= cell[copy] < cells:
            sums[0, cell[copy]] += 1
            sums[1, cell[copy]] += hours[copy]
            total += hours[copy]
    for each in range(cells if total > SHARE_TOLERANCE else 0):
        lack = least_share[each] - sums[1, each] / total
        if sums[0, each] and least_share[each] > 0 and lack > SHARE_TOLERANCE:
            shortfall += 1 + lack / least_share[each]
    return shortfall
