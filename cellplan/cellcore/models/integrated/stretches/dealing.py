"""From the counts of the stretch search back to the cell of each copy, and the copy of each operation."""

import numpy as np

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.models.integrated.equipment import Equipment
from cellplan.cellcore.models.integrated.problem import Problem
from cellplan.cellcore.models.integrated.stretches.state import Stretches, cells_before
from cellplan.cellcore.models.integrated.stretches.steps import Steps
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.cells.placements import keep_in_place


def dealt(steps: Steps, state: Stretches, cell: Ints, copy: Ints) -> tuple[Ints, Ints]:
    """Return a solution's `cell` and `copy` anew. A step whose cell lacks its machine goes elsewhere."""
    problem, done, step_cell = steps.problem, steps.operations, state.cell
    if state.copies_follow:
        name = _joined(problem, state)
        cell, step_cell = _with_layout(problem, state, name, cell), name[step_cell]
    types, cells = problem.workload.machine.shape[1], problem.equipment.cells + 2
    pool = (np.arange(len(cell))[:, None] * types + problem.equipment.copy["machine"]) * cells + cell + 1
    by_pool, pools = np.argsort(pool, axis=None, kind="stable"), np.sort(pool, axis=None)
    of_type = (problem.operation_period[done] * types + problem.workload.operation["machine"][done]) * cells
    wanted = of_type + step_cell[steps.step[done]] + 1
    first, end = np.searchsorted(pools, wanted), np.searchsorted(pools, wanted, "right")
    # The operations are spread over a pool's copies, so that a copy that moves takes its share.
    spread, any_copy = first + done % np.maximum(end - first, 1), np.searchsorted(pools, of_type + cells) - 1
    copy = copy.copy()
    copy[done] = by_pool[np.where(end > first, spread, any_copy)] % cell.shape[1]
    return cell, copy


def _joined(problem: Problem, state: Stretches) -> Ints:
    """[cell]: the cell that it becomes. A new cell joins one that has room for it, which never costs more."""
    equipment, sizes = problem.equipment, state.size["copies"].copy()
    name, is_new = np.arange(len(sizes)), state.pool["today"].sum(axis=0) == 0
    if not (state.may_be_empty and problem.names_are_free and equipment.tie["together"].all()):
        return name
    for cell in np.argsort(sizes, kind="stable"):
        fits = (sizes > 0) & (sizes + sizes[cell] <= equipment.max_machines) & (name != cell)
        if is_new[cell] and sizes[cell] and fits.any():
            host = np.where(fits, sizes, 0).argmax()
            name[name == cell], sizes[host], sizes[cell] = host, sizes[host] + sizes[cell], 0
    return name


def _with_layout(problem: Problem, state: Stretches, name: Ints, cell: Ints) -> Ints:
    equipment, copy, before = problem.equipment, problem.equipment.copy, cells_before(problem, cell)
    machines, copies = np.unique(copy["machine"][~copy["shared"]]), np.zeros(state.pool.shape, int)
    np.add.at(copies.T, name, state.pool["copies"].T)
    idle = np.maximum(state.machine["owned"] - state.machine["used"], 0)
    _add_idle_copies(equipment, copies, np.repeat(machines, idle[machines]))
    cell, is_new = cell.copy(), ~copy["owned"] & (before == NONE)
    for machine in machines:
        own, wanted = np.flatnonzero(copy["machine"] == machine), np.repeat(range(len(name)), copies[machine])
        placed, absent = np.split(own[np.argsort(is_new[own], kind="stable")], [len(wanted)])
        cell[equipment.frozen_periods :, placed] = keep_in_place(before[placed], wanted)
        cell[equipment.frozen_periods :, absent] = NONE
    return cell


def _add_idle_copies(equipment: Equipment, copies: Ints, machines: Ints) -> None:
    """They fill up cells that are too small, and else get cells of their own, to be listed as spare."""
    sizes = copies.sum(axis=0)
    is_idle = sizes == 0
    for machine in machines:
        must_open = np.count_nonzero(sizes) < equipment.cell_count
        is_short = (sizes < equipment.min_machines) & ((sizes > 0) | must_open)
        has_room = (sizes < equipment.max_machines) & ((sizes > 0) | (equipment.cell_count == NONE))
        cell = np.lexsort((sizes, is_idle, has_room, is_short))[-1]
        copies[machine, cell] += 1
        sizes[cell] += 1
