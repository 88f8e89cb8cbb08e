"""How a saving is spread over weighted futures."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cellplan.cellcore.base.arrays import Floats

LIKELY = 0.8
"""A gain counts as real if it holds in this share of the futures."""
ROUNDING = 1e-6


@dataclass(frozen=True)
class Spread:
    expected: float
    low: float  # the 10th percentile
    high: float  # the 90th
    chance_of_loss: float
    chance_of_gain: float

    @classmethod
    def of(cls, savings: Floats, weights: Floats) -> Self:
        weights = weights / weights.sum()
        order = np.argsort(savings)
        reached = np.cumsum(weights[order])
        low, high = savings[order[np.searchsorted(reached, np.array([0.1, 0.9]) - 1e-9)]]
        chances = (round(float(weights[sign * savings > ROUNDING].sum()), 9) for sign in (-1, 1))
        return cls(float(weights @ savings), float(low), float(high), *chances)
