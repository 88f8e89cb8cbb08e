"""The `auto` search for balanced cells, and the placing of cells in rows."""

from functools import cache, partial
from itertools import combinations

import numpy as np

from cellplan.cellcore.base.arrays import Bools
from cellplan.cellcore.models.balanced.moves import Annealer, Groups, run_epoch
from cellplan.cellcore.models.balanced.start import Starts
from cellplan.cellcore.models.balanced.state import (
    OVERLOAD,
    Assignment,
    Cells,
    new_state,
    objective,
    overloaded,
)
from cellplan.cellcore.models.balanced.workload import Workload, all_legs
from cellplan.cellcore.search.annealing import Cooling, anneal
from cellplan.cellcore.search.restarts import Found, restarts
from cellplan.cellcore.search.rng import Rng, new_rng
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.rules import StoppingRule

INITIAL, FINAL = 0.06, 0.02
"""Temperatures, as shares of the cost that an average copy can change, and an average step."""
SHORTEST, LONGEST = 100, 3200
"""Runs, in moves for each step."""
INFEASIBLE = 1e6
"""More than any plan within the capacities costs."""


def cost_of(workload: Workload, cells: Cells, assignment: Assignment) -> float:
    state = new_state(workload, cells, assignment)
    if overloaded(state):
        return float(INFEASIBLE * (1 + state.totals[OVERLOAD]))
    return objective(workload, state)


def auto(starts: Starts, budget: Budget) -> Found[Assignment]:
    workload = starts.workload
    prepared = cache(lambda count: (starts.assignment(count), starts.cells(count), starts.groups(count)))

    def run(count: int, moves: int, rng: Rng) -> Found[Assignment] | None:
        start, cells, groups = prepared(count)
        if start is None:
            return None
        initial, final = _temperatures(workload, start)
        annealed = partial(_annealed, workload, groups, cells, budget)
        best = annealed(start, Cooling(initial, final, moves), rng)
        if (placed := in_rows(workload, cells, best, groups.pinned)) is not best:
            best = annealed(placed, Cooling((initial * final) ** 0.5, final, moves // 4), rng)
        return Found(cost_of(workload, cells, best), count, best)

    size, stop = len(workload.machine) + len(workload.price), StoppingRule(patience=4, confirmations=8)
    return restarts(run, starts.counts, (SHORTEST * size, LONGEST * size), stop, budget)


def best_steps(workload: Workload, cells: Cells, start: Assignment, budget: Budget) -> Assignment:
    """Choose the cell of each step, with the copies staying where they are."""
    none, no_rule = np.zeros(0, np.int64), np.zeros((0, 0), bool)
    no_moves = Groups(none, none, none, none, none, no_rule, no_rule, 0, 0, share_of_moves=0.0)
    if np.count_nonzero(start.copies, axis=1).max() < 2:
        return start
    cooling = Cooling(*_temperatures(workload, start), LONGEST * len(workload.machine))
    annealed = partial(_annealed, workload, no_moves, cells, budget, start, cooling)
    runs = (annealed(new_rng(budget.seed, run)) for run in range(4))
    return min(runs, key=partial(cost_of, workload, cells))


def _annealed(
    workload: Workload,
    groups: Groups,
    cells: Cells,
    budget: Budget,
    start: Assignment,
    cooling: Cooling,
    rng: Rng,
) -> Assignment:
    state, best_cost = new_state(workload, cells, start), np.array([cost_of(workload, cells, start)])
    best = Assignment(state.copies.copy(), state.cell.copy())
    if len(workload.machine):
        anneal(run_epoch, Annealer(workload, groups, state, best, best_cost, rng), cooling, budget)
    return best


def _temperatures(workload: Workload, start: Assignment) -> tuple[float, float]:
    _, _, between, within = all_legs(workload)
    handling = 2 * np.abs(between - within).sum()
    scale = float(handling + workload.within_weight + workload.between_weight or workload.price.sum() or 1)
    copies = int(start.copies.sum())
    return INITIAL * scale / copies, FINAL * scale / max(copies, len(workload.machine))


def in_rows(workload: Workload, cells: Cells, assignment: Assignment, pinned: Bools) -> Assignment:
    """Step 10: exchange the places of two cells while that pays. Return the same object if none does."""
    if np.ptp(cells.distance) == 0:
        return assignment
    traffic, (origin, target, between, _) = np.zeros(cells.distance.shape), all_legs(workload)
    np.add.at(traffic, (assignment.cell[origin], assignment.cell[target]), between)
    place, improved = np.arange(len(traffic)), True
    least = first = float((traffic * cells.distance).sum())
    while improved:
        improved = False
        for pair in map(list, combinations(np.flatnonzero(~pinned.any(axis=0)), 2)):
            trial = place.copy()
            trial[pair] = place[pair[::-1]]
            if (cost := (traffic * cells.distance[np.ix_(trial, trial)]).sum()) < least * (1 - 1e-12):
                place, least, improved = trial, cost, True
    if least == first:
        return assignment
    return Assignment(assignment.copies[:, place.argsort()], place[assignment.cell])
