"""The steps of a search, in order. The plan flow runs the same steps as Prefect tasks."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from cellplan.cellcore.base.errors import OutOfTimeError, refuse
from cellplan.cellcore.models import model_named
from cellplan.cellcore.models.exact_method import solver_for
from cellplan.cellcore.plan.plan import Placement
from cellplan.cellcore.plant.building import build_plant
from cellplan.cellcore.plant.futures import is_uncertain
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.floor.checks import beyond_the_method
from cellplan.cellcore.search.solution import SKIPPED, UNWANTED, Formation, Outcome
from cellplan.cellcore.search.stopping.budget import Budget, Progress, ignore_progress
from cellplan.cellcore.search.stopping.time_limit import TimeLimit, attempt_budget, on_threads
from cellplan.cellcore.search.threads import cores


def prepare(inputs: Inputs, only_to_score: bool = False) -> Plant:
    """Build the plant, and check it for its model and method."""
    solver = solver_for(inputs.settings)
    plant = build_plant(inputs, solver.assumable)
    refuse([*solver.check(plant), *(() if only_to_score else beyond_the_method(plant))])
    notices = [*plant.notices, *solver.notices(plant)]
    if is_uncertain(plant) and not solver.plans_for_futures:
        notices.append("This model and method plan for the central forecast alone, and not for all futures.")
    return replace(plant, notices=tuple(notices))


def solve(plant: Plant, progress: Progress = ignore_progress, baseline: Placement | None = None) -> Outcome:
    """Form each period's cells, plan the horizon from them, and return the best attempt."""
    solver, limit = solver_for(plant.settings), TimeLimit.of(plant)

    def form(period: int, seconds: float) -> Formation:
        progress(f"Forming the cells of period {plant.periods[period]}")
        return form_period(plant.one_period(period), seconds)

    periods, share, needs_all = range(len(plant.periods)), solver.formation_share, solver.needs_all_formations
    formations = [UNWANTED] * len(periods)
    if solver.forms_periods(plant):
        formed = limit.run_formations(on_threads(form), periods, cores(), share, needs_all)
        formations = [formed.get(period, SKIPPED) for period in periods]
    search = partial(plan_horizon, plant, formations, baseline, progress)
    outcomes = limit.run_attempts(on_threads(search), plant.settings.search.attempts, at_once=1)
    return best_outcome(plant, outcomes, limit.spent)


def form_period(period_plant: Plant, seconds: float) -> Formation:
    """Form the cells and families of one period on its own."""
    budget = Budget.of(seconds, period_plant.settings.search.seed)
    if not len(period_plant.parts):
        return UNWANTED
    try:
        plan = solver_for(period_plant.settings).form(period_plant, budget)
    except OutOfTimeError:  # the horizon has more time
        return SKIPPED
    return Formation(plan, budget.was_cut_short)


def plan_horizon(
    plant: Plant,
    formations: Sequence[Formation],
    baseline: Placement | None,
    progress: Progress,
    attempt: int,
    seconds: float,
) -> Outcome:
    """Make one attempt at the plan for all periods."""
    budget = attempt_budget(plant, attempt, seconds, progress)
    if any(formation.cut_short for formation in formations):
        budget.cut_short()
    solution = solver_for(plant.settings).solve(plant, [each.plan for each in formations], budget, baseline)
    return Outcome(solution, budget.was_cut_short)


def best_outcome(plant: Plant, outcomes: Sequence[Outcome], seconds: float) -> Outcome:
    """Return the best outcome: feasible first, then proved, then cheapest."""
    solutions, rank = [outcome.solution for outcome in outcomes], model_named(plant.settings.model).rank
    best = min(solutions, key=partial(rank, plant)) if len(solutions) > 1 else solutions[0]
    return Outcome(best, any(outcome.cut_short for outcome in outcomes), seconds)
