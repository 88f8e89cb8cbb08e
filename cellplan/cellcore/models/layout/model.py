"""The layout model of Golmohammadi et al. (2014): cells, families and positions together, for all periods."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from cellplan.cellcore.base.arrays import Ints, distinct, fullest_columns, members
from cellplan.cellcore.base.errors import Fault
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.models.integrated.floor.search import check_on_floor
from cellplan.cellcore.models.layout.genetic import evolve
from cellplan.cellcore.models.layout.prices import FixedCosts, pricing
from cellplan.cellcore.models.model import Model, Score
from cellplan.cellcore.models.refusals import first_route_notices
from cellplan.cellcore.plan import rules
from cellplan.cellcore.plan.floor_rules import FLOOR_RULES
from cellplan.cellcore.plan.measures.costs import cost_terms
from cellplan.cellcore.plan.measures.metrics import Metric
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plan.plan import NONE, Placement, Plan, make_plan
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.floor.checks import LAYOUT_TABLE, floor_notices
from cellplan.cellcore.search.floor.problem import FloorProblem, cell_names_for
from cellplan.cellcore.search.floor.search import FloorSearch
from cellplan.cellcore.search.solution import Solution
from cellplan.cellcore.search.stopping.budget import Budget


class LayoutModel(Model):
    methods = ("auto", "genetic")
    cost_terms = ("handling", "moves", "exceptions")
    assumable = frozenset(
        {
            "cells.max_machines",
            "costs.intercell",
            "costs.intracell",
            "costs.move",
            "layout",
            "machines.depth",
            "machines.width",
            "parts.batch_size",
        }
    )
    formation_share = 0.1
    needs_all_formations = False

    def check(self, plant: Plant) -> Iterator[Fault]:
        if not plant.settings.floor.given:
            yield Fault("the layout model needs a floor. Set floor.width and floor.depth.")
            return
        ones = np.ones(len(plant.machines), np.int64)
        one_each = replace(plant.machines, owned=ones, purchase_cost=np.full(len(ones), np.nan))
        yield from check_on_floor(replace(plant, machines=one_each))
        if len(several := plant.machines.names[np.unique(plant.today.machine[plant.today.copy > 1])]):
            message = f"the layout model has one of each machine, but there are several of {listed(several)}."
            yield Fault(f"{message} Use the integrated model.", LAYOUT_TABLE)

    def notices(self, plant: Plant) -> Iterator[str]:
        if len(several := plant.machines.names[plant.machines.owned > 1]):
            yield f"The layout model places one copy of each machine, also of {listed(several)}."
        yield from first_route_notices(plant)
        yield from floor_notices(plant)

    def form(self, plant: Plant, budget: Budget) -> Plan:
        return layout_search(plant).sketch(budget)

    def solve(
        self, plant: Plant, formations: Sequence[Plan | None], budget: Budget, baseline: Placement | None
    ) -> Solution:
        search = layout_search(plant, baseline)
        if plant.settings.search.method == "genetic":
            return evolve(search, budget)
        return search.solve([plan.placement for plan in formations if plan], budget)

    def complete(
        self, plant: Plant, placement: Placement, route: Ints | None, family: Ints | None, budget: Budget
    ) -> Plan:
        return placement_plan(plant, placement, route, family)

    def score(self, views: Sequence[PeriodView]) -> Score:
        metrics = [Metric(view.period, "exceptions", exception_cost(view)) for view in views]
        exceptions = sum(metric.value for metric in metrics)
        others = sum(terms["handling"] + terms["moves"] for terms in map(cost_terms, views))
        return Score(others + exceptions, [Metric(None, "exceptions", exceptions), *metrics])

    def rules(self, plant: Plant) -> Sequence[rules.Rule]:
        return (rules.one_copy_each, *rules.PLANNING_RULES, families_are_cells, *FLOOR_RULES)


def layout_search(plant: Plant, baseline: Placement | None = None) -> FloorSearch[FixedCosts]:
    one_each = np.ones(len(plant.machines), np.int64)
    problem = FloorProblem(
        plant,
        one_each,
        one_each,
        np.tile(one_each, (len(plant.periods), 1)),
        cell_names_for(plant, one_each, baseline),
        baseline,
    )
    return FloorSearch(
        MODEL,
        problem,
        pricing,
        lambda problem, candidate: placement_plan(plant, problem.placement(candidate.positions)),
    )


def placement_plan(
    plant: Plant, placement: Placement, route: Ints | None = None, family: Ints | None = None
) -> Plan:
    """Without `family`, each part joins the cell that holds most of the machines that it needs."""
    route = plant.first_routes if route is None else route
    if family is None:
        family = np.full(plant.demand.shape, NONE)
        for period in range(len(plant.periods)):
            part, machine = _needed_machines(plant, route[period])
            needs = csr_array((np.ones(len(part)), (part, machine)), (len(plant.parts), len(plant.machines)))
            copies = placement.copies_in_cells(period, len(plant.machines))
            family[period] = np.argmax(copies.any(axis=0) & placement.real_cells)  # if it needs no machine
            family[period, part] = copies.argmax(axis=1)[machine]  # stays if all that it needs are shared
            held = needs @ csr_array((copies > 0) & placement.real_cells)
            family[period] = np.where(np.diff(held.indptr) > 0, fullest_columns(held), family[period])
    return make_plan(plant, placement, route=route, family=family)


def exception_cost(view: PeriodView) -> float:
    """For each machine that a part needs outside its cell: the last term of the paper's equation 4."""
    part, machine = _needed_machines(view.plant, view.plan.route[view.period])
    outside = view.copies[machine, view.plan.family[view.period, part]] == 0
    return float(view.plant.parts.exception_cost[part[outside]].sum())


def families_are_cells(view: PeriodView) -> Iterator[str]:
    """The shared cell is no home for a part that needs any other machine."""
    part, machine = _needed_machines(view.plant, view.plan.route[view.period])
    homeless = ~view.plan.placement.real_cells[view.plan.family[view.period, part]]
    for name in view.plant.parts.names[np.unique(part[homeless & ~view.plant.machines.shared[machine]])]:
        yield f"the family of {name} is the shared cell, but it needs a machine that is not shared"


def _needed_machines(plant: Plant, route: Ints) -> tuple[Ints, Ints]:
    """Each pair of a part and a machine on its route, once."""
    parts = np.flatnonzero(route != NONE)
    steps, place = members(plant.routes.first_step, route[parts])
    return np.divmod(
        distinct(parts[place] * len(plant.machines) + plant.steps.machine[steps]), len(plant.machines)
    )


MODEL = LayoutModel()
