"""A plan for a large plant whose time limit is too short even to set up the search of the whole horizon.

It tries a few layouts, and routes their periods apart, which takes less time and memory.
"""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from cellplan.cellcore.base.errors import InputError
from cellplan.cellcore.models.integrated.futures import Search
from cellplan.cellcore.models.integrated.pace import routing_seconds, setting_up_seconds
from cellplan.cellcore.models.model import Model
from cellplan.cellcore.plan.measures.changes import moves_a_machine, places
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plan.plan import NONE, Placement, Plan, make_plan
from cellplan.cellcore.plan.rules import broken_rules
from cellplan.cellcore.plan.todays_layout import keeps_todays_cells, todays_placement
from cellplan.cellcore.plant.futures import is_uncertain
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.plant.simplified import as_one_period, mean_period, sampled
from cellplan.cellcore.search.solution import Solution
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.threads import on_all_cores

FOR_FUTURES = 4.0  # setting up takes this many times as long
GRACE_SECONDS = 0.3
SAMPLED_OPERATIONS = 40_000


def needs_haste(plant: Plant, budget: Budget, baseline: Placement | None) -> bool:
    seconds = setting_up_seconds(plant) * (FOR_FUTURES if is_uncertain(plant) else 1)
    if plant.settings.floor.given:  # today's floor and the accepted one are each set up on their own
        seconds *= 1 + bool(len(plant.today)) + bool(baseline)
    return len(plant.periods) > 1 and seconds > budget.seconds_left + GRACE_SECONDS


def plan_in_haste(
    model: Model,
    search: Search,
    plant: Plant,
    formations: Sequence[Plan | None],
    budget: Budget,
    baseline: Placement | None,
) -> Solution | None:
    """Try the accepted plan and today's layout, and then a new layout if there is time or need.

    None if none keeps the rules.
    """
    budget.cut_short()
    frozen, routing = plant.settings.replan.frozen_periods if baseline else 0, routing_seconds(plant)
    is_rough = budget.seconds_left < routing * (1 + bool(baseline))
    costs, sound = dict[Plan, float](), set[Plan]()

    def tried(layout: Placement, may_be_chosen: bool = True) -> tuple[Plan, float]:
        plan = _routed(model, plant, layout, budget, is_rough)
        broken, cost = model.judge(plant, plan)
        if not any(broken):
            sound.add(plan)
        if may_be_chosen and not any(broken[frozen:]):  # those may break rules that were set after them
            costs[plan] = cost
        return plan, cost

    today, figures, placement = None, {}, todays_placement(plant)
    if baseline and _may_keep_rules(model, plant, baseline):
        accepted = tried(baseline)
        if placement and keeps_todays_cells(plant, baseline) and not moves_a_machine(plant, baseline):
            today, figures["today_cost"] = accepted
    if placement and not today:
        is_rival = not frozen and _may_keep_rules(model, plant, placement)
        if is_rival or not budget.less(routing if costs else 2 * routing).expired():
            today, figures["today_cost"] = tried(placement, may_be_chosen=not frozen)
    if not (costs and budget.less(routing).expired()):
        with suppress(InputError):  # the whole search says why, if it is needed and fails too
            formations = formations if any(formations) else [_formed(model, plant, budget)]
            tried(_new_layout(search, plant, formations, budget.less(routing), baseline if frozen else None))
    if not costs:
        return None
    best, *_ = ranked = sorted(costs, key=costs.__getitem__)
    if unmoved := next((plan for plan in ranked if not moves_a_machine(plant, plan.placement)), None):
        figures["no_move_cost"] = costs[unmoved]
    cost = costs[best] if best in sound else None
    return Solution(best, figures=figures, today=today, unmoved=unmoved, cost=cost)


def _may_keep_rules(model: Model, plant: Plant, layout: Placement) -> bool:
    """A look at the last period with no work in it finds a new rule or machine before any part is routed."""
    settings = plant.settings.overridden({"cells.min_work_share": 0})
    idle = replace(plant, demand=np.zeros_like(plant.demand), settings=settings)
    view = PeriodView(idle, make_plan(idle, layout), len(plant.periods) - 1)
    return not broken_rules([view], model.rules(idle))


def _formed(model: Model, plant: Plant, budget: Budget) -> Plan | None:
    """The cells of the first period that has demand."""
    first = plant.one_period(min(plant.periods_with_demand, default=0))
    return model.form(first, budget.share(model.formation_share))


def _new_layout(
    search: Search, plant: Plant, formations: Sequence[Plan | None], budget: Budget, frozen: Placement | None
) -> Placement:
    """Return one layout for all periods, or layouts that follow the `frozen` periods of an accepted plan."""
    merged_seconds = setting_up_seconds(plant) * len(plant.steps) / plant.operations
    if frozen or budget.less(2 * merged_seconds).expired():
        # A sample of the parts is enough to choose among the starts. A search would fit its noise.
        plant = sampled(plant, 1 + plant.operations // SAMPLED_OPERATIONS)
        budget = replace(budget, deadline=0)
    if frozen:
        return search(plant, formations, budget, frozen).plan.placement
    layout = search(as_one_period(plant), [next(filter(None, formations), None)], budget, None).plan.placement
    return layout.during(np.zeros(len(plant.periods), int))


def _routed(model: Model, plant: Plant, layout: Placement, budget: Budget, is_rough: bool) -> Plan:
    """A rough plan has the same routes in all periods with the same layout, chosen for their mean demand."""
    groups: dict[Hashable, list[int]] = {}
    for period, holds in enumerate(plant.routes.holds):
        alike = holds.tobytes(), *(tuple(each) for each in np.nan_to_num(places(layout, period)[1:]))
        groups.setdefault((layout.cell[period].tobytes(), alike) if is_rough else period, []).append(period)
    no_time, (route, family) = replace(budget, deadline=0), np.empty((2, *plant.demand.shape), np.int64)
    step_cell = np.empty((len(plant.periods), len(plant.steps)), np.int32)

    def route_group(periods: list[int]) -> None:
        first = layout.during(np.array(periods[:1]))
        plan = model.complete(mean_period(plant, periods), first, None, None, no_time)
        is_made = plant.demand[periods] > 0
        route[periods] = np.where(is_made, plan.route, NONE)
        family[periods] = np.where(is_made, plan.family, NONE)
        step_cell[periods] = np.where(is_made[:, plant.step_part], plan.step_cell, NONE)

    on_all_cores(route_group, groups.values())
    return Plan(layout, route, family, step_cell)
