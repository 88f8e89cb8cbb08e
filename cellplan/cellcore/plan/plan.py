"""The plan: the cell of every copy and of every step, period by period."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats, Ints, Names, members, offsets
from cellplan.cellcore.plant.floor import footprints
from cellplan.cellcore.plant.plant import SHARED_CELL, Plant

NONE = -1
"""In any array of cells or routes: not bought yet, no demand, or not on the chosen route."""


@dataclass(frozen=True, eq=False)
class Placement:
    """The cell and position of each copy. A cell indexes `cell_names`, and may be empty in a period."""

    cell_names: tuple[str, ...]
    machine: Ints  # [copy]
    number: Ints  # [copy], from 1 within its type
    cell: Ints  # [period, copy]
    position: Ints | None = None  # [period, copy], from 1 along the cell's line
    x: Floats | None = None  # [period, copy], the corner nearest the origin
    y: Floats | None = None
    rotation: Floats | None = None  # [period, copy], in degrees; None if nothing is turned

    @classmethod
    def of_copies(cls, cell_names: Sequence[str], machine: Ints, cell: Ints) -> Self:
        """Numbers the copies of each type in the order given."""
        order = np.argsort(machine, kind="stable")
        number = np.empty(len(machine), np.int64)
        number[order] = np.arange(len(machine)) - offsets(np.bincount(machine))[machine[order]] + 1
        return cls(tuple(cell_names), machine, number, cell)

    @cached_property
    def real_cells(self) -> Bools:
        """[cell]: false for the shared cell, which does not count as one."""
        return np.array([name != SHARED_CELL for name in self.cell_names], dtype=bool)

    @cached_property
    def names(self) -> Names:
        """[cell]: `cell_names` as an array."""
        return np.array(self.cell_names, object)

    def during(self, periods: slice | Ints) -> Self:
        """As `Plant.during`. Every copy and cell keeps its number."""
        position = None if self.position is None else self.position[periods]
        x, y, rotation = (None if each is None else each[periods] for each in (self.x, self.y, self.rotation))
        return replace(self, cell=self.cell[periods], position=position, x=x, y=y, rotation=rotation)

    def rotation_in(self, period: int) -> Floats:
        return np.zeros(len(self.machine)) if self.rotation is None else self.rotation[period]

    def copies_in_cells(self, period: int, machines: int) -> Ints:
        """[machine, cell]: the number of copies."""
        present = self.cell[period] != NONE
        copies = np.zeros((machines, len(self.cell_names)), np.int64)
        np.add.at(copies, (self.machine[present], self.cell[period, present]), 1)
        return copies

    def index_among(self, machine: Ints) -> Ints:
        """[copy]: its place among copies of those types, which are in order of type and of number."""
        return np.searchsorted(machine, self.machine) + self.number - 1

    def rows_in_layout(self, plant: Plant) -> Ints:
        """[copy]: its row in today's layout, or NONE."""
        today = zip(plant.today.machine.tolist(), plant.today.copy.tolist(), strict=True)
        rows = {copy: row for row, copy in enumerate(today)}
        copies = zip(self.machine.tolist(), self.number.tolist(), strict=True)
        return np.array([rows.get(copy, NONE) for copy in copies], dtype=np.int64)


def most_copies(at_least: Ints, placements: Iterable[Placement | None]) -> Ints:
    """[machine]: enough copies for each of the placements."""
    copies = at_least.astype(np.int64)
    for placement in filter(None, placements):
        np.maximum.at(copies, placement.machine, placement.number)
    return copies


@dataclass(frozen=True, eq=False)
class Plan:
    placement: Placement
    route: Ints  # [period, part]
    family: Ints  # [period, part]: a cell
    step_cell: Ints  # [period, step]
    membership: Floats | None = None  # [period, part], in its family

    def during(self, periods: slice) -> Self:
        membership = None if self.membership is None else self.membership[periods]
        choices = self.route[periods], self.family[periods], self.step_cell[periods]
        return type(self)(self.placement.during(periods), *choices, membership)

    def with_placement(self, placement: Placement) -> Self:
        return replace(self, placement=placement)


def make_plan(
    plant: Plant,
    placement: Placement,
    *,
    route: Ints | None = None,
    family: Ints | None = None,
    step_cell: Ints | None = None,
) -> Plan:
    """Build a whole plan from what a model decides.

    Without `route`, parts take their first. Without `family`, a part's family is the cell that does most
    of its steps. Without `step_cell`, a step is done in its part's cell if the machine stands there, and
    else in the cell that has most copies of it.
    """
    demanded = plant.demand > 0
    route = plant.first_routes if route is None else np.where(demanded, route, NONE)
    families = np.full(plant.demand.shape, NONE) if family is None else np.where(demanded, family, NONE)
    step_cells = np.full((len(plant.periods), len(plant.steps)), NONE, np.int32)
    for period in range(len(plant.periods)):
        parts = np.flatnonzero(demanded[period])
        steps, place = members(plant.routes.first_step, route[period, parts])
        machines = plant.steps.machine[steps]
        copies = placement.copies_in_cells(period, len(plant.machines))
        cells = copies.argmax(axis=1)[machines] if step_cell is None else step_cell[period, steps]
        if family is None:
            families[period, parts] = busiest_cells(placement, period, place, cells, len(parts))
        if step_cell is None:
            home = families[period, parts[place]]
            cells = np.where(copies[machines, home] > 0, home, cells)
        step_cells[period, steps] = cells
    return Plan(placement, route, families, step_cells)


def routed_steps(plant: Plant, route: Ints) -> tuple[Ints, Ints]:
    """Return the steps of one period's routes [part], and the part of each."""
    parts = np.flatnonzero(route != NONE)
    steps, place = members(plant.routes.first_step, route[parts])
    return steps, parts[place]


def busiest_cells(placement: Placement, period: int, part: Ints, cell: Ints, parts: int) -> Ints:
    """For each part, the cell of most of its steps: a real cell if any step is done in one."""
    cells = len(placement.cell_names)
    occupied = np.isin(np.arange(cells), placement.cell[period])
    pairs, steps = np.unique(part * cells + cell, return_counts=True)
    part, cell = np.divmod(pairs, cells)
    # Weights are in quarters of a step, so that a tie goes to an occupied cell, and then to the first.
    weight = np.where(placement.real_cells[cell], 4 * steps + occupied[cell], 2)
    best = np.full(parts, cells - 1 - np.argmax(placement.real_cells & occupied))
    np.maximum.at(best, part, weight * cells + cells - 1 - cell)
    return cells - 1 - best % cells


def has_positions(plant: Plant, placement: Placement) -> bool:
    return plant.settings.floor.given and placement.x is not None


def period_footprints(plant: Plant, placement: Placement, period: int) -> Floats:
    """[copy, side]: NaN for a copy with no position."""
    if placement.x is None or placement.y is None:
        return np.full((len(placement.machine), 4), np.nan)
    return footprints(
        plant, placement.machine, placement.x[period], placement.y[period], placement.rotation_in(period)
    )
