"""The integrated model on a floor."""

from collections.abc import Iterator, Sequence

import numpy as np

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.base.errors import Fault, InputError
from cellplan.cellcore.models import model_named
from cellplan.cellcore.models.integrated.arrangement import first_arrangement
from cellplan.cellcore.models.integrated.equipment import (
    build_equipment,
    least_copies,
    possible_cells,
    possible_copies,
)
from cellplan.cellcore.models.integrated.floor.costs import RoutedCosts, pricing
from cellplan.cellcore.models.integrated.search import form_cells
from cellplan.cellcore.models.integrated.workload import decode_routing
from cellplan.cellcore.plan.plan import NONE, Placement, Plan, make_plan
from cellplan.cellcore.plant.plant import SHARED_CELL, Plant
from cellplan.cellcore.plant.simplified import as_one_period, without_floor
from cellplan.cellcore.search.floor.checks import check_floor
from cellplan.cellcore.search.floor.population import Candidate
from cellplan.cellcore.search.floor.problem import FloorProblem, cell_names_for
from cellplan.cellcore.search.floor.search import FloorSearch
from cellplan.cellcore.search.floor.state import Positions
from cellplan.cellcore.search.floor.sweeps import Sweep
from cellplan.cellcore.search.rng import new_rng
from cellplan.cellcore.search.solution import Solution
from cellplan.cellcore.search.stopping.budget import Budget

SPARE_COPIES = 2
"""How many more of a type the search may buy than any formation does. Each one slows every move."""

ROUTING_ITERATIONS_A_ORDER, MOST_ROUTING_ITERATIONS = 2_000, 1_000_000
EDIT_ITERATIONS_A_ORDER, MOST_ORDERS_TO_PERTURB = 1_000, 100


def check_on_floor(plant: Plant) -> Iterator[Fault]:
    try:
        needed = _needed_copies(plant)
    except InputError as error:
        needed = plant.machines.owned
        yield from error.faults
    yield from check_floor(plant, needed)


def plan_on_floor(
    plant: Plant, formations: Sequence[Plan | None], budget: Budget, baseline: Placement | None
) -> Solution:
    overall = form_cells(as_one_period(without_floor(plant)), budget.share(0.1))
    formed = [plan.placement for plan in formations if plan]
    groupings = [grouping for placement in formed for grouping in (overall.placement, placement)]
    return floor_search(plant, groupings, baseline).solve(groupings, budget)


def floor_search(
    plant: Plant, groupings: Sequence[Placement], baseline: Placement | None
) -> FloorSearch[RoutedCosts]:
    needed = _needed_copies(plant)
    copies = np.minimum(_most_copies(needed, groupings) + SPARE_COPIES, possible_copies(plant))
    copies = _most_copies(copies, [baseline] if baseline else [])
    required = np.tile(needed, (len(plant.periods), 1))
    if baseline and (frozen := plant.settings.replan.frozen_periods):
        required[:frozen] = least_copies(plant.during(slice(frozen)))
    problem = FloorProblem(
        plant, copies, plant.machines.owned, required, cell_names_for(plant, copies, baseline), baseline
    )
    return FloorSearch(model_named("integrated"), problem, pricing, _plan_of)


def route_on_floor(
    plant: Plant, placement: Placement, route: Ints | None, family: Ints | None, budget: Budget
) -> Plan:
    """The cheapest ways through a floor that someone else has laid out."""
    problem = _problem_around(plant, placement, extra_copies=0)
    positions, costs, rng = _positions(problem, placement), pricing(problem, route)(), new_rng(budget.seed)
    cost = costs.reroute(problem.floor, positions, rng, Sweep(0, 0.0))
    if np.isinf(cost):  # a machine is missing, which the rules will say
        return make_plan(plant, placement, route=route, family=family)
    iterations = min(ROUTING_ITERATIONS_A_ORDER * len(costs.data.workload.flexible), MOST_ROUTING_ITERATIONS)
    if iterations and not budget.expired():
        costs.reroute(problem.floor, positions, rng, Sweep(iterations, 0.0))
    cell = np.full((len(plant.periods), problem.floor.copies), NONE)
    cell[:, np.searchsorted(problem.machine, placement.machine) + placement.number - 1] = placement.cell
    return _routed(plant, placement, cell, costs, family)


