"""What an exact solver returns, and when that amounts to a proof."""

from typing import Generic, NamedTuple, TypeVar

TOLERANCE = 1e-7
"""A plan is optimal when no other is better by more than this share of its objective."""

# An objective that should be 0 may be a sum of rounding errors.
NEGLIGIBLE = 1e-12


Value = TypeVar("Value")


class Answer(NamedTuple, Generic[Value]):
    bound: float  # nothing is better
    found: Value | None = None  # it may beat the start


def is_tight(bound: float, objective: float, maximises: bool = False) -> bool:
    gap = bound - objective if maximises else objective - bound
    return gap <= slack(objective)


def slack(objective: float) -> float:
    return TOLERANCE * abs(objective) + NEGLIGIBLE
