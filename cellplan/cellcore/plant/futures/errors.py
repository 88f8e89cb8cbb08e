"""Forecast errors of a stated size."""

from statistics import NormalDist

import numpy as np

from cellplan.cellcore.base.arrays import Floats

COMMON, LASTING, PASSING = 0.2, 0.4, 0.4
"""Shares of the variance: for all items and periods, for one item in all periods, and for one period."""


def error_factors(error: float, count: int, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """[future, period, item]: log-normal factors with a mean of 1, and `error` as standard deviation."""
    variance = np.log1p(error**2)
    factors = np.ones((count, *shape))
    for share, varying in ((COMMON, (1, 1)), (LASTING, (1, shape[1])), (PASSING, shape)):
        factors *= log_normal(np.sqrt(share * variance), normal_scores(count, varying, rng))
    return factors


def normal_scores(count: int, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """[future, *shape]: a Latin hypercube, so that even a few futures cover each distribution evenly."""
    scores = np.array([NormalDist().inv_cdf((rank + 0.5) / count) for rank in range(count)])
    scores /= scores.std() or 1
    return rng.permuted(np.broadcast_to(scores.reshape(-1, *(1,) * len(shape)), (count, *shape)), axis=0)


def log_normal(deviation: float | Floats, scores: Floats) -> Floats:
    """Factors whose mean over the futures is exactly 1."""
    factors = np.exp(deviation * scores)
    return np.asarray(factors / factors.mean(axis=0))
