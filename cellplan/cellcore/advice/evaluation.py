"""Scoring a plan that was made elsewhere, and filling in what it leaves open."""

from collections.abc import Mapping
from dataclasses import replace

from cellplan.cellcore.advice.today import route_todays_cells
from cellplan.cellcore.models import model_named
from cellplan.cellcore.plan.from_tables import part_choices, read_placement, step_cells
from cellplan.cellcore.plan.given import GivenPlan
from cellplan.cellcore.plan.plan import Plan, make_plan
from cellplan.cellcore.plan.todays_layout import keeps_todays_cells
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.plant.working_time import has_queues
from cellplan.cellcore.search.compiled import search_clock
from cellplan.cellcore.search.solution import Outcome, Solution
from cellplan.cellcore.search.stopping.budget import Budget


def evaluate(plant: Plant, given: GivenPlan, figures: Mapping[str, float] | None = None) -> Outcome:
    began = search_clock()
    budget = Budget.of(plant.settings.search.time_limit, plant.settings.search.seed)
    plan, today = read_plan(plant, given, budget), None
    if has_queues(plant) and not keeps_todays_cells(plant, plan.placement):
        today = route_todays_cells(plant, Budget.of(budget.seconds_left, budget.seed))
    solution = Solution(plan, figures=figures or {}, today=today)
    return Outcome(solution, budget.was_cut_short, search_clock() - began)


def read_plan(plant: Plant, given: GivenPlan, budget: Budget) -> Plan:
    placement = read_placement(plant, given)
    route, family, membership = part_choices(plant, given, placement)
    if "operations" in given.tables:
        route = plant.first_routes if route is None else route
        step_cell = step_cells(plant, given, placement, route)
        plan = make_plan(plant, placement, route=route, family=family, step_cell=step_cell)
    else:
        plan = model_named(plant.settings.model).complete(plant, placement, route, family, budget)
    return plan if membership is None else replace(plan, membership=membership)
