"""The imbalance of one period, for kernels. `measures.balance` defines it."""

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.search.compiled import subroutine


@subroutine
def imbalance(cell: Ints, utilisation: Floats, scratch: Floats) -> float:
    """Return twice the imbalance within cells, plus that between them.

    `cell` and `utilisation` are by copy. `scratch` is [2, cell]; copies outside its cells are left out.
    """
    size, mean = scratch[0], scratch[1]
    scratch[:] = 0.0
    for copy in range(len(utilisation)):
        if 0 <= cell[copy] < len(size):
            size[cell[copy]] += 1
            mean[cell[copy]] += utilisation[copy]
    count, spread, lowest, highest = 0, 0.0, np.inf, 0.0
    for each in range(len(size)):
        if size[each] > 0:
            mean[each] /= size[each]
            count, lowest, highest = count + 1, min(lowest, mean[each]), max(highest, mean[each])
    for copy in range(len(utilisation)):
        if 0 <= cell[copy] < len(size):
            spread += abs(utilisation[copy] - mean[cell[copy]]) / size[cell[copy]]
    return float(2 * spread / count + highest - lowest) if count else 0.0
