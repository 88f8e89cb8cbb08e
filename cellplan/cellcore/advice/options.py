"""A choice of plans: the best for each level of spending, and for each weight on load balance."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, compress

import numpy as np

from cellplan.cellcore.advice.replanning.verdict import moves_while_frozen
from cellplan.cellcore.base.errors import InputError, input_error
from cellplan.cellcore.models.integrated.model import MODEL
from cellplan.cellcore.plan.measures.balance import total_imbalance
from cellplan.cellcore.plan.measures.period import period_views
from cellplan.cellcore.plan.measures.spending import spending
from cellplan.cellcore.plan.plan import Placement, Plan
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.solution import Outcome
from cellplan.cellcore.search.stopping.budget import Budget, interrupt
from cellplan.cellcore.search.stopping.time_limit import timed

LEVELS = 7
"""The spending of the best plan is cut into this many steps."""
BALANCE_WEIGHTS = (0.1, 0.4, 1.6)
"""The best plan's imbalance is priced at these shares of its cost."""
SHARE_OF_FIRST_SEARCH = 0.6  # for all the others together; their tables take most of the rest
SHARE_ON_A_FLOOR = 3.0  # where a short search ends far from the best
LEAST_SECONDS = (1.5, 4.0)
"""With a short time limit, and with a long one. A small plant stops by itself, even on a busy computer."""


@dataclass(frozen=True, eq=False)
class Variant:
    """One search, under a budget or a price on imbalance. It stands alone, so it can run on any worker."""

    name: str
    plant: Plant
    baseline: Placement | None
    seconds: float

    def search(self) -> Outcome | None:
        """None if no plan keeps the rules."""
        plant = self.plant
        budget = Budget.of(self.seconds, plant.settings.search.seed)
        try:
            solution, seconds = timed(
                lambda: MODEL.search(plant, [None] * len(plant.periods), budget, self.baseline)
            )
        except InputError:
            return None
        return (
            None
            if MODEL.broken_rules(plant, solution.plan)
            else Outcome(solution, budget.was_cut_short, seconds)
        )


@dataclass(frozen=True, eq=False)
class Option:
    outcome: Outcome
    objective: float
    investment: float
    imbalance: float  # the mean of the periods', as `costs.imbalance` counts it

    @classmethod
    def of(cls, plant: Plant, outcome: Outcome) -> "Option":
        plan = outcome.solution.plan
        views = period_views(plant, plan)
        imbalance = np.mean([total_imbalance(view) for view in views])
        return cls(outcome, MODEL.score(views).objective, spending(plant, plan.placement), float(imbalance))


def check_for_options(plant: Plant) -> None:
    if plant.settings.model != "integrated":
        raise input_error(f"options are traced for the integrated model, and not for {plant.settings.model}.")


def trace_options(
    plant: Plant,
    baseline: Placement | None,
    best: Outcome,
    search: Callable[[Sequence[Variant]], Iterable[Outcome | None]],
) -> tuple[list[Option], list[Option]]:
    """Return the options by rising investment, and those by falling imbalance. None is dominated."""
    first = Option.of(plant, best)
    budgets = [first.investment * level / LEVELS for level in range(LEVELS)] if first.investment else []
    changes = [{"costs.budget": budget} for budget in budgets]
    if first.imbalance > 0:
        unit = first.objective / first.imbalance / len(plant.periods)
        changes += [{"costs.imbalance": plant.settings.costs.imbalance + w * unit} for w in BALANCE_WEIGHTS]
    share = SHARE_ON_A_FLOOR if plant.settings.floor.given else SHARE_OF_FIRST_SEARCH
    least = float(np.clip(plant.settings.search.time_limit / 4, *LEAST_SECONDS))
    seconds = max(least, share * best.seconds / max(1, len(changes)))
    variants = [
        Variant(
            f"{key} {value:,.0f}", replace(plant, settings=plant.settings.overridden(each)), baseline, seconds
        )
        for each in changes
        for key, value in each.items()
    ]
    found = [outcome for outcome in search(variants) if outcome and not interrupt.is_set()]
    # Today's layout and the plan that moves nothing were routed with more time than any variant had.
    found += [_with_plan(best, plan) for plan in (best.solution.today, best.solution.unmoved) if plan]
    options = [first, *(Option.of(plant, _beside(best, outcome)) for outcome in found)]
    valid = [each for each in options if not MODEL.broken_rules(plant, each.outcome.solution.plan)]
    if baseline is not None:
        placements = (each.outcome.solution.plan.placement for each in valid)
        valid = list(compress(valid, [not moves_while_frozen(plant, baseline, each) for each in placements]))
    allowed = valid or [first]
    by_balance = undominated(allowed, lambda option: option.imbalance)[::-1]
    return undominated(allowed, lambda option: option.investment), by_balance


def undominated(options: Sequence[Option], measure: Callable[[Option], float]) -> list[Option]:
    """By rising `measure`: each option that is cheaper than all before it."""
    ranked = sorted(options, key=lambda option: (round(measure(option), 6), option.objective))
    cheapest = [np.inf, *accumulate((option.objective for option in ranked), min)]
    return [
        each for each, least in zip(ranked, cheapest, strict=False) if each.objective * (1 + 1e-9) < least
    ]


def _with_plan(outcome: Outcome, plan: Plan) -> Outcome:
    return replace(outcome, solution=replace(outcome.solution, plan=plan))


def _beside(best: Outcome, other: Outcome) -> Outcome:
    """The other's plan, with the best one's bound and rivals, which hold for every plan of the plant."""
    return replace(other, solution=replace(best.solution, plan=other.solution.plan, optimal=False))
