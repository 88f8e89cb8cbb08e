"""A plan for a large plant whose time limit is too short even to set up the search of the whole horizon.

It holds one layout throughout, and routes each period on its own, which takes less time and memory.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cellplan.cellcore.models.integrated.floor.search import floor_search
from cellplan.cellcore.models.integrated.search import form_cells
from cellplan.cellcore.models.model import Model
from cellplan.cellcore.plan.measures.changes import changes
from cellplan.cellcore.plan.plan import Placement, Plan
from cellplan.cellcore.plan.todays_layout import todays_placement
from cellplan.cellcore.plant.futures import is_uncertain
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.plant.simplified import as_one_period
from cellplan.cellcore.search.solution import Solution
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.threads import on_all_cores

SETTING_UP_SECONDS, ROUTING_SECONDS = 8e-7, 3e-7  # for each operation
ON_A_FLOOR, FOR_FUTURES = 1.7, 3.0  # they take this many times as long
GRACE_SECONDS = 0.3


def needs_haste(plant: Plant, budget: Budget) -> bool:
    seconds = SETTING_UP_SECONDS * _work(plant) * (FOR_FUTURES if is_uncertain(plant) else 1)
    return len(plant.periods) > 1 and seconds > budget.seconds_left + GRACE_SECONDS


def plan_in_haste(
    model: Model, plant: Plant, formations: Sequence[Plan | None], budget: Budget
) -> Solution | None:
    """Return today's layout or, if there is time for one, a better one. None if neither keeps the rules."""
    budget.cut_short()
    costs: dict[Plan, float] = {}

    def tried(layout: Placement) -> tuple[Plan, float]:
        plan = _routed(model, plant, layout, budget)
        broken, _, cost = model.rank(plant, Solution(plan))
        if not broken:
            costs[plan] = cost
        return plan, cost

    today, figures = None, {}
    if placement := todays_placement(plant):
        today, figures["today_cost"] = tried(placement)
    if not (costs and budget.expired()):
        tried(_new_layout(plant, formations, budget.less(ROUTING_SECONDS * _work(plant))))
    if not costs:
        return None
    staying = (plan for plan in costs if not changes(plant, plan.placement, 0).moved.any())
    if unmoved := min(staying, key=costs.__getitem__, default=None):
        figures["no_move_cost"] = costs[unmoved]
    return Solution(min(costs, key=costs.__getitem__), figures=figures, today=today, unmoved=unmoved)


def _work(plant: Plant) -> float:
    return plant.operations * (ON_A_FLOOR if plant.settings.floor.given else 1)


def _new_layout(plant: Plant, formations: Sequence[Plan | None], budget: Budget) -> Placement:
    formed = [plan.placement for plan in formations if plan]
    if plant.settings.floor.given:
        return floor_search(plant, formed, None).steady(formed, budget)
    if formed and budget.expired() and not len(plant.today):
        return formed[0]
    return form_cells(as_one_period(plant), budget).placement


def _routed(model: Model, plant: Plant, layout: Placement, budget: Budget) -> Plan:
    layout, periods = layout.during(slice(1)), np.arange(len(plant.periods))
    no_time = replace(budget, deadline=0)
    plans = on_all_cores(
        lambda period: model.complete(plant.during(periods[[period]]), layout, None, None, no_time), periods
    )
    choices = (
        np.concatenate([vars(plan)[name] for plan in plans]) for name in ("route", "family", "step_cell")
    )
    return Plan(layout.during(np.zeros_like(periods)), *choices)
