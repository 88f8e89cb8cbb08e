"""Scoring a plan that was made elsewhere, and filling in what it leaves open."""

from collections.abc import Mapping
from dataclasses import replace

from cellplan.cellcore.models import model_named
from cellplan.cellcore.plan.from_tables import part_choices, read_placement, step_cells
from cellplan.cellcore.plan.given import GivenPlan
from cellplan.cellcore.plan.measures.period import period_views
from cellplan.cellcore.plan.plan import Placement, Plan, has_positions, make_plan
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
    placement, figures = read_placement(plant, given), dict(figures or {})
    as_today = _layout_to_compare(plant, placement)
    # Each gets half of the time, or else the better routing would pass for a saving.
    plan = _completed(plant, given, placement, budget.share(0.5 if as_today else 1))
    today = _routed(plant, as_today, budget) if as_today else None
    if today and _costs_compare(plant, plan, today):
        figures["today_cost"] = model_named("integrated").objective(plant, today)
    solution = Solution(plan, figures=figures, today=today)
    return Outcome(solution, budget.was_cut_short, search_clock() - began)


def _completed(plant: Plant, given: GivenPlan, placement: Placement, budget: Budget) -> Plan:
    route, family, membership = part_choices(plant, given, placement)
    if "operations" in given.tables:
        route = plant.first_routes if route is None else route
        step_cell = step_cells(plant, given, placement, route)
        plan = make_plan(plant, placement, route=route, family=family, step_cell=step_cell)
    else:
        plan = model_named(plant.settings.model).complete(plant, placement, route, family, budget)
    return plan if membership is None else replace(plan, membership=membership)


def _layout_to_compare(plant: Plant, placement: Placement) -> Placement | None:
    """Today's cells, with their positions if all are known. Other models need them only for flow times."""
    is_wanted = plant.settings.model == "integrated" or has_queues(plant)
    if not is_wanted or keeps_todays_layout(plant, placement):
        return None
    return todays_placement(plant) or in_todays_cells(plant)


def _routed(plant: Plant, placement: Placement, budget: Budget) -> Plan | None:
    """The work routed at least cost. None if it needs a machine that is not there."""
    plan = model_named("integrated").complete(plant, placement, None, None, budget)
    return None if broken_rules(period_views(plant, plan), [steps_have_machines]) else plan


def _costs_compare(plant: Plant, *plans: Plan) -> bool:
    """On a floor, the trips of a plan with no positions have no lengths."""
    return plant.settings.model == "integrated" and all(
        has_positions(plant, plan.placement) == plant.settings.floor.given for plan in plans
    )
