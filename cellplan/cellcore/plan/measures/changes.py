"""What changes on the floor at the start of a period."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats, Names
from cellplan.cellcore.plan.plan import NONE, Placement, has_positions
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.plant.settings.floor import TOUCHING


@dataclass(frozen=True, eq=False)
class Changes:
    """Each array has an entry for every copy."""

    installed: Bools  # owned, and with no earlier place: free
    bought: Bools
    moved: Bools
    cost: Floats
    from_cell: Names  # None where it had no place
    from_x: Floats
    from_y: Floats
    from_rotation: Floats


class Places(NamedTuple):
    """Each array has an entry for every copy."""

    cell: Names  # None where it has no place
    x: Floats  # NaN where it has no position
    y: Floats
    rotation: Floats


def changes(plant: Plant, placement: Placement, period: int) -> Changes:
    machines, machine = plant.machines, placement.machine
    from_cell, from_x, from_y, from_rotation = before = (
        places(placement, period - 1) if period else places_today(plant, placement)
    )
    cell, x, y, rotation = places(placement, period)
    present, had_place = placement.cell[period] != NONE, np.not_equal(from_cell, np.array(None))
    elsewhere = from_cell != cell
    bought = present & ~had_place & (placement.number > machines.owned[machine])
    if has_positions(plant, placement):
        had_place &= ~np.isnan(from_x)
        elsewhere = np.maximum(np.abs(from_x - x), np.abs(from_y - y)) > TOUCHING
        elsewhere |= from_rotation != rotation
    moved = present & had_place & elsewhere
    price = np.nan_to_num(machines.purchase_cost[machine])
    cost = moved * machines.move_cost[period, machine] + bought * price
    return Changes(present & ~had_place & ~bought, bought, moved, cost, *before)


def change_costs(plant: Plant, placement: Placement) -> Floats:
    """[period]: the cost of the moves and purchases."""
    return np.array([changes(plant, placement, period).cost.sum() for period in range(len(placement.cell))])


def moves_a_machine(plant: Plant, placement: Placement) -> bool:
    return any(changes(plant, placement, period).moved.any() for period in range(len(placement.cell)))


def places(placement: Placement, period: int) -> Places:
    cell = np.array([*placement.cell_names, None], dtype=object)[placement.cell[period]]
    if placement.x is None or placement.y is None:
        return Places(cell, np.full(len(cell), np.nan), np.full(len(cell), np.nan), np.zeros(len(cell)))
    return Places(cell, placement.x[period], placement.y[period], placement.rotation_in(period))


def places_today(plant: Plant, placement: Placement) -> Places:
    row, today = placement.rows_in_layout(plant), plant.today
    cell = np.array([*today.cell, None], dtype=object)
    x, y = (np.append(axis, np.nan)[row] for axis in (today.x, today.y))
    return Places(cell[row], x, y, np.append(today.rotation, 0)[row])
