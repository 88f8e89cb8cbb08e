"""How many cells a program needs, so that no plan worth having is left out."""

from collections.abc import Iterable

import numpy as np

from cellplan.cellcore.arrays import Ints, total_by
from cellplan.cellcore.periods import natural_key
from cellplan.cellcore.plan import NONE, Placement, name_cells
from cellplan.cellcore.plant import SHARED_CELL, Plant


def most_cells(plant: Plant, copies_in_cells: int) -> int:
    return plant.rules.count or max(1, copies_in_cells // plant.rules.min_machines)


def names_for(plant: Plant, cells: int, taken: Iterable[str] = ()) -> tuple[str, ...]:
    """At least that many names, today's and `taken` among them.

    More are no use: a cell that opens under the name of one that has closed never costs more moves.
    """
    names = {*plant.today.cell, *taken} - {SHARED_CELL}
    fresh = [name for name in name_cells(plant, cells) if name not in names]
    if plant.rules.rows is None:
        fresh = fresh[: max(0, cells - len(names))]
    return tuple(sorted([*names, *fresh], key=lambda name: (natural_key(name), name)))


def names_in_use(placement: Placement) -> list[str]:
    return [placement.cell_names[cell] for cell in np.unique(placement.cell) if cell != NONE]


def busiest_first(plant: Plant) -> Ints:
    """The types that stand in cells, by their trips. The solver does best to place these first."""
    trips = plant.trips.sum(axis=0)[plant.routes.part[plant.step_route]]
    order = np.argsort(-total_by(plant.steps.machine, trips, len(plant.machines)), kind="stable")
    return order[~plant.machines.shared[order]]
