"""The best plan that can be pieced together from drafts, taking each period from one of them.

Periods depend on each other only through moves and purchases, so this is a shortest path.
"""

from collections.abc import Sequence

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.models.integrated.assignment import Equipment
from cellplan.cellcore.models.integrated.candidates import Candidate, evaluated
from cellplan.cellcore.models.integrated.problem import Problem
from cellplan.cellcore.models.integrated.starts import aligned, renamed
from cellplan.cellcore.plan.plan import NONE


def best_of(candidates: Sequence[Candidate]) -> Candidate:
    """Of equals, the first."""
    best = candidates[0]
    for candidate in candidates[1:]:
        best = candidate if candidate.beats(best) else best
    return best


def splice(problem: Problem, candidates: Sequence[Candidate]) -> Candidate:
    """No worse than any of them."""
    return _with_fewest_moves(problem, _pieced_together(problem, candidates))


def _with_fewest_moves(problem: Problem, candidate: Candidate) -> Candidate:
    """The same groups and work, named for the cheapest moves, with no like copies passing each other."""
    equipment = problem.equipment
    named, cell = candidate.cell.copy(), candidate.cell.copy()
    for period in range(equipment.frozen_periods, len(cell)):
        before = cell[period - 1] if period else equipment.copy["today"]
        if problem.cells_are_alike:
            named[period] = renamed(equipment, named[period], before, period)
        cell[period] = aligned(equipment, named[period], before)
    if (cell == candidate.cell).all():
        return candidate
    machine = np.broadcast_to(equipment.copy["machine"], cell.shape)
    replacement = np.full((len(cell), cell.shape[1] + 1), NONE)
    np.put_along_axis(replacement, np.lexsort((named, machine)), np.lexsort((cell, machine)), axis=1)
    copy = replacement[problem.operation_period, candidate.copy]
    return best_of([candidate, evaluated(problem, cell, candidate.option, copy)])


def _pieced_together(problem: Problem, candidates: Sequence[Candidate]) -> Candidate:
    best, workload = best_of(candidates), problem.workload
    candidates = [
        best,
        *(candidate for candidate in candidates if candidate is not best and not candidate.violations),
    ]
    source = _cheapest_sources(problem.equipment, candidates)
    if len(set(source)) == 1:
        return best
    cell, option, copy = best.cell.copy(), best.option.copy(), best.copy.copy()
    first_order = np.searchsorted(workload.order["period"], np.arange(len(cell) + 1))
    first_operation = np.searchsorted(workload.operation["order"], first_order)
    for period, candidate in enumerate(candidates[index] for index in source):
        own_workload, own_operations = (
            slice(*first_order[period : period + 2]),
            slice(*first_operation[period : period + 2]),
        )
        cell[period], option[own_workload], copy[own_operations] = (
            candidate.cell[period],
            candidate.option[own_workload],
            candidate.copy[own_operations],
        )
    spliced = evaluated(problem, cell, option, copy)
    return spliced if spliced.beats(best) else best


def _cheapest_sources(equipment: Equipment, candidates: Sequence[Candidate]) -> list[int]:
    cells = np.stack([candidate.cell for candidate in candidates], axis=1)
    before, cost, came_from = equipment.copy["today"][None], np.zeros(1), []
    for period, now in enumerate(cells):
        via = cost[:, None] + _change_costs(equipment, period, before[:, None], now[None])
        came_from.append(via.argmin(axis=0))
        before, cost = now, via.min(axis=0) + [candidate.running_cost[period] for candidate in candidates]
    source = [int(cost.argmin())]
    for choices in came_from[:0:-1]:
        source.append(int(choices[source[-1]]))
    return source[::-1]


def _change_costs(equipment: Equipment, period: int, before: Ints, now: Ints) -> Floats:
    moved = (before != now) & (before != NONE)
    bought = (before == NONE) & (now != NONE)
    cost = (moved * equipment.move_cost[period] + bought * equipment.copy["purchase_cost"]).sum(axis=-1)
    barred = (moved & (equipment.copy["fixed"] | (now == NONE))).any(axis=-1) | (
        moved.sum(axis=-1) > equipment.max_moves
    )
    return np.where(barred, np.inf, cost)
