"""The errors of a forecast, as the history shows them."""

from dataclasses import dataclass, replace
from typing import Self

from cellplan.cellcore.base.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class ForecastErrors:
    """A future resamples whole past periods, so that rare items stay rare and items move together."""

    ratios: Floats  # [past period, item]: demand over its forecast, with a weighted mean of 1
    weights: Floats  # [past period]: recent ones count more
    level_sigma: Floats  # [period]: the standard deviation of the logarithm of the overall level
    item_sigma: Floats  # [item]: the same for one item's level

    def during(self, periods: slice | Ints) -> Self:
        return replace(self, level_sigma=self.level_sigma[periods])
