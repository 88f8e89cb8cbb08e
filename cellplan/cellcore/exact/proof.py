"""What a prover is, what it returns, and when that amounts to a proof."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from cellplan.cellcore.plan import Plan
from cellplan.cellcore.plant import Plant
from cellplan.cellcore.search.budget import Budget

TOLERANCE = 1e-7
"""A plan is optimal when no other is better by more than this share of its objective."""

# An objective that should be 0 may be a sum of rounding errors.
NEGLIGIBLE = 1e-12


@dataclass(frozen=True, eq=False)
class Proof:
    bound: float  # no plan is better
    plan: Plan | None = None  # one that may beat the start
    figures: Mapping[str, float] = field(default_factory=dict)  # that plan's `Solution.figures`


class Prover(ABC):
    def inexact_terms(self, plant: Plant) -> Iterable[str]:
        """What the plant uses that cannot be modelled exactly, each in a few words."""
        return ()

    @abstractmethod
    def prove(self, plant: Plant, start: Plan, objective: float, frozen: int, budget: Budget) -> Proof:
        """A valid bound even if no time is left. Machines stay as in `start` for `frozen` periods."""


def is_tight(bound: float, objective: float, maximises: bool = False) -> bool:
    gap = bound - objective if maximises else objective - bound
    return gap <= TOLERANCE * abs(objective) + NEGLIGIBLE
