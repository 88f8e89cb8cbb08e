"""The search for a plant with many copies of each type, such as a wafer fab.

A stretch is consecutive steps of a route in one cell. Another cell can take it over only if it gets the
copies for it, and a copy is worth moving only if work goes with it. So this search does both in one move.
Its rules are soft, so the usual annealing has to mend and finish what it returns.

It takes the place of `layouts`. With a budget or a limit on moves, it only routes parts through given cells.
The same holds if cells must close to meet `cells.count`, or if no owned copy may move.
"""

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.models.integrated.problem import Problem
from cellplan.cellcore.models.integrated.stretches.dealing import dealt
from cellplan.cellcore.models.integrated.stretches.state import new_stretches
from cellplan.cellcore.models.integrated.stretches.steps import Steps
from cellplan.cellcore.models.integrated.stretches.sweeps import COLDEST, HOTTEST, run_epoch
from cellplan.cellcore.search.annealing import Cooling, anneal, temperature_at
from cellplan.cellcore.search.rng import Rng
from cellplan.cellcore.search.stopping.budget import Budget

QUENCH_SHARE = 0.03


def by_stretches(
    problem: Problem, cell: Ints, copy: Ints, level: float, iterations: int, rng: Rng, budget: Budget
) -> tuple[Ints, Ints]:
    """Return a solution's `cell` and `copy` after one run from that `level` of temperature."""
    if not len(steps := Steps.of(problem, copy)):
        return cell, copy
    state = new_stretches(steps, cell, copy, rng)
    initial, final = (state.crossing_cost * temperature_at(each, COLDEST, HOTTEST) for each in (level, 0))
    anneal(run_epoch, state, Cooling(initial, final, iterations, int(QUENCH_SHARE * iterations)), budget)
    return dealt(steps, state, cell, copy)
