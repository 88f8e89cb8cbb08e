"""Crossing two formations: one takes over some related cells of the other."""

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Ints
from cellplan.cellcore.search.blocks.state import Assignment
from cellplan.cellcore.search.cells.fitting import fit_greedily
from cellplan.cellcore.search.cells.units import Units
from cellplan.cellcore.search.compiled import kernel
from cellplan.cellcore.search.rng import Rng, randint, uniform
from cellplan.cellcore.search.solvers.matching import best_matching

MOST_TAKEN = 0.5
"""The share of the cells in which the parents differ."""


def crossed(units: Units, receiver: Assignment, donor: Assignment, count: int | None, rng: Rng) -> Assignment:
    """Return a child with some of the donor's cells, or the receiver if the rules allow no such child.

    The units and parts that those cells displace go where the donor has them.
    """
    own, other = (np.append(parent.cell, parent.family) for parent in (receiver, donor))
    cells, homes = int(max(own.max(), other.max())) + 1, units.home[units.home >= 0]
    common = np.bincount(other * cells + own, minlength=cells**2).reshape(cells, cells)
    common[homes, homes] += len(own)  # the cells of fixed machines keep their numbers
    other = best_matching(common)[other]
    differ, taken = np.flatnonzero(own != other), np.zeros(cells, bool)
    if not len(differ):
        return receiver
    links = int(uniform(rng) * MOST_TAKEN * len(np.union1d(own[differ], other[differ])))
    _take_linked_cells(own[differ], other[differ], links, taken, rng)
    cell, family = np.split(np.where(taken[own] | taken[other], other, own), [len(receiver.cell)])
    used = np.flatnonzero(np.bincount(cell))
    number = np.full(cells, len(used))  # parts that are left with no machine share one cell
    number[used] = np.arange(len(used))
    fitted = fit_greedily(units, number[cell], len(used)) if count in (None, len(used)) else None
    return receiver if fitted is None else Assignment(fitted, number[family], np.zeros(1))


@kernel
def _take_linked_cells(own: Ints, other: Ints, links: int, taken: Bools, rng: Rng) -> None:
    """Mark a cell, and that many more. Each shares a unit or part with a marked cell of the other parent."""
    taken[other[randint(rng, len(own))]] = True
    for _ in range(links):
        start = randint(rng, len(own))
        for step in range(len(own)):
            item = (start + step) % len(own)
            if taken[own[item]] != taken[other[item]]:
                taken[own[item]] = taken[other[item]] = True
                break
