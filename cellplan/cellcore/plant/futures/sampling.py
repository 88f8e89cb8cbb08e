"""Drawing futures around an outlook's scenarios."""

from statistics import NormalDist

import numpy as np

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.plant.history.errors import ForecastErrors
from cellplan.cellcore.plant.outlook import Futures, Outlook

COMMON, LASTING, PASSING = 0.2, 0.4, 0.4
"""Shares of a stated error's variance: of all items, of one item throughout, and of one in a period."""


def sample(outlook: Outlook, count: int, stream: int) -> Futures:
    """About that many futures, and at least two for each scenario. `stream` seeds the draws."""
    scenarios, rng = outlook.scenarios, np.random.default_rng(stream)
    if not outlook.is_sampled:
        return scenarios
    each, shape = max(2, -(-count // len(scenarios))), scenarios.demand.shape[1:]
    # All scenarios get the same draws, so that they differ only by what the user has said.
    if outlook.past_errors:
        factors = _resampled_factors(outlook.past_errors, each, rng)
    else:
        factors = _stated_error_factors(outlook.error, each, shape, rng)
    prefixes = [f"{name} " for name in scenarios.names] if len(scenarios) > 1 else [""]
    names = tuple(f"{prefix}{number + 1}" for prefix in prefixes for number in range(each))
    demand = np.multiply(
        scenarios.demand[:, None], factors, out=None if len(scenarios) > 1 else factors[None]
    )
    return Futures(names, np.repeat(scenarios.weights / each, each), demand.reshape(-1, *shape))


def _resampled_factors(errors: ForecastErrors, count: int, rng: np.random.Generator) -> Floats:
    """[future, period, item]. All futures together use each past period as often as its weight says."""
    draws = count * len(errors.level_sigma)
    sources = np.searchsorted(errors.weights.cumsum()[:-1], (np.arange(draws) + rng.random()) / draws)
    factors = errors.ratios[rng.permutation(sources).reshape(count, -1)]
    factors *= _log_normal(errors.level_sigma[:, None], _normal_scores(count, (1, 1), rng))
    factors *= _log_normal(errors.item_sigma, _normal_scores(count, (1, len(errors.item_sigma)), rng))
    return np.asarray(factors)


def _stated_error_factors(
    error: float, count: int, shape: tuple[int, ...], rng: np.random.Generator
) -> Floats:
    """[future, period, item]: log-normal factors with a mean of 1, and `error` as standard deviation."""
    common, lasting, factors = (
        _log_normal(np.sqrt(share * np.log1p(error**2)), _normal_scores(count, varying, rng))
        for share, varying in ((COMMON, (1, 1)), (LASTING, (1, shape[1])), (PASSING, shape))
    )
    factors *= common * lasting
    return factors


def _normal_scores(count: int, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """[future, *shape]: a Latin hypercube, so that even a few futures cover each distribution evenly."""
    scores = np.array([NormalDist().inv_cdf((rank + 0.5) / count) for rank in range(count)])
    scores /= scores.std() or 1
    return rng.permuted(np.broadcast_to(scores.reshape(-1, *(1,) * len(shape)), (count, *shape)), axis=0)


def _log_normal(deviation: float | Floats, scores: Floats) -> Floats:
    """Factors whose mean over the futures is exactly 1."""
    factors = np.multiply(deviation, scores, out=scores if np.ndim(deviation) == 0 else None)
    np.exp(factors, out=factors)
    factors /= factors.mean(axis=0)
    return factors
