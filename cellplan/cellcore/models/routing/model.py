"""The routing model (Chang 2010, §3.4): cells, places and routes at least cost, then each cell's line."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from cellplan.cellcore.base.arrays import Ints, members, total_by
from cellplan.cellcore.base.errors import Fault
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.models.model import Score
from cellplan.cellcore.models.periodic import PeriodicModel
from cellplan.cellcore.models.refusals import common_faults, free_move_notices, one_copy_notices
from cellplan.cellcore.models.routing.legs import coupled_components, route_legs
from cellplan.cellcore.models.routing.search import RoutingSearch
from cellplan.cellcore.plan.measures.distance import cell_distances
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plan.plan import NONE, Placement, Plan, make_plan
from cellplan.cellcore.plan.rules import PLACE_RULES, Rule, cell_sizes, one_copy_each, steps_have_machines
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.plant.simplified import first_copies
from cellplan.cellcore.search.cells.packing import Packing
from cellplan.cellcore.search.cells.placements import place_copies, with_shared_cell
from cellplan.cellcore.search.cells.sequencing import order_lines
from cellplan.cellcore.search.methods import GROUPING_METHODS
from cellplan.cellcore.search.methods.annealing import Annealing
from cellplan.cellcore.search.solution import Solution
from cellplan.cellcore.search.stopping.budget import Budget

# The thesis's Table 6.6.
METHODS = GROUPING_METHODS | {
    "annealing": Annealing(last_temperature=0.0002, chain_length=100, keep_probability=0.7)
}


class RoutingModel(PeriodicModel):
    cost_terms = ("handling", "breakdown")
    methods = ("auto", *METHODS)
    assumable = frozenset({"cells.max_machines", "costs.intercell", "parts.batch_size"})
    places_cells = True

    def check(self, plant: Plant) -> Iterable[Fault]:
        return list(common_faults(plant)) or Packing(plant).faults()

    def notices(self, plant: Plant) -> Iterable[str]:
        yield from (*one_copy_notices(plant), *free_move_notices(plant))
        if not (plant.machines.breakdown_cost_a_minute[plant.steps.machine] * plant.steps.run_minutes).any():
            yield (
                "Breakdowns cost nothing: that needs breakdown_cost and mtbf_minutes in the machines table, "
                "and run_minutes in the routings."
            )
        periods = range(len(plant.periods) if len(plant.assemblies) else 0)
        if coupled := sorted({part for period in periods for part in coupled_components(plant, period)}):
            yield (
                "The routing model costs every trip to a parent, but unless the method is exact, it chooses "
                f"the routes of {listed(plant.parts.names[coupled])} as if each parent took its first."
            )

    def form(self, plant: Plant, budget: Budget) -> Plan:
        plant = first_copies(plant)
        search, method = RoutingSearch(plant), METHODS.get(plant.settings.search.method)
        found = search.auto(budget) if method is None else search.by_thesis(method, budget)
        names, copies = search.packing.names(found.cells), search.packing.copies(found.answer, found.cells)
        placement, _ = place_copies(plant, *with_shared_cell(plant, names, copies[None]))
        return make_plan(plant, placement, route=best_routes(plant, placement))

    def solve(
        self, plant: Plant, formations: Sequence[Plan | None], budget: Budget, baseline: Placement | None
    ) -> Solution:
        solution = super().solve(plant, formations, budget, baseline)
        return replace(solution, plan=order_lines(plant, solution.plan))

    def complete(
        self, plant: Plant, placement: Placement, route: Ints | None, family: Ints | None, budget: Budget
    ) -> Plan:
        route = best_routes(plant, placement) if route is None else route
        plan = make_plan(plant, placement, route=route, family=family)
        return order_lines(plant, plan) if placement.position is None else plan

    def score(self, views: Sequence[PeriodView]) -> Score:
        breakdowns = (view.plant.breakdown_cost(view.period, view.operations.step).sum() for view in views)
        return Score(float(sum(view.transfers.cost.sum() for view in views) + sum(breakdowns)))

    def rules(self, plant: Plant) -> Sequence[Rule]:
        return (one_copy_each, cell_sizes, steps_have_machines, _whole_lines, *PLACE_RULES)


def best_routes(plant: Plant, placement: Placement) -> Ints:
    """[period, part]: the cheapest, and of equals the first."""
    best = np.full(plant.demand.shape, NONE)
    distance = cell_distances(placement.cell_names, plant.rules.rows)
    for period in range(len(plant.periods)):
        routes = plant.usable_routes(period)
        steps, _ = members(plant.routes.first_step, routes)
        legs = route_legs(plant, period)
        cell = placement.copies_in_cells(period, len(plant.machines)).argmax(axis=1)
        source, target = cell[legs.machines.T]
        handling = np.where(source == target, legs.intracell, legs.intercell * distance[source, target])
        cost = total_by(legs.route, handling, len(plant.routes))
        cost += total_by(plant.step_route[steps], plant.breakdown_cost(period, steps), len(plant.routes))
        ranked = routes[np.argsort(cost[routes], kind="stable")]
        parts, first = np.unique(plant.routes.part[ranked], return_index=True)
        best[period, parts] = ranked[first]
    return best


def _whole_lines(view: PeriodView) -> Iterator[str]:
    placement = view.plan.placement
    if placement.position is None:
        return
    for cell in view.cells:
        positions = np.sort(placement.position[view.period, placement.cell[view.period] == cell])
        if not np.array_equal(positions, np.arange(len(positions)) + 1):
            yield f"the positions in cell {placement.cell_names[cell]} do not run from 1 to {len(positions)}"


MODEL = RoutingModel()
