"""The integrated model: cells, routes, moves and purchases for the whole horizon, at least total cost."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.base.errors import Fault, InputError
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.models.integrated.arrangement import arrangement_faults
from cellplan.cellcore.models.integrated.bound import before_bound, bounded
from cellplan.cellcore.models.integrated.floor.search import (
    FloorPricer,
    plan_on_floor,
    route_on_floor,
)
from cellplan.cellcore.models.integrated.futures import Search, plan_for_futures
from cellplan.cellcore.models.integrated.given_cells import edit_pricer, route_parts
from cellplan.cellcore.models.integrated.haste import needs_haste, plan_in_haste
from cellplan.cellcore.models.integrated.search import form_cells, search_horizon
from cellplan.cellcore.models.model import Model, Repricer, Score
from cellplan.cellcore.plan import rules
from cellplan.cellcore.plan.floor_rules import FLOOR_RULES
from cellplan.cellcore.plan.hall_rules import HALL_RULES
from cellplan.cellcore.plan.measures.costs import cost_terms
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plan.plan import Placement, Plan, has_positions
from cellplan.cellcore.plan.planner_rules import new_cell_notices, planner_rule_faults, planner_rules
from cellplan.cellcore.plant.futures import is_uncertain
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.plant.simplified import without_floor
from cellplan.cellcore.search.cells.sequencing import order_lines
from cellplan.cellcore.search.floor.checks import floor_notices
from cellplan.cellcore.search.solution import Solution
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.reserve import search_seconds


class IntegratedModel(Model):
    assumable = frozenset(
        {
            "cells.max_machines",
            "costs.intercell",
            "costs.intracell",
            "costs.move",
            "costs.overload_hour",
            "layout",
            "machines.copies",
            "machines.depth",
            "machines.hours",
            "machines.width",
            "parts.batch_size",
            "routings.run_minutes",
        }
    )
    formation_share = 0.3
    needs_all_formations = False
    plans_for_futures = True
    scores_periods_apart = True

    def check(self, plant: Plant) -> Iterable[Fault]:
        return list(planner_rule_faults(plant)) or list(arrangement_faults(plant))

    def notices(self, plant: Plant) -> Iterable[str]:
        return (*(floor_notices(plant) if plant.settings.floor.given else ()), *new_cell_notices(plant))

    def forms_periods(self, plant: Plant) -> bool:
        return not needs_haste(plant, Budget.of(search_seconds(plant)), None)

    def form(self, plant: Plant, budget: Budget) -> Plan:
        return form_cells(without_floor(plant) if plant.settings.floor.given else plant, budget)

    def solve(
        self, plant: Plant, formations: Sequence[Plan | None], budget: Budget, baseline: Placement | None
    ) -> Solution:
        if plant.settings.floor.given:
            return self.search(plant, formations, budget, baseline)
        return bounded(
            self, plant, self.search(plant, formations, before_bound(plant, budget), baseline), budget
        )

    def search(
        self, plant: Plant, formations: Sequence[Plan | None], budget: Budget, baseline: Placement | None
    ) -> Solution:
        """As `solve`, but with no bound."""
        on_floor = plant.settings.floor.given
        search: Search = plan_on_floor if on_floor else search_horizon
        is_hasty = needs_haste(plant, budget, baseline)
        solution = plan_in_haste(self, search, plant, formations, budget, baseline) if is_hasty else None
        if is_uncertain(plant):
            search = partial(plan_for_futures, self, search)
        solution = solution or _checked(plant, search(plant, formations, budget, baseline), baseline)
        return solution if on_floor else replace(solution, plan=order_lines(plant, solution.plan))

    def complete(
        self, plant: Plant, placement: Placement, route: Ints | None, family: Ints | None, budget: Budget
    ) -> Plan:
        router = route_on_floor if has_positions(plant, placement) else route_parts
        return router(plant, placement, route, family, budget)

    def repricer(self, plant: Plant, plan: Plan) -> Repricer | None:
        return (FloorPricer if has_positions(plant, plan.placement) else edit_pricer)(plant, plan)

    def score(self, views: Sequence[PeriodView]) -> Score:
        return Score(sum(sum(cost_terms(view).values()) for view in views))

    def rules(self, plant: Plant) -> Sequence[rules.Rule]:
        on_floor = (*FLOOR_RULES, *HALL_RULES) if plant.settings.floor.given else ()
        return (
            rules.owned_and_bought,
            *rules.PLANNING_RULES,
            *on_floor,
            *planner_rules(plant.settings).values(),
        )


def _checked(plant: Plant, solution: Solution, baseline: Placement | None) -> Solution:
    """Refuse a plan that misses a rule which no check before the search can settle.

    Frozen periods may break rules that were set after them, and are reported as they are.
    """
    wanted = planner_rules(plant.settings)
    if not wanted or (baseline is not None and plant.settings.replan.frozen_periods):
        return solution
    if broken := MODEL.broken_rules(plant, solution.plan):
        message = (
            f"no plan was found that keeps {listed(wanted)} with the other rules. In the nearest, "
            f"{listed(broken, most=3)}. Loosen a rule, or allow more time."
        )
        raise InputError([Fault(message)])
    return solution


MODEL = IntegratedModel()
