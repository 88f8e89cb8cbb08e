"""A small way to state an integer program for SciPy's HiGHS."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from cellplan.cellcore.arrays import Ints


class IntegerProgram:
    """Variables are whole numbers from 0 up, known by their indices."""

    def __init__(self) -> None:
        self._highest: list[float] = []
        self._costs: list[float] = []
        self._entries: list[tuple[int, int, float]] = []
        self._ranges: list[tuple[float, float]] = []

    def variables(self, shape: tuple[int, ...], highest: ArrayLike, cost: float = 0) -> Ints:
        first, count = len(self._costs), math.prod(shape)
        self._highest += np.broadcast_to(highest, shape).ravel().tolist()
        self._costs += [cost] * count
        return np.arange(first, first + count).reshape(shape)

    def require(
        self, terms: Iterable[tuple[float, ArrayLike]], low: float = -math.inf, high: float = math.inf
    ) -> None:
        """Each term is a factor and the variables that it multiplies."""
        row = len(self._ranges)
        self._entries += [
            (row, column, factor) for factor, columns in terms for column in np.ravel(columns).tolist()
        ]
        self._ranges.append((low, high))

    def minimise(self) -> Ints | None:
        """The variables' values, or None if the requirements cannot all be met."""
        from scipy.optimize import Bounds, LinearConstraint, milp  # slow to import, and seldom needed
        from scipy.sparse import csr_array

        rows, columns, factors = zip(*self._entries, strict=True)
        matrix = csr_array(
            (np.array(factors, float), (rows, columns)), shape=(len(self._ranges), len(self._costs))
        )
        low, high = np.array(self._ranges, float).T
        constraints = LinearConstraint(matrix, low, high)
        result = milp(
            self._costs,
            integrality=np.ones(len(self._costs), int),
            bounds=Bounds(0, self._highest),
            constraints=constraints,
        )
        return None if result.x is None else np.rint(result.x).astype(np.int64)
