"""The quicker stand-ins for library functions give what those give."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array

from cellplan.cellcore.base.arrays import distinct, fullest_columns
from cellplan.cellcore.search.solvers.matching import best_matching


@pytest.mark.parametrize("shape", [(0, 2), (1, 1), (40, 3), (9, 30)])
def test_distinct_values_and_fullest_columns(shape):
    counts = np.random.default_rng(0).poisson(0.6, shape)
    assert distinct(counts).tolist() == np.unique(counts).tolist()
    assert fullest_columns(csr_array(counts)).tolist() == counts.argmax(axis=1).tolist()


@pytest.mark.parametrize("shape", [(1, 1), (2, 5), (6, 6), (7, 7), (3, 9)])
def test_the_best_matching(shape):
    gain = np.random.default_rng(0).normal(size=shape)
    assert best_matching(gain).tolist() == linear_sum_assignment(gain, maximize=True)[1].tolist()
