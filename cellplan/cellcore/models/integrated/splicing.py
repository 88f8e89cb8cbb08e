"""The best plan that can be pieced together from drafts, taking each period from one of them.

Periods depend on each other only through moves and purchases, so this is a shortest path.
"""

from collections.abc import Sequence

import numpy as np

from cellplan.cellcore.arrays import Floats, Ints
from cellplan.cellcore.models.integrated.chain import Draft, Problem, draft_from
from cellplan.cellcore.models.integrated.stands import Fleet
from cellplan.cellcore.models.integrated.starts import aligned, renamed
from cellplan.cellcore.plan import NONE


def best_of(drafts: Sequence[Draft]) -> Draft:
    """Of equals, the first."""
    best = drafts[0]
    for draft in drafts[1:]:
        best = draft if draft.beats(best) else best
    return best


def splice(problem: Problem, drafts: Sequence[Draft]) -> Draft:
    """No worse than any of them."""
    return _with_fewest_moves(problem, _pieced_together(problem, drafts))


def _with_fewest_moves(problem: Problem, draft: Draft) -> Draft:
    """The same groups and work, named for the cheapest moves, with no like copies passing each other."""
    jobs, fleet = problem.jobs, problem.fleet
    named, cell = draft.cell.copy(), draft.cell.copy()
    for period in range(fleet.frozen_periods, len(cell)):
        before = cell[period - 1] if period else fleet.copy["today"]
        if problem.cells_are_alike:
            named[period] = renamed(fleet, named[period], before, period)
        cell[period] = aligned(fleet, named[period], before)
    if (cell == draft.cell).all():
        return draft
    machine = np.broadcast_to(fleet.copy["machine"], cell.shape)
    stand_in = np.full((len(cell), cell.shape[1] + 1), NONE)
    np.put_along_axis(stand_in, np.lexsort((named, machine)), np.lexsort((cell, machine)), axis=1)
    copy = stand_in[jobs.job["period"][jobs.operation["job"]], draft.copy]
    return best_of([draft, draft_from(problem, cell, draft.option, copy)])


def _pieced_together(problem: Problem, drafts: Sequence[Draft]) -> Draft:
    best, jobs = best_of(drafts), problem.jobs
    drafts = [best, *(draft for draft in drafts if draft is not best and not draft.breaches)]
    source = _cheapest_sources(problem.fleet, drafts)
    if len(set(source)) == 1:
        return best
    cell, option, copy = best.cell.copy(), best.option.copy(), best.copy.copy()
    first_job = np.searchsorted(jobs.job["period"], np.arange(len(cell) + 1))
    first_operation = np.searchsorted(jobs.operation["job"], first_job)
    for period, draft in enumerate(drafts[index] for index in source):
        own_jobs, own_operations = (
            slice(*first_job[period : period + 2]),
            slice(*first_operation[period : period + 2]),
        )
        cell[period], option[own_jobs], copy[own_operations] = (
            draft.cell[period],
            draft.option[own_jobs],
            draft.copy[own_operations],
        )
    spliced = draft_from(problem, cell, option, copy)
    return spliced if spliced.beats(best) else best


def _cheapest_sources(fleet: Fleet, drafts: Sequence[Draft]) -> list[int]:
    cells = np.stack([draft.cell for draft in drafts], axis=1)
    before, cost, came_from = fleet.copy["today"][None], np.zeros(1), []
    for period, now in enumerate(cells):
        via = cost[:, None] + _change_costs(fleet, period, before[:, None], now[None])
        came_from.append(via.argmin(axis=0))
        before, cost = now, via.min(axis=0) + [draft.running_cost[period] for draft in drafts]
    source = [int(cost.argmin())]
    for choices in came_from[:0:-1]:
        source.append(int(choices[source[-1]]))
    return source[::-1]


def _change_costs(fleet: Fleet, period: int, before: Ints, now: Ints) -> Floats:
    moved = (before != now) & (before != NONE)
    bought = (before == NONE) & (now != NONE)
    cost = (moved * fleet.move_cost[period] + bought * fleet.copy["purchase_cost"]).sum(axis=-1)
    barred = (moved & (fleet.copy["fixed"] | (now == NONE))).any(axis=-1) | (
        moved.sum(axis=-1) > fleet.max_moves
    )
    return np.where(barred, np.inf, cost)
