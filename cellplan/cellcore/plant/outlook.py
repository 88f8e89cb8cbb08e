"""What is known about the demand to come. `futures` draws from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Self

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Floats, Ints, Names
from cellplan.cellcore.plant.explosion import Explosion
from cellplan.cellcore.plant.history.errors import ForecastErrors

FORECAST = "forecast"


@dataclass(frozen=True, eq=False)
class Futures:
    """Courses that demand may take over the whole horizon."""

    names: tuple[str, ...]
    weights: Floats  # [future], adding up to 1
    demand: Floats  # [future, period, item]: an item's own, before the bill

    def __len__(self) -> int:
        return len(self.names)

    @classmethod
    def single(cls, demand: Floats) -> Self:
        return cls((FORECAST,), np.ones(1), demand[None])

    def with_weight(self) -> "Futures":
        """Return the futures whose weight is above 0."""
        if (kept := self.weights > 0).all():
            return self
        return Futures(tuple(compress(self.names, kept)), self.weights[kept], self.demand[kept])

    @property
    def mean(self) -> Floats:
        """[period, item]. Demand that all futures share stays exact."""
        first = self.demand[0]
        if len(self) == 1:
            return np.asarray(first)
        return np.where((self.demand == first).all(axis=0), first, np.tensordot(self.weights, self.demand, 1))


@dataclass(frozen=True, eq=False)
class Outlook:
    items: Names
    explosion: Explosion
    scenarios: Futures  # a plant that names none has one, its forecast
    past_errors: ForecastErrors | None = None  # these and `error` apply around each scenario
    error: float = 0.0  # as uncertainty.forecast_error states it

    @property
    def is_sampled(self) -> bool:
        return self.past_errors is not None or self.error > 0

    @property
    def is_uncertain(self) -> bool:
        return self.is_sampled or len(self.scenarios) > 1

    def certain_of(self, demand: Floats) -> Self:
        return replace(self, scenarios=Futures.single(demand), past_errors=None, error=0.0)

    def during(self, periods: slice | Ints) -> Self:
        return replace(
            self,
            explosion=self.explosion.during(periods),
            scenarios=replace(self.scenarios, demand=self.scenarios.demand[:, periods]),
            past_errors=self.past_errors and self.past_errors.during(periods),
        )


def by_period_and_item(rows: pd.DataFrame, periods: Sequence[str], items: pd.Index) -> Floats:
    """Add up the rows' quantities. Those of other periods or items are left out."""
    when, item = (
        pd.Index(names).get_indexer(pd.Index(rows[column]))
        for names, column in ((periods, "period"), (items, "part"))
    )
    known, totals = (when >= 0) & (item >= 0), np.zeros((len(periods), len(items)))
    np.add.at(totals, (when[known], item[known]), rows["quantity"].to_numpy(float)[known])
    return totals