class FloorPricer:
    """A `Repricer`. Each period is routed once, and an edit starts from those routes."""

    def __init__(self, plant: Plant, plan: Plan) -> None:
        self._plant, self._placement = plant, plan.placement
        self._planned: dict[int, tuple[FloorProblem, RoutedCosts]] = {}

    def __call__(self, period: int, placement: Placement) -> float:
        if period not in self._planned:
            problem = _problem_around(
                self._plant.during(slice(period, period + 1)), self._placement, extra_copies=1
            )
            self._planned[period] = problem, pricing(problem)()
            # Until it settles, so that no edit is credited with what was left undone here.
            for iterations in (MOST_ROUTING_ITERATIONS, 0, 0):
                self._running_cost(period, self._placement, self._planned[period][1], iterations)
        _, planned = self._planned[period]
        workload = len(planned.data.workload.flexible)
        iterations = EDIT_ITERATIONS_A_ORDER * workload if workload <= MOST_ORDERS_TO_PERTURB else 0
        edited = self._running_cost(period, placement, planned.copy(), iterations)
        return edited - float(planned.state.routing.running_cost[0])

    def _running_cost(self, period: int, placement: Placement, costs: RoutedCosts, iterations: int) -> float:
        problem, _ = self._planned[period]
        positions = _positions(problem, placement.during(slice(period, period + 1)))
        iterations = min(iterations, ROUTING_ITERATIONS_A_ORDER * len(costs.data.workload.flexible))
        routed = np.isfinite(costs.reroute(problem.floor, positions, new_rng(0), Sweep(iterations, 0.0)))
        return float(costs.state.routing.running_cost[0]) if routed else np.inf


def _problem_around(plant: Plant, placement: Placement, extra_copies: int) -> FloorProblem:
    copies = _most_copies(plant.machines.owned, [placement]) + extra_copies
    real = [
        name for name in dict.fromkeys([*placement.cell_names, *plant.today.cell, "1"]) if name != SHARED_CELL
    ]
    return FloorProblem(plant, copies, copies, np.tile(copies, (len(plant.periods), 1)), (*real, SHARED_CELL))


def _positions(problem: FloorProblem, placement: Placement) -> Positions:
    positions = problem.positions(placement)
    for centres in (positions.x, positions.y):
        np.nan_to_num(centres, copy=False)
    return positions


def _plan_of(problem: FloorProblem, candidate: Candidate[RoutedCosts]) -> Plan:
    return _routed(
        problem.plant,
        problem.placement(candidate.positions),
        problem.cells(candidate.positions),
        candidate.costs,
        None,
    )


def _routed(plant: Plant, placement: Placement, cell: Ints, costs: RoutedCosts, family: Ints | None) -> Plan:
    routing = costs.state.routing
    route, step_cell = decode_routing(plant, costs.data.workload, cell, routing.option, routing.copy)
    return make_plan(plant, placement, route=route, family=family, step_cell=step_cell)


def _needed_copies(plant: Plant) -> Ints:
    """[machine]: those owned, and those without which the parts or the cells' rules cannot do."""
    plant, copies = without_floor(plant), possible_copies(plant)
    equipment = build_equipment(plant, copies, possible_cells(plant, copies))
    return np.bincount(
        equipment.copy["machine"][first_arrangement(plant, equipment) != NONE], minlength=len(copies)
    )


def _most_copies(at_least: Ints, placements: Sequence[Placement]) -> Ints:
    copies = at_least.astype(np.int64)
    for placement in placements:
        np.maximum.at(copies, placement.machine, placement.number)
    return copies
