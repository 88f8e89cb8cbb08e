"""Annealing copies and steps together. Overload is allowed on the way, at a price that adapts."""

from typing import NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats, Ints
from cellplan.cellcore.models.balanced.state import (
    PENALTY,
    Assignment,
    State,
    close_journal,
    excess,
    handling,
    install,
    objective,
    overloaded,
    send,
)
from cellplan.cellcore.models.balanced.workload import Workload
from cellplan.cellcore.search.annealing import Epoch, accepts, run_sweeps
from cellplan.cellcore.search.compiled import inlined_subroutine, kernel, merged_subroutine, subroutine
from cellplan.cellcore.search.copying import copy_into
from cellplan.cellcore.search.rng import Rng, randint, uniform

NOWHERE = -1
"""Where a bought copy comes from, and a dropped one goes."""
STEP_SWAPS, STRETCHES = 0.35, 0.2
PURCHASES, DROPS, PAIRED = 0.15, 0.15, 0.4
LEAST_PENALTY, MOST_PENALTY, PENALTY_STEP = 3.0, 1e6, 1.01
"""In temperatures."""
MOVES_A_SWEEP = 64


class Groups(NamedTuple):
    """The cell rules. A group is a machine type, or types that must share a cell."""

    first_member: Ints  # [group + 1]
    member: Ints
    group: Ints  # [machine]
    fewest_copies: Ints  # [group]
    most_copies: Ints
    pinned: Bools  # [group, real cell]
    conflicts: Bools  # [group, group]
    fewest: int  # machines in a cell
    most: int
    share_of_moves: float  # that change the copies, and not just steps


class Annealer(NamedTuple):
    workload: Workload
    groups: Groups
    state: State
    best: Assignment  # the cheapest so far that has no overload
    best_cost: Floats  # [1]
    rng: Rng


@kernel
def run_epoch(annealer: Annealer, epoch: Epoch) -> int:
    return run_sweeps(_sweep, annealer, epoch)


