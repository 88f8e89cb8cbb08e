"""The efficacy model (Chang 2010, §3.2): the highest grouping efficacy, in each period on its own."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.base.errors import Fault
from cellplan.cellcore.models.efficacy.insertion import MachineCells
from cellplan.cellcore.models.model import Score
from cellplan.cellcore.models.periodic import PeriodicModel
from cellplan.cellcore.models.refusals import (
    assembly_notices,
    block_faults,
    free_move_notices,
    one_copy_notices,
)
from cellplan.cellcore.plan.measures.grouping import blocks
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plan.plan import NONE, Placement, Plan, make_plan
from cellplan.cellcore.plan.rules import PLACE_RULES, Rule, cell_sizes, one_copy_each
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.plant.simplified import first_copies
from cellplan.cellcore.search.blocks.evolution import evolve
from cellplan.cellcore.search.blocks.parts import affordable_rounds, best_parts
from cellplan.cellcore.search.blocks.rules import residual_cells, with_spare_cell
from cellplan.cellcore.search.blocks.search import BlockSearch
from cellplan.cellcore.search.methods import GROUPING_METHODS
from cellplan.cellcore.search.methods.cell_count import Method, search_cell_counts, while_better
from cellplan.cellcore.search.restarts import Found
from cellplan.cellcore.search.solution import Solution
from cellplan.cellcore.search.stopping.budget import Budget


class EfficacyModel(PeriodicModel):
    objective_name = "grouping efficacy"
    cost_terms = ()
    maximises = True
    methods = ("auto", *GROUPING_METHODS)

    def check(self, plant: Plant) -> Iterable[Fault]:
        parts = np.count_nonzero(plant.demand, axis=1)
        period = int(np.where(parts > 0, parts, np.inf).argmin())
        return block_faults(plant, int(parts[period]), f"period {plant.periods[period]}")

    def notices(self, plant: Plant) -> Iterable[str]:
        return (*one_copy_notices(plant), *free_move_notices(plant), *assembly_notices(plant))

    def form(self, plant: Plant, budget: Budget) -> Plan:
        search = BlockSearch(first_copies(plant))
        method = GROUPING_METHODS.get(plant.settings.search.method)
        if method is None or budget.expired():
            best = evolve(search, budget)
            placement, start = search.placed(best.cell, best.family)
        else:
            placement, start = search.placed(_by_thesis(search, method, budget))
        routes, family = best_parts(plant, placement, None, start, affordable_rounds(budget))
        return make_plan(plant, placement, route=routes, family=family[None])

    def solve(
        self, plant: Plant, formations: Sequence[Plan | None], budget: Budget, baseline: Placement | None
    ) -> Solution:
        return proved_if_perfect(plant, super().solve(plant, formations, budget, baseline).plan)

    def complete(
        self, plant: Plant, placement: Placement, route: Ints | None, family: Ints | None, budget: Budget
    ) -> Plan:
        placement = with_spare_cell(plant, placement) if family is None else placement
        routes, families = np.full(plant.demand.shape, NONE), np.full(plant.demand.shape, NONE)
        for period in plant.periods_with_demand:
            when = slice(period, period + 1)
            routes[when], families[period] = best_parts(
                plant.during(when),
                placement.during(when),
                None if route is None else route[when],
                None if family is None else family[period],
                rounds=math.inf if family is None else 0,
            )
        return make_plan(plant, placement, route=routes, family=families)

    def score(self, views: Sequence[PeriodView]) -> Score:
        return Score(sum(blocks(view).efficacy for view in views))

    def rules(self, plant: Plant) -> Sequence[Rule]:
        return (one_copy_each, cell_sizes, _no_residual_cell, *PLACE_RULES)


def proved_if_perfect(plant: Plant, plan: Plan) -> Solution:
    """No plan can beat an efficacy of 1 in every period with demand."""
    periods = plant.periods_with_demand
    if all(blocks(PeriodView(plant, plan, period)).efficacy == 1 for period in periods):
        return Solution(plan, bound=float(len(periods)), optimal=True)
    return Solution(plan)


def _no_residual_cell(view: PeriodView) -> Iterator[str]:
    return residual_cells(view, view.plan.family[view.period])


def _by_thesis(search: BlockSearch, method: Method, budget: Budget) -> Ints:
    """HCFA: find the number of cells at which the start stops improving, and search from there upwards."""
    matrix, counts = search.matrix, search.counts

    def grouping(cells: int) -> MachineCells:
        return MachineCells(search.packing.units, cells, len(matrix.ones), matrix, search.residual)

    def start(cells: int) -> Found[Ints] | None:
        cell = search.starts.by_pairs(cells)
        return None if cell is None else Found(grouping(cells).cost(cell), cells, cell)

    first = while_better(start, counts, budget)
    if budget.expired():
        return first.answer
    counts = range(first.cells, counts.stop)
    return search_cell_counts(method, grouping, search.starts, counts, budget).answer


MODEL = EfficacyModel()
