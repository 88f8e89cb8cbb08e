"""Trend and season in past demand. Each counts only as far as it stands out from the noise.

An item takes the pattern of the whole plant, and departs from it where its own history, or that of all
items together, shows that items differ. Estimates shrink as in James & Stein (1961).
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats, Ints

SIGNIFICANT, CERTAIN = 0.05, 0.002
"""Levels of significance. Among hundreds of items, some always look like a trend by chance."""
FEWEST_PERIODS_FOR_A_TREND = 6
LOWEST_TREND = 0.05
"""A falling trend ends at this share of the mean."""


class _Estimate(NamedTuple):
    """Coefficients, with what an F-test of them needs. The last axis is the series."""

    values: Floats
    explained: Floats  # a mean square, as is the noise
    noise: Floats
    degrees: tuple[int, int]

    def trust(self, significance: float, pooled: bool = False) -> Floats:
        """[series]: the share of the estimate to keep."""
        from scipy.special import fdtrc

        explained, noise, series = self.explained, self.noise + 1e-12, 1
        if pooled:
            total, series = explained + noise * self.degrees[1] / self.degrees[0], len(noise)
            explained, noise = (np.mean(each / total, keepdims=True) for each in (explained, noise))
        ratio = np.maximum(explained / noise, 1)
        chance = fdtrc(self.degrees[0] * series, self.degrees[1] * series, ratio)
        return np.asarray((1 - 1 / ratio) * (chance < significance))


@dataclass(frozen=True, eq=False)
class Pattern:
    """Demand as a share of each item's mean."""

    middle: float  # the time at which the trend is 1
    slope: Floats  # [item], a period
    season: Floats  # [place in the year, item]; one row of ones if there is none
    is_seasonal: Bools  # [item]: by its own history alone

    @classmethod
    def of(cls, relative: Floats, when: Ints, sizes: Floats, periods_a_year: int) -> Self:
        """`relative` is [period, item], with a mean of 1. `sizes` weigh the items, and add up to 1."""
        items, middle = relative.shape[1], float(when.mean())
        slope, season, is_seasonal = np.zeros(items), np.ones((1, items)), np.zeros(items, bool)
        place = when % periods_a_year
        if periods_a_year == 1 or np.bincount(place, minlength=periods_a_year).min() < 2:
            place = np.zeros_like(when)
        if len(when) >= FEWEST_PERIODS_FOR_A_TREND:
            whole = relative @ sizes[:, None]
            common, departures = (_slope(each, when, place) for each in (whole, relative - whole))
            # In a single year, a trend may well be half a season.
            significance = SIGNIFICANT if np.ptp(when) >= periods_a_year else CERTAIN
            slope = _shrunk(common, common.trust(significance), departures, departures.trust(CERTAIN))
        if place.any():
            level = relative / np.maximum(1 + slope * (when - middle)[:, None], 0.5)
            level /= level.mean(axis=0)
            whole = level @ sizes[:, None]
            common, departures, own = (_season(each, place) for each in (whole, level - whole, level))
            trust = np.maximum(departures.trust(CERTAIN), departures.trust(CERTAIN, pooled=True))
            season = np.maximum(1 + _shrunk(common, common.trust(SIGNIFICANT), departures, trust), 0)
            is_seasonal = own.trust(CERTAIN) > 0
            season[is_seasonal & (own.values < 1e-9 - 1)] = 0
        return cls(middle, slope, season, is_seasonal)

    def trend_at(self, when: Floats | Ints) -> Floats:
        return np.asarray(np.maximum(1 + self.slope * (when - self.middle)[:, None], LOWEST_TREND))

    def season_at(self, when: Ints) -> Floats:
        return self.season[when % len(self.season)]


def _shrunk(common: _Estimate, common_trust: Floats, departures: _Estimate, trust: Floats) -> Floats:
    # An item's departure is measured from the plant's unshrunk estimate, so it keeps as much of that.
    return np.asarray(common.values * np.maximum(common_trust, trust) + departures.values * trust)


def _means_by_place(series: Floats, place: Ints) -> Floats:
    return np.array([series[place == each].mean(axis=0) for each in range(place.max() + 1)])


def _slope(series: Floats, when: Ints, place: Ints) -> _Estimate:
    """Least squares within each place in the year, so that a season does not pass for a trend."""
    time, values = (each - _means_by_place(each, place)[place] for each in (when.astype(float), series))
    slope, left = time @ values / (time @ time), len(when) - int(place.max()) - 2
    noise = ((values - time[:, None] * slope) ** 2).sum(axis=0) / left
    return _Estimate(slope, slope**2 * (time @ time), noise, (1, left))


def _season(series: Floats, place: Ints) -> _Estimate:
    values = series - series.mean(axis=0)
    means = _means_by_place(values, place)
    degrees = len(means) - 1, len(place) - len(means)
    explained, noise = ((each**2).sum(axis=0) for each in (means[place], values - means[place]))
    return _Estimate(means, explained / degrees[0], noise / degrees[1], degrees)
