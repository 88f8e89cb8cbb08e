"""Scoring a plan that was made elsewhere, and filling in what it leaves open."""

from collections.abc import Mapping
from dataclasses import replace

from cellplan.cellcore.models import model_named
from cellplan.cellcore.plan.from_tables import part_choices, read_placement, step_cells
from cellplan.cellcore.plan.given import GivenPlan
from cellplan.cellcore.plan.measures.period import period_views
from cellplan.cellcore.plan.plan import Plan, has_positions, make_plan
from cellplan.cellcore.plan.rules import broken_rules, steps_have_machines
from cellplan.cellcore.plan.todays_layout import in_todays_cells, keeps_todays_layout, todays_placement
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.plant.working_time import has_queues
from cellplan.cellcore.search.compiled import search_clock
from cellplan.cellcore.search.solution import Outcome, Solution
from cellplan.cellcore.search.stopping.budget import Budget


def evaluate(plant: Plant, given: GivenPlan, figures: Mapping[str, float] | None = None) -> Outcome:
    began = search_clock()
    budget = Budget.of(plant.settings.search.time_limit, plant.settings.search.seed)
    model, figures = model_named(plant.settings.model), dict(figures or {})
    plan, today = read_plan(plant, given, budget), None
    is_compared = plant.settings.model == "integrated" or has_queues(plant)
    if is_compared and not keeps_todays_layout(plant, plan.placement):
        today = _todays_plan(plant, Budget.of(budget.seconds_left, budget.seed))
    if today and model.cost_terms and has_positions(plant, today.placement) == plant.settings.floor.given:
        figures["today_cost"] = model.objective(plant, today)
    solution = Solution(plan, figures=figures, today=today)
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


def _todays_plan(plant: Plant, budget: Budget) -> Plan | None:
    """Today's cells, with their positions if all are known, and the work routed at least cost.

    None if the layout is not known, or lacks a machine that the work needs.
    """
    if (placement := todays_placement(plant) or in_todays_cells(plant)) is None:
        return None
    today = model_named("integrated").complete(plant, placement, None, None, budget)
    return None if broken_rules(period_views(plant, today), [steps_have_machines]) else today
