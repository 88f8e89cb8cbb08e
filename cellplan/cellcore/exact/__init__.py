"""The exact method: prove that a plan is optimal, or find a better one, or bound how far off it can be.

Each model has a module in `provers`. They load OR-Tools, which is optional, so they are imported late.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from importlib import import_module
from importlib.util import find_spec
from typing import Self

from cellplan.cellcore.errors import Fault
from cellplan.cellcore.exact.proof import Prover, is_tight
from cellplan.cellcore.measures.changes import changes
from cellplan.cellcore.measures.period import period_views
from cellplan.cellcore.models import model_named
from cellplan.cellcore.models.model import Solution
from cellplan.cellcore.plan import Placement, Plan
from cellplan.cellcore.plant import Plant
from cellplan.cellcore.rules import broken_rules
from cellplan.cellcore.search.budget import Budget
from cellplan.cellcore.search.compiled import search_clock

SHARE_BEFORE_PROVING = 0.3
SHARE_OF_SECOND_SEARCH = 0.95  # the rest is for scoring its plan


def check_provable(plant: Plant) -> Iterable[Fault]:
    """Why the exact method cannot take this plant."""
    model = plant.settings.model
    if find_spec("ortools") is None:
        return [Fault('the exact method needs OR-Tools: pip install "cellplan[exact]"')]
    if find_spec(f"{__name__}.provers.{model}") is None:
        return [Fault(f"the {model} model has no exact method. Use the method auto.")]
    return [
        Fault(f"the exact method cannot model {term}, so it can prove nothing here. Use the method auto.")
        for term in _prover(plant).inexact_terms(plant)
    ]


def proof_notices(plant: Plant) -> Iterable[str]:
    return _prover(plant).notices(plant)


def search_and_prove(
    plant: Plant, search: Callable[[Budget], Solution], budget: Budget, baseline: Placement | None
) -> Solution:
    """On a plant that is too large to model, the time that the proof cannot use goes back to the search."""
    start = search(budget.share(SHARE_BEFORE_PROVING))
    hurried = budget.was_cut_short
    half_of_the_rest = budget.share(0.5)
    best = prove(plant, start, budget, baseline)
    if best.optimal or not hurried or not half_of_the_rest.seconds_left:
        return best
    assert best.bound is not None
    rival = _Judged.of(plant, search(budget.share(SHARE_OF_SECOND_SEARCH)))
    return min(_Judged.of(plant, best), rival).bounded_by(best.bound)


def prove(plant: Plant, start: Solution, budget: Budget, baseline: Placement | None = None) -> Solution:
    """`start`, unless a better plan turns up, with a bound that no plan can pass.

    In a replan, which has a `baseline`, the machines stay as in `start` for the frozen periods.
    """
    frozen = 0 if baseline is None else min(plant.settings.replan.frozen_periods, len(plant.periods))
    budget.progress("Proving")
    began = search_clock()
    best = _Judged.of(plant, start)
    # Making and scoring a better plan takes about twice as long as scoring this one did.
    budget = replace(budget, deadline=budget.deadline - 2 * (search_clock() - began))
    proof = _prover(plant).prove(plant, start.plan, best.objective, frozen, budget)
    if proof.found is not None:
        best = min(best, _Judged.of(plant, _with_plan(plant, start, proof.found)))
    return best.bounded_by(proof.bound)


@dataclass(frozen=True, order=True)
class _Judged:
    """The lesser is the better. Rounding favours the solver, so its plans are checked like any other."""

    breaks_rules: bool
    cost: float
    maximises: bool = field(compare=False)
    solution: Solution = field(compare=False)

    @classmethod
    def of(cls, plant: Plant, solution: Solution) -> Self:
        model, views = model_named(plant.settings.model), period_views(plant, solution.plan)
        objective, broken = model.score(views).objective, broken_rules(views, model.rules(plant))
        return cls(bool(broken), -objective if model.maximises else objective, model.maximises, solution)

    @property
    def objective(self) -> float:
        return -self.cost if self.maximises else self.cost

    def bounded_by(self, bound: float) -> Solution:
        optimal = not self.breaks_rules and is_tight(bound, self.objective, self.maximises)
        return replace(self.solution, bound=self.objective if optimal else float(bound), optimal=optimal)


def _with_plan(plant: Plant, start: Solution, plan: Plan) -> Solution:
    """The search's figures still hold, unless the new plan is itself the best that moves nothing."""
    figures, periods = dict(start.figures), range(len(plant.periods))
    if "no_move_cost" in figures and not any(
        changes(plant, plan.placement, each).moved.any() for each in periods
    ):
        cost = model_named(plant.settings.model).objective(plant, plan)
        figures["no_move_cost"] = min(figures["no_move_cost"], cost)
    return Solution(plan, figures=figures)


def _prover(plant: Plant) -> Prover:
    prover: Prover = import_module(f"{__name__}.provers.{plant.settings.model}").PROVER
    return prover
