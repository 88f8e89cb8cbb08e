"""Integer programs, solved by SciPy's HiGHS: stated as matrices, or constraint by constraint."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from cellplan.cellcore.base.arrays import Bools, Floats, Ints
from cellplan.cellcore.search.solvers.proof import Answer
from cellplan.cellcore.search.stopping.budget import Budget

if TYPE_CHECKING:
    from scipy.optimize import LinearConstraint


def minimise(
    costs: Floats,
    constraints: Sequence["LinearConstraint"],
    *,
    whole: Bools | bool = True,
    limits: tuple[Floats | float, Floats | float] = (0, math.inf),
    budget: Budget | None = None,
    nodes: int | None = None,
    gap: float = 0,
) -> Answer[Floats]:
    """Return a bound and the best values found. It may stop within the share `gap` of the least cost."""
    from scipy.optimize import Bounds, milp  # slow to import, and seldom needed

    seconds = None if budget is None else budget.seconds_left
    options: Any = {"mip_rel_gap": gap, "time_limit": seconds, "node_limit": nodes}
    integrality = np.broadcast_to(whole, len(costs)).astype(int)
    found = milp(
        costs, integrality=integrality, bounds=Bounds(*limits), constraints=constraints, options=options
    )
    if budget is not None and not found.success:
        budget.expired()  # notes the cut, if it was time that ran out
    return Answer(found.get("mip_dual_bound") or -math.inf, found.x)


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
        from scipy.optimize import LinearConstraint
        from scipy.sparse import csr_array

        rows, columns, factors = zip(*self._entries, strict=True)
        matrix = csr_array(
            (np.array(factors, float), (rows, columns)), shape=(len(self._ranges), len(self._costs))
        )
        low, high = np.array(self._ranges, float).T
        limits = (0, np.array(self._highest, float))
        _, values = minimise(
            np.array(self._costs, float), [LinearConstraint(matrix, low, high)], limits=limits
        )
        return None if values is None else np.rint(values).astype(np.int64)
