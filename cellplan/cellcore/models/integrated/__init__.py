"""The integrated model: cells, routes, moves and purchases for the whole horizon, at least total cost."""

from collections.abc import Sequence

import numpy as np

from cellplan.cellcore import rules
from cellplan.cellcore.measures.costs import cost_terms
from cellplan.cellcore.measures.period import PeriodView
from cellplan.cellcore.models.model import Model, Score, Solution
from cellplan.cellcore.plan import Placement, Plan, make_plan, name_cells
from cellplan.cellcore.plant import SHARED_CELL, Plant
from cellplan.cellcore.search.budget import Budget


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
            "machines.hours",
            "parts.batch_size",
            "routings.run_minutes",
        }
    )

    def form(self, plant: Plant, budget: Budget) -> Plan:
        return self.solve(plant, [], budget, None).plan

    def solve(
        self, plant: Plant, formations: Sequence[Plan | None], budget: Budget, baseline: Placement | None
    ) -> Solution:
        machine = np.repeat(np.arange(len(plant.machines)), plant.machines.owned)
        shared = plant.machines.shared[machine]
        count = plant.rules.count or -(-len(machine) // (plant.rules.max_machines or 1))
        names = (*name_cells(plant, count), SHARED_CELL)
        cell = np.where(shared, len(names) - 1, np.cumsum(~shared) % count)
        placement = Placement.of_copies(names, machine, np.tile(cell, (len(plant.periods), 1)))
        return Solution(make_plan(plant, placement))

    def score(self, views: Sequence[PeriodView]) -> Score:
        return Score(sum(sum(cost_terms(view).values()) for view in views))

    def rules(self, plant: Plant) -> Sequence[rules.Rule]:
        return (
            rules.owned_and_bought,
            rules.cell_sizes,
            rules.shared_cell,
            rules.fixed_machines,
            rules.together_and_apart,
            rules.most_moves,
            rules.steps_have_machines,
        )


MODEL = IntegratedModel()
