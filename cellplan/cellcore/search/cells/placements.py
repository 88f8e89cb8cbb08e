"""From the copies that a search puts in each cell to a placement with lasting names and numbers."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.plan.plan import NONE, Placement, in_cell_order, name_cells
from cellplan.cellcore.plant.plant import SHARED_CELL, Layout, Plant
from cellplan.cellcore.search.solvers.matching import best_matching

FIXED_WEIGHT = 1e10


def names_like_today(plant: Plant, copies: Ints | Floats) -> tuple[str, ...]:
    """A name for each cell of `copies` [machine, cell], so that the most machines stay where they are.

    A fraction of a copy is the probability that the machine will be in that cell.
    """
    today, cells = plant.today, copies.shape[1]
    names = name_cells(plant, cells)
    in_cell_today = (today.cell[:, None] == np.array(names, object)) * 1.0
    weight = np.where(plant.machines.fixed[today.machine], FIXED_WEIGHT, 1)
    staying = (np.minimum(copies[today.machine], 1).T * weight) @ in_cell_today
    # With nothing else to go by, cells are numbered in the order of their first machines.
    first_machine = np.where(copies.any(axis=0), (copies > 0).argmax(axis=0), len(copies))
    rank = first_machine.argsort(kind="stable").argsort()
    disorder = np.abs(rank[:, None] - np.arange(len(names))) / (len(names) ** 2 + 1)
    return tuple(names[name] for name in best_matching(staying - disorder))


def as_layout(placement: Placement) -> Layout:
    """The floor at the end of the placement."""
    present = placement.cell[-1] != NONE
    cell = np.array(placement.cell_names, object)[placement.cell[-1, present]]
    unknown = np.full(len(cell), np.nan)
    return Layout(placement.machine[present], placement.number[present], cell, unknown, unknown)


def place_copies(plant: Plant, names: Sequence[str], copies: Ints) -> tuple[Placement, Ints]:
    """The placement of `copies` [period, machine, cell], and where each of `names` is among its cells.

    A copy stays in its cell if it can, and a new one takes the lowest free number.
    """
    ordered = tuple(in_cell_order(names))
    index = np.array([ordered.index(name) for name in names])
    before: list[dict[int, str]] = [{} for _ in plant.machines.names]
    for machine, number, name in zip(plant.today.machine, plant.today.copy, plant.today.cell, strict=True):
        before[machine][int(number)] = name
    cells_of_copy: dict[tuple[int, int], list[int]] = defaultdict(lambda: [NONE] * len(copies))
    place = dict(zip(names, index.tolist(), strict=True))
    for period, held in enumerate(copies):
        wanted: list[list[str]] = [[] for _ in before]
        for machine, cell in np.argwhere(held).tolist():
            wanted[machine] += [names[cell]] * int(held[machine, cell])
        before = list(map(_numbered, before, wanted))
        for machine, numbered in enumerate(before):
            for number, name in numbered.items():
                cells_of_copy[machine, number][period] = place[name]
    in_order = sorted(cells_of_copy)
    machines, numbers = np.array(in_order).T
    return Placement(
        ordered, machines, numbers, np.array([cells_of_copy[copy] for copy in in_order]).T
    ), index


def _numbered(before: dict[int, str], wanted: list[str]) -> dict[int, str]:
    if len(wanted) == 1 and len(before) <= 1:  # the usual case, and much quicker
        return {min(before, default=1): wanted[0]}
    now = {}
    for number, name in sorted(before.items()):
        if name in wanted:
            now[number] = wanted.pop(wanted.index(name))
    spare = sorted(before.keys() - now.keys())
    fresh = [number for number in range(1, len(before) + len(wanted) + 1) if number not in before]
    return now | dict(zip([*spare, *fresh], wanted, strict=False))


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
