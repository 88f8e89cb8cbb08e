"""What a search returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from cellplan.cellcore.plan.plan import Plan


@dataclass(frozen=True, eq=False)
class Solution:
    plan: Plan
    bound: float | None = None
    optimal: bool = False  # only with a proof
    figures: Mapping[str, float] = field(default_factory=dict)  # metrics that only the search can know
    today: Plan | None = None  # today's layout left as it is, with its work routed
    unmoved: Plan | None = None  # the best plan that moves nothing
    cost: float | None = None  # if the search has scored this very plan, and it keeps the rules


@dataclass(frozen=True, eq=False)
class Formation:
    """One period's cells and families. One that was cut short may not repeat, and must not be cached."""

    plan: Plan | None
    cut_short: bool = False


SKIPPED, UNWANTED = Formation(None, cut_short=True), Formation(None)


@dataclass(frozen=True, eq=False)
class Outcome:
    solution: Solution
    cut_short: bool
    seconds: float = 0.0  # spent on the whole search
