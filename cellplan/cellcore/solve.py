"""The whole algorithm: form each period, then plan the horizon. Flows run the same steps as tasks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cellplan.cellcore.building import build_plant
from cellplan.cellcore.errors import Fault, InputError, did_you_mean, refuse
from cellplan.cellcore.exact import SHARE_BEFORE_PROVING, check_provable, proof_notices, search_and_prove
from cellplan.cellcore.inputs import Inputs
from cellplan.cellcore.models import model_named
from cellplan.cellcore.models.model import Solution
from cellplan.cellcore.plan import Placement, Plan
from cellplan.cellcore.plant import Plant
from cellplan.cellcore.search.budget import Budget, Progress, ignore_progress, interrupt
from cellplan.cellcore.search.compiled import search_clock
from cellplan.cellcore.search.threads import cores, on_all_cores
from cellplan.cellcore.wording import listed

EXACT = "exact"
GOLDEN_RATIO = (1 + 5**0.5) / 2
CLOSING_SECONDS_A_STEP, CLOSING_ON_A_FLOOR = 4e-7, 4


@dataclass(frozen=True, eq=False)
class Formation:
    """One period's cells and families. One that was cut short may not repeat, and is not to be cached."""

    plan: Plan | None
    cut_short: bool = False


SKIPPED = Formation(None, cut_short=True)


@dataclass(frozen=True, eq=False)
class Outcome:
    solution: Solution
    seconds: float  # searching
    cut_short: bool


def prepare(inputs: Inputs) -> Plant:
    """The plant, checked for its model and method."""
    name, method = inputs.settings.model, inputs.settings.search.method
    model = model_named(name)
    methods = (*model.methods, EXACT)
    if method not in methods:
        choices = did_you_mean(method, methods) or f" It has {listed(methods, most=20)}."
        raise InputError([Fault(f"the {name} model has no method '{method}'.{choices}")])
    plant = build_plant(inputs, model.assumable)
    refuse([*model.check(_searched(plant)), *(check_provable(plant) if method == EXACT else ())])
    of_the_proof = proof_notices(plant) if method == EXACT else ()
    return replace(plant, notices=(*plant.notices, *model.notices(plant), *of_the_proof))


def solve(plant: Plant, progress: Progress = ignore_progress, baseline: Placement | None = None) -> Outcome:
    search, began = plant.settings.search, search_clock()
    formations = _form_periods(plant, progress)
    outcomes = []
    for attempt in range(search.attempts):
        left = (began + search.time_limit - search_clock()) / (search.attempts - attempt)
        outcomes.append(plan_horizon(plant, formations, left, attempt, baseline, progress))
        if interrupt.is_set() or search_clock() > began + search.time_limit:
            break
    return replace(best_outcome(plant, outcomes), seconds=search_clock() - began)


def _form_periods(plant: Plant, progress: Progress) -> list[Formation]:
    in_all, order = Budget.of(formation_seconds(plant)), formation_order(plant)

    def form(turn: int) -> Formation:
        progress(f"Forming the cells of period {plant.periods[order[turn]]}")
        cap = formation_cap(plant, in_all.seconds_left, len(order) - turn, cores())
        return SKIPPED if cap is None else form_period(plant.one_period(order[turn]), cap)

    formations = on_all_cores(form, range(len(order)))
    return [formations[turn] for turn in np.argsort(order)]


def formation_order(plant: Plant) -> list[int]:
    """The periods, in an order of which any first few span the horizon."""
    return sorted(range(len(plant.periods)), key=lambda period: period * GOLDEN_RATIO % 1)


def formation_seconds(plant: Plant) -> float:
    """The part of the time limit for all periods' formations."""
    search, share = plant.settings.search, model_named(plant.settings.model).formation_share
    return search.time_limit * (min(share, SHARE_BEFORE_PROVING) if search.method == EXACT else share)


def formation_cap(plant: Plant, seconds_left: float, waiting: int, at_once: int) -> float | None:
    """The seconds for the next of the periods that are waiting; None if it is to be skipped."""
    if model_named(plant.settings.model).needs_all_formations:
        return max(0.0, seconds_left) / -(-waiting // at_once)
    # As starts, a few good formations beat many hurried ones.
    return seconds_left if seconds_left > 0 or waiting == len(plant.periods) else None


def form_period(period_plant: Plant, seconds: float) -> Formation:
    if not len(period_plant.parts):
        return Formation(None)
    budget = Budget.of(seconds, period_plant.settings.search.seed)
    plan = model_named(period_plant.settings.model).form(_searched(period_plant), budget)
    return Formation(plan, budget.was_cut_short)


def plan_horizon(
    plant: Plant,
    formations: Sequence[Formation],
    seconds: float,
    attempt: int = 0,
    baseline: Placement | None = None,
    progress: Progress = ignore_progress,
) -> Outcome:
    began, seed = search_clock(), plant.settings.search.seed
    if attempt:
        seed = int(np.random.SeedSequence([seed, attempt]).generate_state(1)[0])
    model = model_named(plant.settings.model)
    budget = Budget.of(seconds - _closing_seconds(plant), seed, progress)
    if any(formation.cut_short for formation in formations):
        budget.cut_short()
    plans = [formation.plan for formation in formations]
    if plant.settings.search.method == EXACT:
        search = partial(model.solve, _searched(plant), plans, baseline=baseline)
        solution = search_and_prove(plant, search, budget, baseline)
    else:
        solution = model.solve(plant, plans, budget, baseline)
    return Outcome(solution, search_clock() - began, budget.was_cut_short)


def best_outcome(plant: Plant, outcomes: Sequence[Outcome]) -> Outcome:
    """One that keeps the rules, and then one with a proof, comes first. Of equals, the first."""
    if len(outcomes) == 1:
        return outcomes[0]
    model = model_named(plant.settings.model)

    def rank(outcome: Outcome) -> tuple[bool, bool, float]:
        plan = outcome.solution.plan
        cost = model.objective(plant, plan) * (-1 if model.maximises else 1)
        return bool(model.broken_rules(plant, plan)), not outcome.solution.optimal, cost

    best = min(outcomes, key=rank)
    return replace(best, cut_short=any(outcome.cut_short for outcome in outcomes))


def _closing_seconds(plant: Plant) -> float:
    """Kept back from the time limit, to turn the search's best into a plan."""
    steps = (plant.demand > 0).sum(axis=0)[plant.routes.part] @ np.diff(plant.routes.first_step)
    return float(steps * CLOSING_SECONDS_A_STEP * (CLOSING_ON_A_FLOOR if plant.settings.floor.given else 1))


def _searched(plant: Plant) -> Plant:
    """The exact method starts from the plan that `auto` finds."""
    if plant.settings.search.method != EXACT:
        return plant
    return replace(plant, settings=plant.settings.overridden({"search.method": "auto"}))
