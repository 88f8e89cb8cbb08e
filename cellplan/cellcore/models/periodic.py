"""Models that plan each period on its own."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from cellplan.cellcore.base.arrays import Ints, members
from cellplan.cellcore.models.model import Model
from cellplan.cellcore.plan.cell_names import in_cell_order
from cellplan.cellcore.plan.plan import NONE, Placement, Plan
from cellplan.cellcore.plant.plant import SHARED_CELL, Plant
from cellplan.cellcore.plant.simplified import first_copies
from cellplan.cellcore.search.cells.placements import (
    ELSEWHERE,
    as_layout,
    names_like_today,
    place_copies,
    todays_cells,
)
from cellplan.cellcore.search.solution import Solution
from cellplan.cellcore.search.stopping.budget import Budget


class PeriodicModel(Model):
    """`form` searches one period. `solve` joins the periods, keeping cells' names and fixed machines."""

    formation_share = 0.9
    places_cells: ClassVar[bool] = False
    """Whether, with `cells.rows`, a cell's name is its place, and so may not be changed."""

    @abstractmethod
    def form(self, plant: Plant, budget: Budget) -> Plan: ...

    def solve(
        self, plant: Plant, formations: Sequence[Plan | None], budget: Budget, baseline: Placement | None
    ) -> Solution:
        plant = plant if self.chooses_copies else first_copies(plant)
        floor, formed = plant.today, {}
        for period, formation in enumerate(formations):
            if formation is None:
                continue
            so_far = replace(plant, today=floor)
            formed[period] = self._named(so_far, formation)
            if _moves_fixed_machine(so_far, formed[period]):
                again = self.form(so_far.one_period(period), budget.share(1 / (len(formations) - period)))
                formed[period] = self._named(so_far, again)
            names, copies = formed[period].placement.cell_names, _copies(plant, formed[period])
            floor = as_layout(place_copies(so_far, names, copies[None])[0])
        return Solution(_joined(plant, formed))

    def _named(self, plant: Plant, plan: Plan) -> Plan:
        """Return the formation with its cells named after those of the period before."""
        if self.places_cells and plant.rules.rows:
            return plan
        renamed = iter(names_like_today(plant, _copies(plant, plan)[:, plan.placement.real_cells]))
        names = tuple(name if name == SHARED_CELL else next(renamed) for name in plan.placement.cell_names)
        return plan.with_placement(replace(plan.placement, cell_names=names))


def _copies(plant: Plant, formation: Plan) -> Ints:
    return formation.placement.copies_in_cells(0, len(plant.machines))


def _moves_fixed_machine(plant: Plant, formation: Plan) -> bool:
    cell, machine = todays_cells(plant, formation.placement.cell_names), plant.today.machine
    stays = (cell != ELSEWHERE) & (_copies(plant, formation)[machine, cell.clip(0)] > 0)
    return bool(np.any(plant.machines.fixed[machine] & ~stays))


def _joined(plant: Plant, formed: dict[int, Plan]) -> Plan:
    """A period with no demand keeps the cells of the one before it, or else of the first with demand."""
    names = in_cell_order(name for each in formed.values() for name in each.placement.cell_names)
    copies = np.zeros((len(plant.periods), len(plant.machines), len(names)), np.int64)
    route, family = np.full(plant.demand.shape, NONE), np.full(plant.demand.shape, NONE)
    step_cell = np.full((len(plant.periods), len(plant.steps)), NONE, np.int32)
    for period, each in formed.items():
        cell = np.array([*map(names.index, each.placement.cell_names), NONE])
        since = 0 if period == min(formed) else period
        copies[since:] = 0
        copies[since:, :, cell[:-1]] = _copies(plant, each)
        parts, routes = np.flatnonzero(plant.demand[period] > 0), plant.usable_routes(period)
        route[period, parts], family[period, parts] = routes[each.route[0]], cell[each.family[0]]
        step_cell[period, members(plant.routes.first_step, routes)[0]] = cell[each.step_cell[0]]
    return Plan(place_copies(plant, names, copies)[0], route, family, step_cell)
