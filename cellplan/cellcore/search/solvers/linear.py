"""Integer programs, solved by SciPy's HiGHS: stated as matrices, or constraint by constraint."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cellplan.cellcore.base.arrays import Bools, Floats, Ints
from cellplan.cellcore.search.compiled import search_clock
from cellplan.cellcore.search.solvers.proof import Answer
from cellplan.cellcore.search.stopping.budget import Budget

if TYPE_CHECKING:
    from scipy.optimize import LinearConstraint

ENTRIES_A_SECOND = 200_000
"""HiGHS seldom looks at the clock while it sets a program up, so a larger one is not begun."""
OUT_OF_TIME = 1  # SciPy's status for any limit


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
    if budget is not None and found.status == OUT_OF_TIME and (nodes is None or not budget.seconds_left):
        budget.cut_short()
    return Answer(found.get("mip_dual_bound") or -math.inf, found.x)


class IntegerProgram:
    """Variables are whole numbers from 0 up, known by their indices."""

    def __init__(self) -> None:
        self._highest, self._costs = np.zeros((2, 0))
        self._low, self._high = np.zeros((2, 0))
        self._entries: list[list[NDArray[Any]]] = []  # factors, rows and columns

    def variables(self, shape: tuple[int, ...], highest: ArrayLike, cost: float = 0) -> Ints:
        first, count = len(self._costs), math.prod(shape)
        self._highest = np.append(self._highest, np.broadcast_to(highest, shape))
        self._costs = np.append(self._costs, np.full(count, cost))
        return np.arange(first, first + count).reshape(shape)

    def require(
        self, terms: Sequence[tuple[ArrayLike, Ints]], low: ArrayLike = -math.inf, high: ArrayLike = math.inf
    ) -> None:
        """Add a constraint for each row. A term is factors and variables [row, any], summed along the row."""
        count = len(terms[0][1])
        rows = len(self._low) + np.arange(count)[:, None]
        for factors, columns in terms:
            self._entries.append([each.ravel() for each in np.broadcast_arrays(factors, rows, columns)])
        self._low = np.append(self._low, np.broadcast_to(low, count))
        self._high = np.append(self._high, np.broadcast_to(high, count))

    def minimise(self, budget: Budget) -> Ints | None:
        """The best values found. None means that there are none, unless the budget was cut short."""
        began = search_clock()
        from scipy.optimize import LinearConstraint
        from scipy.sparse import csr_array

        budget = replace(budget, deadline=budget.deadline + search_clock() - began)  # loading is no search
        factors, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        if len(factors) > ENTRIES_A_SECOND * budget.seconds_left:
            budget.cut_short()
            return None
        matrix = csr_array((factors.astype(float), (rows, columns)), (len(self._low), len(self._costs)))
        constraint = LinearConstraint(matrix, self._low, self._high)
        _, values = minimise(self._costs, [constraint], limits=(0, self._highest), budget=budget)
        return None if values is None else np.rint(values).astype(np.int64)
