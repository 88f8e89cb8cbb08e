"""A lower bound on the cost of any plan without a floor. `relaxation` gives the method."""

from dataclasses import replace

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.models.integrated.bound.ascent import ascend
from cellplan.cellcore.models.integrated.bound.relaxation import Relaxation
from cellplan.cellcore.models.integrated.bound.scope import Scope, usable_steps
from cellplan.cellcore.models.model import Model
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.compiled import search_clock
from cellplan.cellcore.search.solution import Solution
from cellplan.cellcore.search.solvers.proof import is_tight, slack
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.threads import on_all_cores
from cellplan.cellcore.search.traffic import Traffic, least_in_period

SHARE = 0.2  # of the time limit, at most
LEAST_SECONDS, LEAST_SHARE = 0.05, 0.25  # for the first bound, even if the search left no time
SPARE_SECONDS = 0.5
SECONDS_A_STEP = 4e-7  # to score the plan and work out the first bound


def before_bound(plant: Plant, budget: Budget) -> Budget:
    """Return the search's budget: all but the time that the bound is likely to need."""
    seconds = min(_most_seconds(plant), budget.seconds_left / 2)
    scope = Scope.of(plant, plant.machines.owned, 0, seconds)
    needed = SECONDS_A_STEP * usable_steps(plant) + (0 if scope is None else SPARE_SECONDS + scope.seconds)
    return budget.less(min(seconds, needed))


def bounded(model: Model, plant: Plant, solution: Solution, budget: Budget) -> Solution:
    """Return the solution with its bound, and as optimal if it meets it. The plan stays as it is."""
    budget.progress("Bounding the cost")
    budget = replace(budget, deadline=min(budget.deadline, search_clock() + _most_seconds(plant)))
    broken, _, cost = model.rank(plant, solution) if solution.cost is None else (False, True, solution.cost)
    copies = solution.plan.placement.copies_in_cells(-1, len(plant.machines)).sum(axis=1)
    bound = lower_bound(plant, None if broken else copies, cost, budget)
    optimal = not broken and is_tight(bound, cost)
    return replace(solution, bound=cost if optimal else bound, optimal=optimal, cost=None)


def lower_bound(plant: Plant, copies: Ints | None, cost: float, budget: Budget) -> float:
    """`cost` and `copies` of each type are a plan's. If it breaks a rule, `copies` is None."""
    grace = Budget.of(max(LEAST_SECONDS, LEAST_SHARE * _most_seconds(plant)))

    def first_bound(period: int) -> tuple[Traffic, float] | None:
        if period and not (budget.seconds_left or grace.seconds_left):
            return None  # no period costs less than nothing
        traffic = Traffic.joined([Traffic.of(plant, period), Traffic.of_assemblies(plant, period)])
        return traffic, least_in_period(plant, period, traffic, plant.machines.obtainable)

    bounds = list(filter(None, on_all_cores(first_bound, range(len(plant.periods)))))
    traffic, least = [each for each, _ in bounds], sum(bound for _, bound in bounds)
    if copies is None or len(bounds) < len(plant.periods) or is_tight(least, cost):
        return least
    # A plan that spends more on purchases costs more than the one found.
    scope = Scope.of(plant, copies, cost - least + slack(cost), budget.seconds_left)
    if scope is None:
        return least
    return min(cost, ascend(Relaxation(plant, scope, traffic, cost), scope.rounds, least, cost, budget))


def _most_seconds(plant: Plant) -> float:
    search = plant.settings.search
    return SHARE * search.time_limit / search.attempts
