"""How many cells and copies a program needs, so that no plan worth having is left out."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats, Ints, total_by
from cellplan.cellcore.plan.cell_names import are_numbered, name_cells
from cellplan.cellcore.plan.plan import NONE, Placement
from cellplan.cellcore.plant.plant import SHARED_CELL, Plant


@dataclass(frozen=True, eq=False)
class Scope:
    """The plans that a program covers."""

    cell_names: tuple[str, ...]  # without the shared cell
    fewest_copies: Ints  # [machine], in the plant
    most_copies: Ints
    most_in_a_cell: int  # copies of one type

    @cached_property
    def single(self) -> Bools:
        """[machine]: there is always exactly one copy."""
        return np.asarray((self.fewest_copies == 1) & (self.most_copies == 1))


def one_copy_scope(plant: Plant, taken: Iterable[str] = ()) -> Scope:
    one_each = np.ones(len(plant.machines), np.int64)
    cells = most_cells(plant, int((~plant.machines.shared).sum()))
    return Scope(names_for(plant, cells, taken), one_each, one_each, 1)


def most_cells(plant: Plant, copies_in_cells: int) -> int:
    return plant.rules.count or max(1, copies_in_cells // plant.rules.min_machines)


def names_for(plant: Plant, cells: int, taken: Iterable[str] = ()) -> tuple[str, ...]:
    """Return at least that many names, today's and `taken` among them.

    More are no use: a cell that opens under the name of one that has closed never costs more moves.
    """
    places = () if plant.rules.rows is None else name_cells(plant, cells)
    return name_cells(plant, cells, [*taken, *places])


def names_in_use(placement: Placement) -> list[str]:
    return [placement.cell_names[cell] for cell in np.unique(placement.cell) if cell != NONE]


def busiest_first(plant: Plant) -> Ints:
    """Return the unshared types, those with most trips first. The solver does best to place these first."""
    trips = plant.trips.sum(axis=0)[plant.routes.part[plant.step_route]]
    order = np.argsort(-total_by(plant.steps.machine, trips, len(plant.machines)), kind="stable")
    return order[~plant.machines.shared[order]]


def leaves_no_gaps(plant: Plant) -> bool:
    """Whether a period's cells take the first places of the grid, as no earlier cell holds them elsewhere."""
    return not (len(plant.today) or plant.machines.fixed.any())


def unplaceable_cells(plant: Plant) -> Iterator[str]:
    """A cell named by a word takes the next place in the grid, which shifts as other cells come and go."""
    names = {*plant.today.cell, *plant.settings.cells.pinned_cells} - {SHARED_CELL}
    may_open_cells = len(names) < (plant.rules.count or np.inf)
    if plant.rules.rows is not None and may_open_cells and not are_numbered(names):
        yield "new cells in a grid (cells.rows) beside today's, whose names are not numbers"


def copies_today(plant: Plant, cell_names: Sequence[str]) -> Ints:
    """[machine, cell]."""
    copies = np.zeros((len(plant.machines), len(cell_names)), np.int64)
    for cell, name in enumerate(cell_names):
        np.add.at(copies[:, cell], plant.today.machine[plant.today.cell == name], 1)
    return copies


def pinned_copies(plant: Plant, cell_names: Sequence[str]) -> Bools:
    """[machine, cell]: a fixed copy is there today."""
    return np.asarray((copies_today(plant, cell_names) > 0) & plant.machines.fixed[:, None])


def most_hours(plant: Plant) -> Floats:
    """[period, machine]: its load if every part took all of its routes."""
    steps, machines = np.arange(len(plant.steps)), len(plant.machines)
    hours = (plant.load_hours(period, steps) for period in range(len(plant.periods)))
    return np.array([total_by(plant.steps.machine, each, machines) for each in hours])
