"""How demand strays from its forecast."""

from dataclasses import dataclass, replace
from typing import Self

from cellplan.cellcore.base.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Strays:
    """A future takes whole periods of the past, so that rare items stay rare, and items move together."""

    ratios: Floats  # [past period, item]: demand over its forecast, with a weighted mean of 1
    weights: Floats  # [past period]: recent ones count more
    level_doubt: Floats  # [period]: the standard deviation of the logarithm of the overall level
    item_doubt: Floats  # [item]: the same for one item's level

    def during(self, periods: slice | Ints) -> Self:
        return replace(self, level_doubt=self.level_doubt[periods])
