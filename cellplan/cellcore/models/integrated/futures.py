"""One set of moves and purchases for all futures, with the work routed in each."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats
from cellplan.cellcore.models.integrated.pace import routing_seconds
from cellplan.cellcore.models.model import Model
from cellplan.cellcore.plan.measures.changes import places
from cellplan.cellcore.plan.measures.costs import running_cost
from cellplan.cellcore.plan.measures.period import period_views
from cellplan.cellcore.plan.measures.spending import spending
from cellplan.cellcore.plan.plan import Placement, Plan
from cellplan.cellcore.plant.futures import search_futures
from cellplan.cellcore.plant.futures.stacking import stacked, stage_openings
from cellplan.cellcore.plant.outlook import Futures
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.solution import Solution
from cellplan.cellcore.search.stopping.budget import Budget

Search = Callable[[Plant, Sequence[Plan | None], Budget, Placement | None], Solution]

WORST = 0.1
ROUNDS = 4
"""With `uncertainty.risk`, at most this many searches, as the worst futures depend on the plan."""
LEAST_WEIGHT = 1e-3  # as a share of its own, so that a future's work is still routed well
CENTRAL_SHARE = 0.1  # of the time, at least


def plan_for_futures(
    model: Model,
    search: Search,
    plant: Plant,
    formations: Sequence[Plan | None],
    budget: Budget,
    baseline: Placement | None,
) -> Solution:
    """Return the plan, with the routes and figures of the central forecast."""
    futures, risk = search_futures(plant), plant.settings.uncertainty.risk
    count, opens = len(futures), stage_openings(plant, futures)
    if baseline is not None:
        opens |= _accepted_openings(plant, baseline)
        baseline = baseline.during(np.repeat(np.arange(len(baseline.cell)), count))
    starts = [None if future else plan for plan in formations for future in range(count)]
    # The plan, the best that moves nothing and today's layout are then routed for the central forecast.
    central = (2 + bool(len(plant.today))) * routing_seconds(plant)
    searching = budget.less(max(central, CENTRAL_SHARE * budget.seconds_left))
    weights, tried = futures.weights, list[Floats]()
    found: list[tuple[float, Solution]] = []
    while True:
        stack = stacked(plant, replace(futures, weights=weights), opens)
        is_last = not risk or len(tried) == ROUNDS - 1
        solution = search(stack, starts, searching.share(1 if is_last else 0.45), baseline)
        if not risk:
            return _on_central_forecast(model, plant, solution, count, budget)
        costs = _costs(stack, solution.plan, count)
        wanted = with_risk(futures, costs, risk)
        found.append((float(wanted @ costs), solution))
        tried.append(wanted)
        if is_last or np.allclose(wanted, weights, atol=2 * LEAST_WEIGHT) or searching.expired():
            return _on_central_forecast(model, plant, min(found, key=lambda each: each[0])[1], count, budget)
        # The mean of all rounds, since a plan for the last round's worst future alone may fail in another.
        weights = np.maximum(np.mean(tried, axis=0), LEAST_WEIGHT * futures.weights)


def with_risk(futures: Futures, costs: Floats, risk: float) -> Floats:
    """[future]: the weights, with the share `risk` of them moved to the worst tenth."""
    costliest, worst = np.argsort(-costs, kind="stable"), np.empty(len(futures))
    worst[costliest] = np.diff(np.minimum(futures.weights[costliest].cumsum(), WORST), prepend=0) / WORST
    return (1 - risk) * futures.weights + risk * worst


def _costs(stack: Plant, plan: Plan, count: int) -> Floats:
    """[future]: the whole cost of the plan."""
    running = np.array([running_cost(view) for view in period_views(replace(stack, stacking=None), plan)])
    return np.asarray(running.reshape(-1, count).sum(axis=0) + spending(stack, plan.placement))


def _accepted_openings(plant: Plant, baseline: Placement) -> Bools:
    """[period]: the accepted plan changes there, or its frozen periods end."""
    opens: Bools = np.arange(len(plant.periods)) == plant.settings.replan.frozen_periods
    layouts = [str([each.tolist() for each in places(baseline, t)]) for t in range(len(baseline.cell))]
    opens[1 : len(layouts)] |= np.array(layouts[1:]) != np.array(layouts[:-1])
    return opens


def _on_central_forecast(
    model: Model, plant: Plant, solution: Solution, count: int, budget: Budget
) -> Solution:
    def routed(plan: Plan, share: float) -> Plan:
        placement = plan.placement.during(slice(None, None, count))
        return model.complete(plant, placement, None, None, budget.share(share))

    plan, figures = routed(solution.plan, 1 / 3), {}
    today = solution.today and (plan if solution.today is solution.plan else routed(solution.today, 1 / 2))
    unmoved = solution.unmoved and (
        plan if solution.unmoved is solution.plan else routed(solution.unmoved, 1)
    )
    for name, rival in (("today_cost", today), ("no_move_cost", unmoved)):
        if rival:
            figures[name] = model.objective(plant, rival)
    return Solution(plan, figures=figures, today=today, unmoved=unmoved)
