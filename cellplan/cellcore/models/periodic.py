"""Models that plan each period on its own."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from cellplan.cellcore.base.arrays import Ints, members
from cellplan.cellcore.models.model import Model
from cellplan.cellcore.plan.plan import NONE, Placement, Plan, in_cell_order
from cellplan.cellcore.plant.plant import SHARED_CELL, Plant
from cellplan.cellcore.plant.simplified import first_copies
from cellplan.cellcore.search.cells.placements import as_layout, names_like_today, place_copies
from cellplan.cellcore.search.solution import Solution
from cellplan.cellcore.search.stopping.budget import Budget


@dataclass(frozen=True, eq=False)
class _Formed:
    """A period's formation, and the names that its cells take in the whole plan."""

    plan: Plan
    names: tuple[str, ...]
    copies: Ints  # [machine, cell]


class PeriodicModel(Model):
    """`form` does the work. `solve` joins the periods, keeping cells' names and fixed machines."""

    formation_share = 0.9
    duplicates: ClassVar[bool] = False
    """Whether a type may have several copies."""
    places_cells: ClassVar[bool] = False
    """Whether, with `cells.rows`, a cell's name is its place, and so may not be changed."""

    @abstractmethod
    def form(self, plant: Plant, budget: Budget) -> Plan: ...

    def solve(
        self, plant: Plant, formations: Sequence[Plan | None], budget: Budget, baseline: Placement | None
    ) -> Solution:
        plant = plant if self.duplicates else first_copies(plant)
        floor, formed = plant.today, {}
        for period, formation in enumerate(formations):
            if formation is None:
                continue
            alone = replace(plant.one_period(period), today=floor)
            formed[period] = self._named(alone, formation)
            if _moves_fixed_machine(alone, formed[period]):
                again = self.form(alone, budget.share(1 / (len(formations) - period)))
                formed[period] = self._named(alone, again)
            floor = as_layout(place_copies(alone, formed[period].names, formed[period].copies[None])[0])
        return Solution(_joined(plant, formed))

    def _named(self, alone: Plant, plan: Plan) -> _Formed:
        placement = plan.placement
        names, copies = placement.cell_names, placement.copies_in_cells(0, len(alone.machines))
        if not (self.places_cells and alone.rules.rows):
            renamed = iter(names_like_today(alone, copies[:, placement.real_cells]))
            names = tuple(name if name == SHARED_CELL else next(renamed) for name in names)
        return _Formed(plan, names, copies)


def _moves_fixed_machine(alone: Plant, formed: _Formed) -> bool:
    today = alone.today
    stays = (
        (today.cell[:, None] == np.array(formed.names, object)) & (formed.copies[today.machine] > 0)
    ).any(axis=1)
    return bool(np.any(alone.machines.fixed[today.machine] & ~stays))


def _joined(plant: Plant, formed: dict[int, _Formed]) -> Plan:
    """A period with no demand keeps the cells of the one before it, or else of the first with demand."""
    names = in_cell_order(name for each in formed.values() for name in each.names)
    copies = np.zeros((len(plant.periods), len(plant.machines), len(names)), np.int64)
    route, family = np.full(plant.demand.shape, NONE), np.full(plant.demand.shape, NONE)
    step_cell = np.full((len(plant.periods), len(plant.steps)), NONE, np.int32)
    for period, each in formed.items():
        cell = np.array([*map(names.index, each.names), NONE])
        since = 0 if period == min(formed) else period
        copies[since:] = 0
        copies[since:, :, cell[:-1]] = each.copies
        parts, routes = np.flatnonzero(plant.demand[period] > 0), plant.usable_routes(period)
        route[period, parts], family[period, parts] = routes[each.plan.route[0]], cell[each.plan.family[0]]
        step_cell[period, members(plant.routes.first_step, routes)[0]] = cell[each.plan.step_cell[0]]
    return Plan(place_copies(plant, names, copies)[0], route, family, step_cell)
