"""The search for a plant with many copies of each type, such as a wafer fab.

A stretch is consecutive steps of a route in one cell. Another cell can take it over only if it gets the
copies for it, and a copy is worth moving only if work goes with it. So this search does both in one move.
Its rules are soft, so the usual annealing has to mend and finish what it returns.
"""

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.models.integrated.problem import Problem
from cellplan.cellcore.models.integrated.stretches.dealing import dealt
from cellplan.cellcore.models.integrated.stretches.state import new_stretches
from cellplan.cellcore.models.integrated.stretches.steps import Steps
from cellplan.cellcore.models.integrated.stretches.sweeps import COLDEST, HOTTEST, run_epoch
from cellplan.cellcore.search.annealing import Cooling, anneal
from cellplan.cellcore.search.rng import Rng
from cellplan.cellcore.search.stopping.budget import Budget

QUENCH_SHARE = 0.03


def by_stretches(
    problem: Problem, cell: Ints, copy: Ints, heat: float, iterations: int, rng: Rng, budget: Budget
) -> tuple[Ints, Ints]:
    """Return a solution's `cell` and `copy` after one run. A `heat` of 1 starts it at its hottest."""
    if not len(steps := Steps.of(problem, copy)):
        return cell, copy
    state = new_stretches(steps, cell, copy, rng)
    initial, final = (state.crossing_cost * HOTTEST**each * COLDEST ** (1 - each) for each in (heat, 0))
    anneal(run_epoch, state, Cooling(initial, final, iterations, int(QUENCH_SHARE * iterations)), budget)
    return dealt(steps, state, cell, copy)
