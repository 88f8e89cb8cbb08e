"""Today's layout as a placement."""

from dataclasses import replace

import numpy as np

from cellplan.cellcore.plan.cell_names import in_cell_order
from cellplan.cellcore.plan.measures.changes import changes, places_today
from cellplan.cellcore.plan.plan import NONE, Placement
from cellplan.cellcore.plant.plant import SHARED_CELL, Plant


def todays_placement(plant: Plant) -> Placement | None:
    """Return today's layout, held in every period. On a floor, that takes a position for every machine."""
    placement = in_todays_cells(plant)
    if placement is None or not plant.settings.floor.given:
        return placement
    x, y, rotation = (np.tile(each, (len(plant.periods), 1)) for each in places_today(plant, placement)[1:])
    return None if np.isnan(x).any() else replace(placement, x=x, y=y, rotation=rotation)


def in_todays_cells(plant: Plant) -> Placement | None:
    """None if the layout leaves out a machine that the plant owns and that is not shared."""
    machines, today = plant.machines, plant.today
    machine = np.repeat(np.arange(len(machines)), machines.owned)
    names = in_cell_order([*today.cell, SHARED_CELL])
    owned = Placement.of_copies(names, machine, np.zeros((0, len(machine)), np.int64))
    row = owned.rows_in_layout(plant)
    if not len(today) or ((row == NONE) & ~machines.shared[machine]).any():
        return None
    cell = [names.index(SHARED_CELL if each == NONE else today.cell[each]) for each in row]
    return Placement.of_copies(names, machine, np.tile(cell, (len(plant.periods), 1)))


def keeps_todays_cells(plant: Plant, placement: Placement) -> bool:
    """Whether the plan has today's machines and no others, each in today's cell in every period."""
    row = placement.rows_in_layout(plant)
    owned = np.bincount(placement.machine, minlength=len(plant.machines)) == plant.machines.owned
    if not len(plant.today) or not owned.all():
        return False
    unplaced = np.where(plant.machines.shared[placement.machine], SHARED_CELL, "")
    today = np.where(row == NONE, unplaced, plant.today.cell[row])
    return bool((np.array([*placement.cell_names, None], object)[placement.cell] == today).all())


def keeps_todays_layout(plant: Plant, placement: Placement) -> bool:
    """Whether it keeps today's cells and, on a floor, each position that is known."""
    if not keeps_todays_cells(plant, placement):
        return False
    return not any(changes(plant, placement, period).moved.any() for period in range(len(plant.periods)))