@merged_subroutine
def _sweep(annealer: Annealer, temperature: float) -> int:
    workload, groups, state, best, best_cost, rng = annealer
    moves = max(MOVES_A_SWEEP, len(state.cell) // 4)
    penalty = state.totals[PENALTY] * (PENALTY_STEP if overloaded(state) else 1 / PENALTY_STEP)
    state.totals[PENALTY] = min(max(penalty, LEAST_PENALTY * temperature), MOST_PENALTY * temperature)
    value, recorded = objective(workload, state), False
    for turn in range(moves):
        if uniform(rng) < groups.share_of_moves:
            value = _try_copies(workload, groups, state, rng, value, temperature)
        else:
            value = _try_steps(workload, state, rng, value, temperature)
        if value < best_cost[0] - 1e-12 and not overloaded(state) and (not recorded or turn == moves - 1):
            best_cost[0], recorded = value, True
            copy_into(best.cell, state.cell)
            copy_into(best.copies, state.copies)
    return moves


@subroutine
def _try_steps(workload: Workload, state: State, rng: Rng, value: float, temperature: float) -> float:
    """Send a step to another copy: alone, in exchange for one there, or with its part's next steps."""
    step = randint(rng, len(state.cell))
    machine, source = workload.machine[step], state.cell[step]
    target = _other_copy(state, machine, source, rng) if state.copy_count[machine] > 1 else NOWHERE
    if target == NOWHERE:
        return value
    kind, first = uniform(rng), workload.first_use[machine]
    uses = workload.first_use[machine + 1] - first
    if kind < STEP_SWAPS:
        start = randint(rng, uses)
        for index in range(uses):
            other = workload.use[first + (start + index) % uses]
            if state.cell[other] == target:
                send(workload, state, other, source)
                break
    send(workload, state, step, target)
    while (
        kind > 1 - STRETCHES
        and workload.intercell[step + 1] > 0
        and state.copies[workload.machine[step + 1], target]
    ):
        step += 1
        send(workload, state, step, target)
    trial = objective(workload, state)
    keep = accepts(rng, trial - value, temperature)
    close_journal(workload, state, keep)
    return trial if keep else value


@inlined_subroutine
def _other_copy(state: State, machine: int, besides: int, rng: Rng) -> int:
    """Draw another cell that has the machine."""
    chosen, seen = NOWHERE, 0
    for cell in range(len(state.sizes)):
        if cell != besides and state.copies[machine, cell]:
            seen += 1
            if seen == 1 or randint(rng, seen) == 0:
                chosen = cell
    return chosen


@subroutine
def _try_copies(
    workload: Workload, groups: Groups, state: State, rng: Rng, value: float, temperature: float
) -> float:
    """Move, buy or drop a copy; sometimes with another that makes room for it or takes its place."""
    group, kind = randint(rng, len(groups.pinned)), uniform(rng)
    machine = groups.member[groups.first_member[group]]
    source = NOWHERE if kind < PURCHASES else _other_copy(state, machine, NOWHERE, rng)
    target = NOWHERE if kind > 1 - DROPS else _likely_cell(workload, groups, state, machine, rng)
    if not _may_shift(groups, state, group, source, target):
        return value
    _shift_copy(workload, groups, state, group, source, target)
    other, leaves, joins = NOWHERE, target, source
    if uniform(rng) < PAIRED or not _is_feasible(groups, state, group, source, target):
        other = randint(rng, len(groups.pinned))
        if target != NOWHERE:
            other = groups.group[state.held[target, randint(rng, state.sizes[target])]]
        if other != group and _may_shift(groups, state, other, leaves, joins):
            _shift_copy(workload, groups, state, other, leaves, joins)
        else:
            other = NOWHERE
    feasible = _is_feasible(groups, state, group, source, target)
    if feasible and _is_feasible(groups, state, other, leaves, joins):
        _reassign_steps(workload, groups, state, rng, group, source, target)
        if other != NOWHERE:
            _reassign_steps(workload, groups, state, rng, other, leaves, joins)
        trial = objective(workload, state)
        keep = accepts(rng, trial - value, temperature)
        close_journal(workload, state, keep)
        if keep:
            return trial
    if other != NOWHERE:
        _shift_copy(workload, groups, state, other, joins, leaves)
    _shift_copy(workload, groups, state, group, target, source)
    return value


@inlined_subroutine
def _likely_cell(workload: Workload, groups: Groups, state: State, machine: int, rng: Rng) -> int:
    """Draw a cell: half the time, one that the machine's parts come from or go to."""
    cells, uses = groups.pinned.shape[1], workload.first_use[machine + 1] - workload.first_use[machine]
    if uses and uniform(rng) < 0.5:
        step = workload.use[workload.first_use[machine] + randint(rng, uses)]
        cell = state.cell[(step + 2 * randint(rng, 2) - 1) % len(state.cell)]
        if cell < cells and not state.copies[machine, cell]:
            return int(cell)
    return randint(rng, cells)


@inlined_subroutine
def _may_shift(groups: Groups, state: State, group: int, source: int, target: int) -> bool:
    machine = groups.member[groups.first_member[group]]
    if source != NOWHERE and (groups.pinned[group, source] or not state.copies[machine, source]):
        return False
    if target != NOWHERE and state.copies[machine, target]:
        return False
    copies = state.copy_count[machine] + (source == NOWHERE) - (target == NOWHERE)
    return bool(groups.fewest_copies[group] <= copies <= groups.most_copies[group])


@subroutine
def _shift_copy(
    workload: Workload, groups: Groups, state: State, group: int, source: int, target: int
) -> None:
    for index in range(groups.first_member[group], groups.first_member[group + 1]):
        if source != NOWHERE:
            install(workload, state, groups.member[index], source, -1)
        if target != NOWHERE:
            install(workload, state, groups.member[index], target, 1)


@subroutine
def _is_feasible(groups: Groups, state: State, group: int, source: int, target: int) -> bool:
    """Whether the rules hold, now that the group has gone from the one cell to the other."""
    for cell in (source, target):
        if cell != NOWHERE and not groups.fewest <= state.sizes[cell] <= groups.most:
            return False
    for index in range(0 if NOWHERE in (group, target) else state.sizes[target]):
        if groups.conflicts[group, groups.group[state.held[target, index]]]:
            return False
    return True


@subroutine
def _reassign_steps(
    workload: Workload, groups: Groups, state: State, rng: Rng, group: int, source: int, target: int
) -> None:
    """Steps follow their copy. After a purchase, a drop or half of the moves, each takes its cheapest."""
    choosing = NOWHERE in (source, target) or uniform(rng) < 0.5
    for member in range(groups.first_member[group], groups.first_member[group + 1]):
        machine = groups.member[member]
        first = workload.first_use[machine]
        uses = workload.first_use[machine + 1] - first
        for index in range(0 if target == NOWHERE else uses):
            if state.cell[workload.use[first + index]] == source:
                send(workload, state, workload.use[first + index], target)
        if target != NOWHERE and not (choosing and state.copy_count[machine] > 1):
            continue
        start = randint(rng, uses)
        for index in range(uses):
            step = workload.use[first + (start + index) % uses]
            cell = _cheapest_copy(workload, state, step)
            if cell != state.cell[step]:
                send(workload, state, step, cell)


@inlined_subroutine
def _cheapest_copy(workload: Workload, state: State, step: int) -> int:
    """Return the cell in which the step costs least; of equals, the least loaded."""
    machine, share = workload.machine[step], workload.share[step]
    chosen, least = state.cell[step], np.inf
    for cell in range(len(state.sizes)):
        if state.copies[machine, cell]:
            without = -share if cell == state.cell[step] else 0.0
            overload = excess(state, machine, cell, without + share) - excess(state, machine, cell, without)
            cost = handling(workload, state, step, cell) + state.totals[PENALTY] * overload
            cost += 1e-9 * (state.load[machine, cell] + without)
            if cost < least:
                chosen, least = cell, cost
    return int(chosen)
