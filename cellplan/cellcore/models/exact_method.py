"""The exact method: prove that a plan is optimal, find a better one, or bound how far off it can be.

A model's prover is the `PROVER` of its `exact` module. It loads OR-Tools, which is optional, so it is
imported late.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from importlib.util import find_spec

from cellplan.cellcore.base.errors import Fault, InputError, did_you_mean
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.models import model_named
from cellplan.cellcore.models.model import Model
from cellplan.cellcore.models.prover import Prover
from cellplan.cellcore.plan.measures.changes import moves_a_machine
from cellplan.cellcore.plan.plan import Placement, Plan
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.plant.settings import Settings
from cellplan.cellcore.search.compiled import search_clock
from cellplan.cellcore.search.solution import Solution
from cellplan.cellcore.search.solvers.proof import is_tight
from cellplan.cellcore.search.stopping.budget import Budget

EXACT = "exact"
SHARE_BEFORE_PROVING = 0.3
SHARE_OF_SECOND_SEARCH = 0.95  # the rest is for scoring its plan


class ExactMethod:
    """Takes a model's place in `solve`. It runs the model's `auto` search, and then its prover."""

    plans_for_futures = False

    def __init__(self, model: Model) -> None:
        self.model, self.assumable = model, model.assumable
        self.formation_share = min(model.formation_share, SHARE_BEFORE_PROVING)
        self.needs_all_formations, self.forms_periods = model.needs_all_formations, model.forms_periods

    def check(self, plant: Plant) -> Iterator[Fault]:
        yield from self.model.check(_with_auto(plant))
        if find_spec("ortools") is None:
            yield Fault('the exact method needs OR-Tools: pip install "cellplan[exact]"')
        elif find_spec(f"{__package__}.{plant.settings.model}.exact") is None:
            yield Fault(f"the {plant.settings.model} model has no exact method. Use the method auto.")
        else:
            for term in _prover(plant).inexact_terms(plant):
                message = f"the exact method cannot model {term}, so it can prove nothing here."
                yield Fault(f"{message} Use the method auto.")

    def notices(self, plant: Plant) -> Iterable[str]:
        return (*self.model.notices(plant), *_prover(plant).notices(plant))

    def form(self, plant: Plant, budget: Budget) -> Plan | None:
        return self.model.form(_with_auto(plant), budget)

    def solve(
        self, plant: Plant, formations: Sequence[Plan | None], budget: Budget, baseline: Placement | None
    ) -> Solution:
        search = partial(self.model.solve, _with_auto(plant), formations, baseline=baseline)
        return search_and_prove(plant, search, budget, baseline)


def solver_for(settings: Settings) -> Model | ExactMethod:
    """Return what plans by the settings' model and method. Raise `InputError` if either is unknown."""
    model, method = model_named(settings.model), settings.search.method
    if method not in (methods := (*model.methods, EXACT)):
        choices = did_you_mean(method, methods) or f" It has {listed(methods, most=20)}."
        raise InputError([Fault(f"the {settings.model} model has no method '{method}'.{choices}")])
    return ExactMethod(model) if method == EXACT else model


def search_and_prove(
    plant: Plant, search: Callable[[Budget], Solution], budget: Budget, baseline: Placement | None
) -> Solution:
    """On a plant that is too large to model, the time that the proof cannot use goes back to the search."""
    start = search(budget.share(SHARE_BEFORE_PROVING))
    hurried, half_of_the_rest = budget.was_cut_short, budget.share(0.5)
    best = prove(plant, start, budget, baseline)
    if best.optimal or not hurried or not half_of_the_rest.seconds_left:
        return best
    assert best.bound is not None
    return _best_with_bound(plant, [best, search(budget.share(SHARE_OF_SECOND_SEARCH))], best.bound)


def prove(plant: Plant, start: Solution, budget: Budget, baseline: Placement | None = None) -> Solution:
    """Return `start`, or a better plan if one turns up, with a bound that no plan can pass.

    In a replan, which has a `baseline`, the machines stay as in `start` for the frozen periods.
    """
    if start.optimal or (start.bound is not None and budget.expired()):
        return start
    frozen = 0 if baseline is None else min(plant.settings.replan.frozen_periods, len(plant.periods))
    budget.progress("Proving")
    began, objective = search_clock(), model_named(plant.settings.model).objective(plant, start.plan)
    # Time is kept back to make a better plan, and to score both.
    budget = budget.less(3 * (search_clock() - began))
    proof = _prover(plant).prove(plant, start.plan, objective, frozen, budget)
    found = [] if proof.found is None else [_with_plan(plant, start, proof.found)]
    return _best_with_bound(plant, [start, *found], proof.bound)


def _best_with_bound(plant: Plant, solutions: Sequence[Solution], bound: float) -> Solution:
    """Rounding favours the solver, so its plans are checked and scored like any other."""
    model = model_named(plant.settings.model)
    searched = [solution.bound for solution in solutions if solution.bound is not None]
    bound = (min if model.maximises else max)([bound, *searched])
    ranks = [model.rank(plant, solution) for solution in solutions]
    broken, _, cost = min(ranks)
    objective = -cost if model.maximises else cost
    optimal = not broken and is_tight(bound, objective, model.maximises)
    best = solutions[ranks.index(min(ranks))]
    return replace(best, bound=objective if optimal else float(bound), optimal=optimal)


def _with_plan(plant: Plant, start: Solution, plan: Plan) -> Solution:
    """The search's figures still hold, unless the new plan is itself the best that moves nothing."""
    solution, cost = replace(start, plan=plan), model_named(plant.settings.model).objective(plant, plan)
    if moves_a_machine(plant, plan.placement) or cost >= start.figures.get("no_move_cost", -math.inf):
        return solution
    return replace(solution, figures={**start.figures, "no_move_cost": cost}, unmoved=plan)


def _prover(plant: Plant) -> Prover:
    prover: Prover = import_module(f"{__package__}.{plant.settings.model}.exact").PROVER
    return prover


def _with_auto(plant: Plant) -> Plant:
    """A proof is for the central forecast alone, so the search before it is too."""
    return replace(plant, settings=plant.settings.overridden({"search.method": "auto"}), outlook=None)
