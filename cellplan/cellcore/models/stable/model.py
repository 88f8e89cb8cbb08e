"""The stable model (Wei et al.): one formation for all periods, with high and even efficacies."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.base.errors import Fault
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.models.efficacy import model as efficacy
from cellplan.cellcore.models.model import Model, Score
from cellplan.cellcore.models.refusals import assembly_notices, block_faults, one_copy_notices
from cellplan.cellcore.models.stable.families import by_electromagnetism
from cellplan.cellcore.plan.measures.grouping import blocks
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plan.plan import NONE, Placement, Plan, make_plan
from cellplan.cellcore.plan.rules import PLACE_RULES, Rule, cell_sizes, one_copy_each
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.plant.simplified import first_copies
from cellplan.cellcore.search.blocks.evolution import evolve
from cellplan.cellcore.search.blocks.parts import affordable_rounds, best_parts, steadiness
from cellplan.cellcore.search.blocks.rules import residual_cells, with_spare_cell
from cellplan.cellcore.search.blocks.search import BlockSearch
from cellplan.cellcore.search.solution import Solution
from cellplan.cellcore.search.stopping.budget import Budget


class StableModel(Model):
    objective_name = "sum of efficacies less their spread"
    cost_terms = ()
    maximises = True
    methods = ("auto", "electromagnetism")

    def check(self, plant: Plant) -> Iterable[Fault]:
        return block_faults(plant, int(plant.demand.any(axis=0).sum()), "the plant")

    def notices(self, plant: Plant) -> Iterable[str]:
        yield from (*one_copy_notices(plant), *assembly_notices(plant))
        if len(plant.today):
            yield "The stable model does not weigh the cost of moving from today's layout to its own."

    def solve(
        self, plant: Plant, formations: Sequence[Plan | None], budget: Budget, baseline: Placement | None
    ) -> Solution:
        search = BlockSearch(first_copies(plant))
        if plant.settings.search.method == "electromagnetism":
            placement, start = search.placed(by_electromagnetism(search, budget))
        else:
            best = evolve(search, budget)
            placement, start = search.placed(best.cell, best.family)
        return efficacy.proved_if_perfect(
            plant, _planned(plant, placement, None, start, affordable_rounds(budget))
        )

    def complete(
        self, plant: Plant, placement: Placement, route: Ints | None, family: Ints | None, budget: Budget
    ) -> Plan:
        if family is not None:  # the best routes in each period are also the best for the horizon
            return efficacy.MODEL.complete(plant, placement, route, family, budget)
        return _planned(plant, with_spare_cell(plant, placement), route, None, math.inf)

    def score(self, views: Sequence[PeriodView]) -> Score:
        return Score(steadiness([blocks(view).efficacy for view in views if len(view.parts)]))

    def rules(self, plant: Plant) -> Sequence[Rule]:
        return (one_copy_each, cell_sizes, _one_formation, _no_residual_cell, *PLACE_RULES)


def _planned(
    plant: Plant, placement: Placement, route: Ints | None, start: Ints | None, rounds: float
) -> Plan:
    routes, family = best_parts(plant, placement, route, start, rounds)
    return make_plan(plant, placement, route=routes, family=family[None])


def _one_formation(view: PeriodView) -> Iterator[str]:
    plant, placement, family = view.plant, view.plan.placement, view.plan.family
    moved = placement.cell[view.period] != placement.cell[max(0, view.period - 1)]
    first = family[(family != NONE).argmax(axis=0), np.arange(len(plant.parts))]
    changed = view.parts[family[view.period, view.parts] != first[view.parts]]
    if names := [*plant.machines.names[placement.machine[moved]], *plant.parts.names[changed]]:
        yield f"the model has one formation, but the cell of {listed(names)} changes"


def _no_residual_cell(view: PeriodView) -> Iterator[str]:
    """A cell may be idle for a period, but not for all."""
    return residual_cells(view, view.plan.family.ravel())


MODEL = StableModel()
