"""From the copies that a search puts in each cell to a placement with lasting names and numbers."""

from collections.abc import Sequence

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints, offsets
from cellplan.cellcore.plan.cell_names import in_cell_order, name_cells
from cellplan.cellcore.plan.plan import NONE, Placement
from cellplan.cellcore.plant.plant import SHARED_CELL, Layout, Plant
from cellplan.cellcore.search.solvers.matching import best_matching

FIXED_WEIGHT = 1e10
ELSEWHERE = -2
"""The cell of a copy that stands today in none of the planned cells."""


def todays_cells(plant: Plant, names: Sequence[str]) -> Ints:
    """[row of today's layout]: its cell's place in `names`, or ELSEWHERE."""
    place = {name: cell for cell, name in enumerate(names)}
    return np.array([place.get(name, ELSEWHERE) for name in plant.today.cell], np.int64)


def names_like_today(plant: Plant, copies: Ints | Floats) -> tuple[str, ...]:
    """A name for each cell of `copies` [machine, cell], so that the most machines stay where they are.

    A fraction of a copy is the probability that the machine will be in that cell.
    """
    today, cells = plant.today, copies.shape[1]
    names = name_cells(plant, cells)
    cell, weight = todays_cells(plant, names), np.where(plant.machines.fixed, FIXED_WEIGHT, 1)
    known, staying = cell != ELSEWHERE, np.zeros((cells, len(names)))
    np.add.at(staying.T, cell[known], (np.minimum(copies, 1) * weight[:, None])[today.machine[known]])
    # With nothing else to go by, cells are numbered in the order of their first machines.
    first_machine = np.where(copies.any(axis=0), (copies > 0).argmax(axis=0), len(copies))
    rank = first_machine.argsort(kind="stable").argsort()
    disorder = np.abs(rank[:, None] - np.arange(len(names))) / (len(names) ** 2 + 1)
    return tuple(names[name] for name in best_matching(staying - disorder))


def as_layout(placement: Placement) -> Layout:
    """The floor at the end of the placement."""
    present = placement.cell[-1] != NONE
    cell = placement.names[placement.cell[-1, present]]
    unknown = np.full(len(cell), np.nan)
    return Layout(
        placement.machine[present], placement.number[present], cell, unknown, unknown, np.zeros(len(cell))
    )


def place_copies(plant: Plant, names: Sequence[str], copies: Ints) -> tuple[Placement, Ints]:
    """The placement of `copies` [period, machine, cell], and where each of `names` is among its cells.

    A copy stays in its cell if it can, and a new one takes the lowest free number.
    """
    ordered = tuple(in_cell_order(names))
    index = np.array([ordered.index(name) for name in names])
    today, numbers = plant.today, max(plant.today.copy.max(initial=0), copies.sum(axis=2).max())
    cell = np.full((len(copies) + 1, len(plant.machines), numbers), NONE)  # today, and then each period
    cell[0, today.machine, today.copy - 1] = todays_cells(plant, names)
    for period, wanted in enumerate(copies):
        cell[period + 1] = _numbered(cell[period], wanted)
    machine, number = np.nonzero((cell[1:] != NONE).any(axis=0))
    return Placement(ordered, machine, number + 1, np.append(index, NONE)[cell[1:, machine, number]]), index


def _numbered(before: Ints, wanted: Ints) -> Ints:
    """[machine, number]: the cell of each copy, given that before and the copies `wanted` [machine, cell]."""
    now, left = np.full(before.shape, NONE), wanted.astype(np.int64)
    for number, cell in enumerate(before.T):
        stays = np.flatnonzero((cell >= 0) & (left[np.arange(len(left)), cell.clip(0)] > 0))
        now[stays, number] = cell[stays]
        left[stays, cell[stays]] -= 1
    # The other cells go to the copies that there were, and then to new ones.
    free = np.argsort(2 * (now != NONE) + (before == NONE), axis=1, kind="stable")
    places = np.flatnonzero(left)
    machine, cell = np.divmod(np.repeat(places, left.ravel()[places]), left.shape[1])
    now[machine, free[machine, np.arange(len(machine)) - offsets(left.sum(axis=1))[machine]]] = cell
    return now


def with_shared_cell(
    plant: Plant, names: Sequence[str], copies: Ints, shared_copies: Ints | int = 1
) -> tuple[tuple[str, ...], Ints]:
    """`names` and `copies` [..., machine, cell] with the shared cell last, if the plant has one."""
    if not plant.machines.shared.any():
        return tuple(names), copies
    column = np.broadcast_to(plant.machines.shared * shared_copies, copies.shape[:-1])
    return (*names, SHARED_CELL), np.concatenate([copies, column[..., None]], axis=-1)


def place_machines(plant: Plant, names: Sequence[str], machines: Ints, cell: Ints) -> Placement:
    """Return a placement for one period, with one copy of each machine in its cell, and the shared ones."""
    copies = np.zeros((1, len(plant.machines), len(names)), np.int64)
    copies[0, machines, cell] = 1
    return place_copies(plant, *with_shared_cell(plant, names, copies))[0]


def keep_in_place(before: Ints, cells: Ints) -> list[int]:
    """Deal `cells` out to the copies of one type, so that as many as possible keep their cell `before`."""
    left = cells.tolist()
    kept = [left.pop(left.index(cell)) if cell in left else None for cell in before.tolist()]
    return [left.pop(0) if cell is None else cell for cell in kept]


def keep_names(before: Ints, periods: Ints, cells: int) -> None:
    """Rename the cells in `periods` [period, copy] after those that most of their copies were in before."""
    for now in periods:
        real = (now >= 0) & (now < cells)
        both = real & (before >= 0) & (before < cells)
        common = np.outer(np.isin(range(cells), now), -np.arange(cells) / cells**2)  # low numbers break ties
        np.add.at(common, (now[both], before[both]), 1)
        now[real] = best_matching(common)[now[real]]
        before = now
