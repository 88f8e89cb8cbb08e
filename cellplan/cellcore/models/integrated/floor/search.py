"""The integrated model on a floor."""

from collections.abc import Sequence

import numpy as np

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.models import model_named
from cellplan.cellcore.models.integrated.arrangement import needed_copies
from cellplan.cellcore.models.integrated.equipment import (
    least_copies,
    possible_copies,
)
from cellplan.cellcore.models.integrated.floor.costs import RoutedCosts
from cellplan.cellcore.models.integrated.floor.routes import FIRST_PATHS
from cellplan.cellcore.models.integrated.search import form_cells
from cellplan.cellcore.models.integrated.work_rules import price_or_infinity
from cellplan.cellcore.plan.cell_names import with_shared_last
from cellplan.cellcore.plan.plan import NONE, Placement, Plan, make_plan, most_copies
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.plant.simplified import as_one_period, without_floor
from cellplan.cellcore.search.floor.problem import FloorProblem, cell_names_for
from cellplan.cellcore.search.floor.search import FloorSearch
from cellplan.cellcore.search.floor.state import Positions
from cellplan.cellcore.search.rng import Rng, new_rng
from cellplan.cellcore.search.solution import Solution
from cellplan.cellcore.search.stopping.budget import Budget

SPARE_COPIES = 2
"""How many more of a type the search may buy than any formation does. Each one slows every move."""

ROUTING_ITERATIONS_AN_ORDER, MOST_ROUTING_ITERATIONS = 2_000, 1_000_000
MOST_TO_REROUTE_LATE = 10_000  # operations
EDIT_ITERATIONS_AN_ORDER, MOST_ORDERS_TO_PERTURB = 1_000, 100


def plan_on_floor(
    plant: Plant, formations: Sequence[Plan | None], budget: Budget, baseline: Placement | None
) -> Solution:
    needed_copies(plant, budget)  # with all the time, in case the rules are hard to keep
    groupings = [plan.placement for plan in formations if plan]
    if not (groupings and budget.expired()):
        overall = form_cells(as_one_period(without_floor(plant)), budget.share(0.1)).placement
        groupings = [each for formed in groupings or [overall] for each in (overall, formed)]
    return floor_search(plant, groupings, baseline).solve(groupings, budget)


def floor_search(plant: Plant, groupings: Sequence[Placement], baseline: Placement | None) -> FloorSearch:
    needed = needed_copies(plant)
    copies = np.minimum(most_copies(needed, groupings) + SPARE_COPIES, possible_copies(plant))
    copies = most_copies(copies, [baseline])
    required = np.tile(needed, (len(plant.periods), 1))
    if baseline and (frozen := plant.settings.replan.frozen_periods):
        required[:frozen] = least_copies(plant.during(slice(frozen)))
    names = cell_names_for(plant, copies, baseline)
    problem = FloorProblem(plant, copies, plant.machines.owned, required, names, baseline)
    return FloorSearch(model_named("integrated"), problem, RoutedCosts)


def route_on_floor(
    plant: Plant, placement: Placement, route: Ints | None, family: Ints | None, budget: Budget
) -> Plan:
    """Find the cheapest routes through a floor that someone else has laid out."""
    costs, rng = _costs_around(plant, placement, route, extra_copies=0), new_rng(budget.seed)
    is_late = len(costs.data.workload.flexible) > MOST_TO_REROUTE_LATE and budget.expired()
    if np.isinf(_reroute(costs, placement, rng, FIRST_PATHS if is_late else 0)):
        # A machine is missing, which the rules will say.
        return make_plan(plant, placement, route=route, family=family)
    if len(costs.data.workload.flexible) and not budget.expired():
        _reroute(costs, placement, rng, MOST_ROUTING_ITERATIONS)
    machine = costs.problem.machine
    cell = np.full((len(plant.periods), len(machine)), NONE)
    cell[:, placement.index_among(machine)] = placement.cell
    return costs.routed(placement, cell, family)


class FloorPricer:
    """A `Repricer`. Each period is routed once, and an edit starts from those routes."""

    def __init__(self, plant: Plant, plan: Plan) -> None:
        self._plant, self._placement = plant, plan.placement
        self._planned: dict[int, RoutedCosts] = {}

    def __call__(self, period: int, placement: Placement) -> float:
        alone = slice(period, period + 1)
        if period not in self._planned:
            costs = _costs_around(self._plant.during(alone), self._placement, None, extra_copies=1)
            self._planned[period] = costs
            # Reroute until it settles, so that no edit is credited with a gain that was left here.
            for iterations in (MOST_ROUTING_ITERATIONS, 0, 0):
                _reroute(costs, self._placement.during(alone), new_rng(0), iterations)
        planned, edited = self._planned[period], self._planned[period].copy()
        orders = len(planned.data.workload.flexible)
        iterations = EDIT_ITERATIONS_AN_ORDER * orders if orders <= MOST_ORDERS_TO_PERTURB else 0
        if np.isinf(_reroute(edited, placement.during(alone), new_rng(0), iterations)):
            return np.inf
        change = edited.state.routing.running_cost[0] - planned.state.routing.running_cost[0]
        return price_or_infinity(planned.data.workload, float(change))


def _costs_around(plant: Plant, placement: Placement, route: Ints | None, extra_copies: int) -> RoutedCosts:
    copies = most_copies(plant.machines.owned, [placement]) + extra_copies
    cells = with_shared_last([*placement.cell_names, *plant.today.cell, "1"])
    required = np.tile(copies, (len(plant.periods), 1))
    return RoutedCosts(FloorProblem(plant, copies, copies, required, cells), route)


def _reroute(costs: RoutedCosts, placement: Placement, rng: Rng, most_iterations: int) -> float:
    x, y, turn, cell = costs.problem.positions(placement)
    iterations = min(most_iterations, ROUTING_ITERATIONS_AN_ORDER * len(costs.data.workload.flexible))
    return costs.reroute(Positions(np.nan_to_num(x), np.nan_to_num(y), turn, cell), rng, iterations)
