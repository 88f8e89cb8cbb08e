"""The best plans that hold one layout throughout: found on the coarse problem, and then routed in full."""

import numpy as np

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.models.integrated.breeding import bred
from cellplan.cellcore.models.integrated.candidates import Candidate, route_through
from cellplan.cellcore.models.integrated.coarse import coarsened
from cellplan.cellcore.models.integrated.problem import FINE, Problem
from cellplan.cellcore.models.integrated.rounds import Phase
from cellplan.cellcore.models.integrated.runs import ASSUMED_SPEED, SHORTEST_POLISH, polished
from cellplan.cellcore.search.rng import new_rng
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.threads import on_all_cores

FINALISTS = 16
COARSE_ERROR = 0.012
"""A layout whose coarse cost is higher than the best by more than this share is taken to be worse."""
ITERATIONS_TO_COARSEN = 15
"""About as long as coarsening takes for one operation."""


def best_layouts(problem: Problem, start: Ints, phase: Phase, budget: Budget) -> list[Candidate]:
    """Search from those cells, [copy]. Return nothing for a problem that is searched well enough in full."""
    if problem.tuning is not FINE:
        return []
    if 3 * ITERATIONS_TO_COARSEN * len(problem.workload.operation) > ASSUMED_SPEED * budget.seconds_left:
        budget.cut_short()
        return []
    coarse = coarsened(problem)
    first = route_through(coarse, start[None], budget)
    if first is None:
        return []
    layouts = bred(coarse, first, phase, budget.share(0.75)).members[:FINALISTS]
    near = [each for each in layouts if each.cost - layouts[0].cost <= COARSE_ERROR * abs(layouts[0].cost)]

    def route(rank: int) -> Candidate | None:
        if rank and budget.expired():
            return None
        routed = route_through(problem, np.tile(near[rank].cell, (problem.periods, 1)), budget)
        rng = new_rng(budget.seed, phase.number, rank)
        return routed and polished(problem, routed, SHORTEST_POLISH, rng, budget)

    return list(filter(None, on_all_cores(route, range(len(near)))))
