"""The matrix as the thesis's methods see it: they move machines, and parts follow (Chang 2010, §4.1.1)."""

from dataclasses import dataclass

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.search.blocks.matrix import Matrix
from cellplan.cellcore.search.cells.units import Units, can_move, cell_sizes
from cellplan.cellcore.search.compiled import allocating_kernel, inlined_subroutine, subroutine
from cellplan.cellcore.search.methods.grouping import Grouping

# A part's choice is ranked by one number: voids plus exceptional elements, then voids, then the cell.
_FIELD = 20
_MASK = (1 << _FIELD) - 1
_WORST = 1 << 62


@dataclass(frozen=True, eq=False)
class MachineCells(Grouping):
    """One period. The cost is the efficacy in per cent, negated."""

    matrix: Matrix
    residual: bool

    def cost(self, cell: Ints) -> float:
        return float(self._costs(cell, (0, 1))[0, cell[0]])

    def fill_move_costs(self, cell: Ints, movers: tuple[int, int], costs: Floats) -> None:
        costs[slice(*movers)] = self._costs(cell, movers)
        costs[np.arange(len(cell)), cell] = np.inf

    def _costs(self, cell: Ints, movers: tuple[int, int]) -> Floats:
        sizes = cell_sizes(self.units, cell, self.cells)
        return _insertions(self.matrix, self.units, cell, sizes, movers, self.residual)


@allocating_kernel
def _insertions(
    matrix: Matrix, units: Units, cell: Ints, sizes: Ints, movers: tuple[int, int], residual: bool
) -> Floats:
    """[mover, cell]. With a unit lifted out, only the cell that it is put in can change a part's choice."""
    first, end = movers
    costs = np.full((end - first, len(sizes)), np.inf)
    inside = np.zeros((len(sizes), len(matrix.ones)), np.int64)  # [cell, route]
    on_mover = np.zeros((end - first, len(matrix.ones)), np.int64)
    leading, parts = np.empty((2, len(matrix.ones)), np.int64), np.empty(len(sizes), np.int64)
    for route in range(len(matrix.ones)):
        for unit in matrix.visited[matrix.first_visit[route] : matrix.first_visit[route + 1]]:
            inside[cell[unit], route] += 1
            if first <= unit < end:
                on_mover[unit - first, route] += 1
    for unit in range(first, end):
        source, size, visits = cell[unit], units.size[unit], on_mover[unit - first]
        _shift(inside, sizes, source, visits, size, -1)
        _two_best(matrix, inside, sizes, leading)
        _shift(inside, sizes, source, visits, size, 1)
        for target in range(len(sizes)):
            if target == source or can_move(units, cell, sizes, unit, target, False):
                added = int(target != source)
                _shift(inside, sizes, target, visits, size, added)
                ones, whole = _follow(matrix, inside[target], sizes[target], target, leading, parts)
                _shift(inside, sizes, target, visits, size, -added)
                for other in range(0 if residual else len(parts)):
                    ones -= parts[other] == 0  # a cell with no part will have to take one from another
                costs[unit - first, target] = -100 * ones / max(1, whole)
    return costs


@inlined_subroutine
def _shift(inside: Ints, sizes: Ints, cell: int, visits: Ints, size: int, sign: int) -> None:
    sizes[cell] += sign * size
    for route in range(len(visits)):
        inside[cell, route] += sign * visits[route]


@inlined_subroutine
def _rank(ones: int, inside: int, size: int, cell: int) -> int:
    return ((ones + size - 2 * inside) << 2 * _FIELD) | ((size - inside) << _FIELD) | cell


@subroutine
def _two_best(matrix: Matrix, inside: Ints, sizes: Ints, leading: Ints) -> None:
    for route in range(len(matrix.ones)):
        leading[0, route] = leading[1, route] = _WORST
    for cell in range(len(sizes)):
        for route in range(len(matrix.ones)):
            rank = _rank(matrix.ones[route], inside[cell, route], sizes[cell], cell)
            leading[1, route] = min(leading[1, route], max(leading[0, route], rank))
            leading[0, route] = min(leading[0, route], rank)


@subroutine
def _follow(
    matrix: Matrix, inside: Ints, size: int, target: int, leading: Ints, parts: Ints
) -> tuple[int, int]:
    """The efficacy's numerator and denominator. `parts` gets the number in each cell."""
    numerator = denominator = 0
    for cell in range(len(parts)):
        parts[cell] = 0
    for part in range(len(matrix.first_route) - 1):
        best, ones = _WORST, 0
        for route in range(matrix.first_route[part], matrix.first_route[part + 1]):
            elsewhere = leading[1, route] if leading[0, route] & _MASK == target else leading[0, route]
            rank = min(elsewhere, _rank(matrix.ones[route], inside[route], size, target))
            if rank < best:
                best, ones = rank, matrix.ones[route]
        voids = best >> _FIELD & _MASK
        numerator += ones - ((best >> 2 * _FIELD) - voids)
        denominator += ones + voids
        parts[best & _MASK] += 1
    return numerator, denominator
