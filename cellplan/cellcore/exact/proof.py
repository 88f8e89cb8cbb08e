"""What a prover is, what it returns, and when that amounts to a proof."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Generic, NamedTuple, TypeVar

from cellplan.cellcore.plan import Plan
from cellplan.cellcore.plant import Plant
from cellplan.cellcore.search.budget import Budget

TOLERANCE = 1e-7
"""A plan is optimal when no other is better by more than this share of its objective."""

# An objective that should be 0 may be a sum of rounding errors.
NEGLIGIBLE = 1e-12


Found = TypeVar("Found")


class Answer(NamedTuple, Generic[Found]):
    bound: float  # nothing is better
    found: Found | None = None  # it may beat the start


class Prover(ABC):
    def inexact_terms(self, plant: Plant) -> Iterable[str]:
        """What the plant uses that cannot be modelled exactly, each in a few words."""
        return ()

    def notices(self, plant: Plant) -> Iterable[str]:
        """What the proof leaves out, that a user might take it to cover."""
        return ()

    @abstractmethod
    def prove(self, plant: Plant, start: Plan, objective: float, frozen: int, budget: Budget) -> Answer[Plan]:
        """A valid bound even if no time is left. Machines stay as in `start` for `frozen` periods."""


def is_tight(bound: float, objective: float, maximises: bool = False) -> bool:
    gap = bound - objective if maximises else objective - bound
    return gap <= slack(objective)


def slack(objective: float) -> float:
    return TOLERANCE * abs(objective) + NEGLIGIBLE
