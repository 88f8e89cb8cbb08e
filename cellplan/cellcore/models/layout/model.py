"""The layout model of Golmohammadi et al. (2014): cells, families and positions together, for all periods."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from cellplan.cellcore.base.arrays import Ints, distinct, members, offsets
from cellplan.cellcore.base.errors import Fault
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.models.integrated.arrangement import arrangement_faults
from cellplan.cellcore.models.layout.genetic import evolve
from cellplan.cellcore.models.layout.prices import layout_prices
from cellplan.cellcore.models.model import Model, Score
from cellplan.cellcore.models.refusals import cannot_honour, first_route_notices, one_copy_notices
from cellplan.cellcore.plan import rules
from cellplan.cellcore.plan.floor_rules import FLOOR_RULES
from cellplan.cellcore.plan.hall_rules import HALL_RULES
from cellplan.cellcore.plan.measures.costs import cost_terms
from cellplan.cellcore.plan.measures.metrics import Metric
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plan.plan import NONE, Placement, Plan, busiest_cells, make_plan, routed_steps
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.floor.checks import LAYOUT_TABLE, floor_notices
from cellplan.cellcore.search.floor.costs import total_cost
from cellplan.cellcore.search.floor.problem import FloorProblem, cell_names_for
from cellplan.cellcore.search.floor.search import FloorSearch
from cellplan.cellcore.search.floor.state import Floor, Positions, Scratch
from cellplan.cellcore.search.floor.sweeps import Sweep
from cellplan.cellcore.search.rng import Rng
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
        if refused := list(cannot_honour(plant)):
            yield from refused
            return
        ones = np.ones(len(plant.machines), np.int64)
        one_each = replace(plant.machines, owned=ones, purchase_cost=np.full(len(ones), np.nan))
        yield from arrangement_faults(replace(plant, machines=one_each))
        if len(several := plant.machines.names[np.unique(plant.today.machine[plant.today.copy > 1])]):
            message = f"the layout model has one of each machine, but there are several of {listed(several)}."
            yield Fault(f"{message} Use the integrated model.", LAYOUT_TABLE)

    def notices(self, plant: Plant) -> Iterator[str]:
        yield from one_copy_notices(plant)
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
        return (rules.one_copy_each, *rules.PLANNING_RULES, families_are_cells, *FLOOR_RULES, *HALL_RULES)


class FixedCosts:
    """With one copy of each machine and one route for each part, all layouts have the same prices."""

    def __init__(self, problem: FloorProblem) -> None:
        self.problem, self.prices = problem, layout_prices(problem)

    def follow(self, floor: Floor, positions: Positions, rng: Rng, sweep: Sweep) -> float:
        return total_cost(floor, self.prices, positions, Scratch.of(floor))

    def plan(self, positions: Positions) -> Plan:
        return placement_plan(self.problem.plant, self.problem.placement(positions))

    def copy(self) -> Self:
        return self


def layout_search(plant: Plant, baseline: Placement | None = None) -> FloorSearch:
    ones = np.ones((len(plant.periods), len(plant.machines)), np.int64)
    problem = FloorProblem(plant, ones[0], ones[0], ones, cell_names_for(plant, ones[0], baseline), baseline)
    return FloorSearch(MODEL, problem, FixedCosts)


def placement_plan(
    plant: Plant, placement: Placement, route: Ints | None = None, family: Ints | None = None
) -> Plan:
    """Without `family`, each part joins the cell that holds most of the machines that it needs."""
    route = plant.first_routes if route is None else route
    if family is None:
        family = np.full(plant.demand.shape, NONE)
        for period in range(len(plant.periods)):
            part, machine = _needed_machines(plant, route[period])
            held, cell = np.nonzero(placement.copies_in_cells(period, len(plant.machines)))
            pools, need = members(offsets(np.bincount(held, minlength=len(plant.machines))), machine)
            family[period] = busiest_cells(placement, period, part[need], cell[pools], len(plant.parts))
    return make_plan(plant, placement, route=route, family=family)


def exception_cost(view: PeriodView) -> float:
    """The cost of the machines that parts need outside their cells: the last term of equation 4."""
    part, machine = _needed_machines(view.plant, view.plan.route[view.period])
    outside = view.copies[machine, view.plan.family[view.period, part]] == 0
    return float(view.plant.parts.exception_cost[part[outside]].sum())


def families_are_cells(view: PeriodView) -> Iterator[str]:
    """A part's family may be the shared cell only if all the machines that it needs are shared."""
    part, machine = _needed_machines(view.plant, view.plan.route[view.period])
    in_shared = ~view.plan.placement.real_cells[view.plan.family[view.period, part]]
    for name in view.plant.parts.names[np.unique(part[in_shared & ~view.plant.machines.shared[machine]])]:
        yield f"the family of {name} is the shared cell, but it needs a machine that is not shared"


def _needed_machines(plant: Plant, route: Ints) -> tuple[Ints, Ints]:
    """Each pair of a part and a machine on its route, once."""
    (steps, part), machines = routed_steps(plant, route), len(plant.machines)
    return np.divmod(distinct(part * machines + plant.steps.machine[steps]), machines)


MODEL = LayoutModel()
