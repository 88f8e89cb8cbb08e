"""A forecast from past demand, with its errors."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cellplan.cellcore.base.arrays import GOLDEN_RATIO, Floats, Ints
from cellplan.cellcore.plant.history.errors import ForecastErrors
from cellplan.cellcore.plant.history.life_cycle import before_first_order, with_gaps_filled
from cellplan.cellcore.plant.history.pattern import Pattern

HALF_LIVES = np.array([np.inf, 1, 1 / 2, 1 / 3])
"""In years, for weighting past periods. We take the longest that forecasts the last third about best."""
ABOUT_AS_GOOD = 1.02
DAMPING = 0.5
"""The share of a trend's slope that is left after a year (Gardner & McKenzie 1985)."""
LEAST_SIGMA, SIGMA_OF_ONE_YEAR = 0.02, 0.12
"""Yearly standard deviations of the overall level: the least, and the extra with one year of history."""
COMMON_DRIFT = 0.1
"""Where items have drifted, this share of their variance is taken to move all of them together."""
MOST_SIGMA = 0.7
OUT_OF_SEASON = 0.2


@dataclass(frozen=True, eq=False)
class Fit:
    """The arrays' items are those that have had demand."""

    items: Ints  # their numbers among all items
    expected: Floats  # [period, item], over the horizon
    errors: ForecastErrors

    @classmethod
    def of(cls, past: Floats, when: Ints, ahead: Ints, periods_a_year: int) -> Self:
        """`past` is [period, item]. `when` and `ahead` count the past and the planned periods in time."""
        items = np.flatnonzero(past.any(axis=0))
        past, year = past[:, items], max(periods_a_year, 4)
        unborn, dead = (before_first_order(each, periods_a_year) for each in (past, past[::-1]))
        past = with_gaps_filled(past, unborn | dead[::-1])
        mean = past.mean(axis=0)
        sizes = mean * ~dead[0] if not dead[0].all() else mean.copy()
        sizes /= sizes.sum()
        pattern = Pattern.of(past / mean, when, sizes, periods_a_year)

        season = pattern.season_at(when)
        resting = (season < OUT_OF_SEASON) & pattern.is_seasonal
        relative = with_gaps_filled(past / mean / np.maximum(season, OUT_OF_SEASON), resting)
        weights = _weights(relative, when, sizes, year)
        # A trend that ends near nothing would blow up the few orders there.
        fitted = np.maximum(pattern.trend_at(when), 0.25)
        level = weights @ relative / (weights @ fitted)
        ratios = _with_mean_of_one(relative / fitted, weights)

        keeps, steps = DAMPING ** (1 / year), np.maximum(ahead - when[-1], 0)
        trend = pattern.trend_at(when[-1] + keeps * (1 - keeps**steps) / (1 - keeps))
        expected = mean * level * trend * pattern.season_at(ahead) * ~dead[0]

        noise, drift = _noise(ratios), _drift(relative, sizes)
        whole, sampling = ratios @ sizes, float(weights @ weights)
        shocks = max(0.0, whole.var(ddof=1) - noise @ sizes**2 * (1 + np.sqrt(2 / len(when))))
        bend = (trend @ sizes / (pattern.trend_at(when[-1:]) @ sizes) - 1) / 2
        unproven = SIGMA_OF_ONE_YEAR**2 * max(0, 2 - len(when) / year)
        yearly = LEAST_SIGMA**2 + unproven + shocks + COMMON_DRIFT * drift
        level_sigma = np.sqrt(yearly * 2 * np.maximum(steps, 1) / year + bend**2)
        item_sigma = np.sqrt(np.log1p(noise * sampling + drift))
        sigmas = (np.minimum(each, MOST_SIGMA) for each in (level_sigma, item_sigma))
        return cls(items, expected, ForecastErrors(ratios, weights, *sigmas))

    def forecast(self, items: int) -> Floats:
        """[period, item], for that many items in all."""
        forecast = np.zeros((len(self.expected), items))
        forecast[:, self.items] = self.expected
        return forecast

    def errors_of(self, forecast: Floats, is_own: bool) -> ForecastErrors:
        """The errors of every item of a forecast, [period, item]. `is_own` says that this fit made it.

        An item with no history takes the errors of the one nearest in size. Where a user's forecast is
        already as lumpy as the history, only the sizes of its orders vary.
        """
        own, sizes = self.errors, self.expected.mean(axis=0)
        by_size = np.argsort(sizes, kind="stable")
        like = by_size[np.minimum(np.searchsorted(sizes[by_size], forecast.mean(axis=0)), len(sizes) - 1)]
        like[self.items] = np.arange(len(self.items))
        ratios = own.ratios[:, like]
        if not is_own:
            is_lumpy = (forecast > 0).mean(axis=0) ** 2 < own.weights @ (ratios > 0)
            ratios = _with_mean_of_one(with_gaps_filled(ratios, (ratios == 0) & is_lumpy), own.weights)
        return ForecastErrors(ratios, own.weights, own.level_sigma, own.item_sigma[like])


def typical_demand(expected: Floats, errors: ForecastErrors) -> Floats:
    """[period, item]: the expected demand, with an item that is seldom ordered in as few periods as usual.

    A little of it in every period would need far too many set-ups and trips. Items take turns, so that
    the periods are loaded evenly.
    """
    rate = np.round(errors.weights @ (errors.ratios > 0), 9)
    rank = np.argsort(np.argsort(-expected.sum(axis=0) / rate, kind="stable"))
    due = np.vstack([np.zeros(len(rate)), (expected > 0).cumsum(axis=0)]) * rate
    ordered = expected * np.diff(np.floor(due + (0.5 + rank * GOLDEN_RATIO) % 1), axis=0)
    whole = expected.sum(axis=0) / np.maximum(ordered.sum(axis=0), 1e-300)
    return np.asarray(ordered * np.where((due[-1] >= 1) & ordered.any(axis=0), whole, 1 / rate))


def _weights(relative: Floats, when: Ints, sizes: Floats, year: int) -> Floats:
    def weights(times: Ints, half_life: float) -> Floats:
        weights = 0.5 ** ((times[-1] - times) / (half_life * year))
        return np.asarray(weights / weights.sum())

    known = len(when) - max(1, min(len(when) // 3, year))
    later = relative[known:].mean(axis=0)
    errors = [np.abs(weights(when[:known], each) @ relative[:known] - later) @ sizes for each in HALF_LIVES]
    return weights(when, HALF_LIVES[np.argmax(errors <= np.min(errors) * ABOUT_AS_GOOD + 1e-9)])


def _with_mean_of_one(ratios: Floats, weights: Floats) -> Floats:
    mean = weights @ ratios
    return np.divide(ratios, mean, out=np.ones_like(ratios), where=mean > 0)


def _noise(series: Floats) -> Floats:
    """[item]: the variance from one period to the next, whatever the level does slowly."""
    return np.asarray((np.diff(series, axis=0) ** 2).mean(axis=0) / 2)


def _drift(relative: Floats, sizes: Floats) -> float:
    """The variance of an item's level between the history's halves, beyond what noise explains.

    A lucky sample of a steady plant shows some too, so two standard errors are taken off.
    """
    half, weights = len(relative) // 2, np.sqrt(sizes) / np.sqrt(sizes).sum()
    change = relative[half:].mean(axis=0) - relative[:half].mean(axis=0)
    excess = change**2 - _noise(relative) * (1 / half + 1 / (len(relative) - half))
    mean = float(weights @ excess)
    return max(0.0, mean - 2 * float(np.sqrt(weights**2 @ (excess - mean) ** 2)))
