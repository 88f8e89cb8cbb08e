"""The best solution so far, and the rule that says when to stop looking for a better one."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from cellplan.cellcore.search.stopping.budget import Budget

Best = TypeVar("Best")

ROUNDING = 1e-10
"""Two costs are equal if they differ by less than this share."""


def better(cost: float, other: float, share: float = ROUNDING) -> bool:
    """Whether the first cost is lower by more than that share."""
    return cost < other - share * max(1.0, abs(float(cost)))


@dataclass
class Incumbent(Generic[Best]):
    """The best solution that has been offered."""

    best: Best
    cost: float
    idle_rounds: int = 0  # since it last improved
    confirmations: int = 0  # the independent runs that have reached its cost

    def offer(self, solution: Best, cost: float, least_gain: float = ROUNDING) -> None:
        if better(cost, self.cost, least_gain):
            self.best, self.cost, self.idle_rounds, self.confirmations = solution, cost, 0, 0


@dataclass(frozen=True)
class StoppingRule:
    """A search stops when it meets any of these limits, or when its time is up."""

    rounds: float = math.inf
    patience: float = math.inf  # rounds in a row with no improvement
    confirmations: float = math.inf
    warm_up: int = 0  # the first rounds, which do not count against the patience

    def run(self, incumbent: Incumbent[Any], budget: Budget) -> Iterator[int]:
        """Yield the number of each round, until it is time to stop."""
        number = 0
        while (
            number < self.rounds
            and incumbent.idle_rounds < self.patience
            and incumbent.confirmations < self.confirmations
            and not budget.expired()
        ):
            incumbent.idle_rounds += number >= self.warm_up
            yield number
            number += 1
