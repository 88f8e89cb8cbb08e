"""The best plan that can be pieced together from candidates, taking each period from one of them.

Periods depend on each other only through moves and purchases, so this is a shortest path.
"""

from collections.abc import Sequence

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.models.integrated.candidates import Candidate, best_of, evaluated
from cellplan.cellcore.models.integrated.equipment import Equipment
from cellplan.cellcore.models.integrated.problem import Problem
from cellplan.cellcore.models.integrated.starts import aligned, renamed
from cellplan.cellcore.plan.plan import NONE


def splice(problem: Problem, candidates: Sequence[Candidate]) -> Candidate:
    """Return the best combination of the candidates' periods. It is no worse than any of them."""
    best = best_of(candidates)
    sources = [best, *(each for each in candidates if each is not best and not each.violations)]
    if len(set(source := _cheapest_sources(problem.equipment, sources))) > 1:
        best = best_of([best, by_period(problem, sources, source)])
    return with_fewest_moves(problem, best)


def with_fewest_moves(problem: Problem, candidate: Candidate) -> Candidate:
    """Rename the cells for the cheapest moves, and keep two copies of a type from swapping cells."""
    equipment = problem.equipment
    named, cell = candidate.cell.copy(), candidate.cell.copy()
    for period in range(equipment.frozen_periods, len(cell)):
        before = cell[period - 1] if period else equipment.copy["today"]
        if problem.names_are_free:
            named[period] = renamed(equipment, named[period], before, period)
        cell[period] = aligned(equipment, named[period], before)
    if (cell == candidate.cell).all():
        return candidate
    machine = np.broadcast_to(equipment.copy["machine"], cell.shape)
    replacement = np.full((len(cell), cell.shape[1] + 1), NONE)
    np.put_along_axis(replacement, np.lexsort((named, machine)), np.lexsort((cell, machine)), axis=1)
    copy = replacement[problem.operation_period, candidate.copy]
    return best_of([candidate, evaluated(problem, cell, candidate.option, copy)])


def by_period(problem: Problem, candidates: Sequence[Candidate], source: Sequence[int]) -> Candidate:
    """Return the solution that takes each period from the candidate that `source` names for it."""
    cell, option, copy = (
        np.array(each) for each in (candidates[0].cell, candidates[0].option, candidates[0].copy)
    )
    first_order = problem.workload.first_order
    first_operation = np.searchsorted(problem.workload.operation["order"], first_order)
    for period, candidate in enumerate(candidates[index] for index in source):
        orders, operations = (slice(*first[period : period + 2]) for first in (first_order, first_operation))
        cell[period] = candidate.cell[period]
        option[orders] = candidate.option[orders]
        copy[operations] = candidate.copy[operations]
    return evaluated(problem, cell, option, copy)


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
    barred = (moved & (equipment.copy["fixed"] | (now == NONE))).any(axis=-1)
    if equipment.stage[period, 0] != period:
        barred |= (before != now).any(axis=-1)
    return np.where(barred | (moved.sum(axis=-1) > equipment.max_moves), np.inf, cost)
