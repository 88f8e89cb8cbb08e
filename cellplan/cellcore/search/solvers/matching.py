"""The assignment problem."""

from itertools import permutations

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints

MOST_TO_ENUMERATE = 6
"""SciPy's solvers take longer to import than a small plant takes to plan."""


def best_matching(gain: Floats | Ints) -> Ints:
    """[row]: a column of its own for each row, for the highest gain in all."""
    rows, columns = gain.shape
    if columns <= MOST_TO_ENUMERATE:
        matchings = np.array(list(permutations(range(columns), rows)), np.int64)
        return np.asarray(matchings[gain[np.arange(rows), matchings].sum(axis=1).argmax()])
    from scipy.optimize import linear_sum_assignment

    return np.asarray(linear_sum_assignment(gain, maximize=True)[1])
