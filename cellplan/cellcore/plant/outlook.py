"""What is known about the demand to come. `futures` draws from it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.plant.explosion import Explosion

FORECAST = "forecast"


@dataclass(frozen=True, eq=False)
class Futures:
    """Courses that demand may take over the whole horizon."""

    names: tuple[str, ...]
    weights: Floats  # [future], adding up to 1
    demand: Floats  # [future, period, item]: an item's own, before the bill

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True, eq=False)
class Outlook:
    explosion: Explosion
    scenarios: Futures  # a plant that names none has one, its forecast

    @classmethod
    def certain(cls, explosion: Explosion, demand: Floats) -> Self:
        return cls(explosion, Futures((FORECAST,), np.ones(1), demand[None]))

    def during(self, periods: slice) -> Self:
        scenarios = replace(self.scenarios, demand=self.scenarios.demand[:, periods])
        return replace(self, explosion=self.explosion.during(periods), scenarios=scenarios)
