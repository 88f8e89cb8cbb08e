"""SciPy's HiGHS, within a budget."""

from collections.abc import Sequence
from typing import Any

from scipy.optimize import LinearConstraint, milp

from cellplan.cellcore.arrays import Bools, Floats
from cellplan.cellcore.search.budget import Budget


def minimise(
    costs: Floats,
    whole: Bools,
    constraints: Sequence[LinearConstraint],
    budget: Budget,
    nodes: int | None = None,
) -> Floats | None:
    """The best values found, all from 0 up, or None."""
    options: Any = {"mip_rel_gap": 0, "time_limit": budget.seconds_left, "node_limit": nodes}
    found = milp(costs, integrality=whole * 1, constraints=constraints, options=options)
    if not found.success:
        budget.expired()  # notes the cut, if it was time that ran out
    return found.x
