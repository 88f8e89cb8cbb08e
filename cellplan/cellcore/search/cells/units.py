"""The cell rules, as a search sees them. It moves units: machines that must share a cell."""

from typing import NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Ints, offsets
from cellplan.cellcore.search.compiled import inlined_subroutine, kernel
from cellplan.cellcore.search.rng import Rng, randint, uniform


class Units(NamedTuple):
    size: Ints  # [unit], in machines
    home: Ints  # [unit]: the cell that it may not leave, or -1
    first_conflict: Ints  # [unit + 1]
    conflict: Ints  # the units that may not share its cell
    fewest: int  # machines in a cell
    most: int


def build_units(size: Ints, home: Ints, conflicts: Bools, fewest: int, most: int) -> Units:
    """`conflicts` is [unit, unit]."""
    return Units(size, home, offsets(conflicts.sum(axis=1)), np.nonzero(conflicts)[1].copy(), fewest, most)


def cell_sizes(units: Units, cell: Ints, cells: int) -> Ints:
    return np.bincount(cell, weights=units.size, minlength=cells).astype(np.int64)


@inlined_subroutine
def is_compatible(units: Units, cell: Ints, unit: int, target: int, leaving: int) -> bool:
    """Whether the unit is free to go, and conflicts with no unit in the target but the one `leaving` it."""
    if units.home[unit] >= 0:
        return False
    for index in range(units.first_conflict[unit], units.first_conflict[unit + 1]):
        if cell[units.conflict[index]] == target and units.conflict[index] != leaving:
            return False
    return True


@inlined_subroutine
def can_move(units: Units, cell: Ints, sizes: Ints, unit: int, target: int, may_close: bool) -> bool:
    """With `may_close`, the number of cells is free, so the move may empty a cell or open one."""
    left, joined = sizes[cell[unit]] - units.size[unit], sizes[target] + units.size[unit]
    if target == cell[unit] or joined > units.most or joined < units.fewest:
        return False
    if not may_close and sizes[target] == 0:
        return False
    may_leave = bool(left >= units.fewest or (may_close and left == 0))
    return may_leave and is_compatible(units, cell, unit, target, -1)


@inlined_subroutine
def can_swap(units: Units, cell: Ints, sizes: Ints, one: int, other: int) -> bool:
    here, there, gain = cell[one], cell[other], units.size[other] - units.size[one]
    grown, shrunk = sizes[here] + gain, sizes[there] - gain
    if here == there or max(grown, shrunk) > units.most or min(grown, shrunk) < units.fewest:
        return False
    return is_compatible(units, cell, one, there, other) and is_compatible(units, cell, other, here, one)


@inlined_subroutine
def move(units: Units, cell: Ints, sizes: Ints, unit: int, target: int) -> None:
    sizes[cell[unit]] -= units.size[unit]
    sizes[target] += units.size[unit]
    cell[unit] = target


@kernel
def scatter(units: Units, cell: Ints, sizes: Ints, probability: float, rng: Rng) -> None:
    """Move each unit to a random cell with that probability. Where the rules forbid a move, try a swap."""
    for unit in range(len(cell)):
        if len(sizes) < 2 or uniform(rng) >= probability:
            continue
        source, start = cell[unit], randint(rng, len(cell))
        target = (source + 1 + randint(rng, len(sizes) - 1)) % len(sizes)
        if can_move(units, cell, sizes, unit, target, False):
            move(units, cell, sizes, unit, target)
            continue
        for step in range(len(cell)):
            other = (start + step) % len(cell)
            if cell[other] == target and can_swap(units, cell, sizes, unit, other):
                move(units, cell, sizes, unit, target)
                move(units, cell, sizes, other, source)
                break
