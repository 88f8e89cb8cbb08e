"""Annealing copies and steps together. Overload is allowed on the way, at a price that adapts."""

from typing import NamedTuple

import numpy as np

from cellplan.cellcore.arrays import Bools, Ints
from cellplan.cellcore.models.balanced.shop import Shop
from cellplan.cellcore.models.balanced.state import (
    ANY_OVERLOAD,
    OVERLOAD,
    PENALTY,
    Choice,
    State,
    close_journal,
    count_up,
    excess,
    handling,
    install,
    objective,
    send,
)
from cellplan.cellcore.search.chance import Stream, below, uniform
from cellplan.cellcore.search.compiled import inlined_subroutine, kernel, subroutine
from cellplan.cellcore.search.restarts import Schedule, accepts

NOWHERE = -1
"""Where a bought copy comes from, and a dropped one goes."""
STEP_SWAPS, STRETCHES = 0.35, 0.2
PURCHASES, DROPS, PAIRED = 0.15, 0.15, 0.4
LEAST_PENALTY, MOST_PENALTY, PENALTY_STEP = 3.0, 1e6, 1.01
"""In temperatures."""
MOVES_A_SWEEP = 64


class Groups(NamedTuple):
    """The cell rules. A group is a machine type, or those that must stand together."""

    first_member: Ints  # [group + 1]
    member: Ints
    group: Ints  # [machine]
    fewest_copies: Ints  # [group]
    most_copies: Ints
    pinned: Bools  # [group, real cell]
    rivals: Bools  # [group, group]
    fewest: int  # machines in a cell
    most: int
    share_of_moves: float  # that change the copies, and not just steps


@kernel
def anneal(
    shop: Shop, groups: Groups, state: State, best: Choice, least: float, stream: Stream, schedule: Schedule
) -> float:
    """Keeps in `best` any choice with no overload that costs less than `least`; returns the least cost."""
    temperature, factor, moves = schedule
    count_up(shop, state)
    sweep = max(MOVES_A_SWEEP, len(state.cell) // 4)
    for _ in range(0, moves, sweep):
        penalty = state.totals[PENALTY] * (PENALTY_STEP if overloaded(state) else 1 / PENALTY_STEP)
        state.totals[PENALTY] = min(max(penalty, LEAST_PENALTY * temperature), MOST_PENALTY * temperature)
        value, recorded = objective(shop, state), False
        for turn in range(sweep):
            if uniform(stream) < groups.share_of_moves:
                value = _try_copies(shop, groups, state, stream, value, temperature)
            else:
                value = _try_steps(shop, state, stream, value, temperature)
            if value < least - 1e-12 and not overloaded(state) and (not recorded or turn == sweep - 1):
                least, recorded = value, True
                _record(state, best)
        temperature *= factor**sweep
    return least


@inlined_subroutine
def overloaded(state: State) -> bool:
    return bool(state.totals[OVERLOAD] > ANY_OVERLOAD / 2)


@subroutine
def _record(state: State, best: Choice) -> None:
    for step in range(len(state.cell)):
        best.cell[step] = state.cell[step]
    for machine in range(len(state.stock)):
        for cell in range(len(state.sizes)):
            best.copies[machine, cell] = state.copies[machine, cell]


@subroutine
def _try_steps(shop: Shop, state: State, stream: Stream, value: float, temperature: float) -> float:
    """Send a step to another copy: alone, in exchange for one there, or with its part's next steps."""
    step = below(stream, len(state.cell))
    machine, source = shop.machine[step], state.cell[step]
    target = _other_copy(state, machine, source, stream) if state.stock[machine] > 1 else NOWHERE
    if target == NOWHERE:
        return value
    kind, first = uniform(stream), shop.first_use[machine]
    uses = shop.first_use[machine + 1] - first
    if kind < STEP_SWAPS:
        start = below(stream, uses)
        for index in range(uses):
            other = shop.use[first + (start + index) % uses]
            if state.cell[other] == target:
                send(shop, state, other, source)
                break
    send(shop, state, step, target)
    while (
        kind > 1 - STRETCHES and shop.intercell[step + 1] > 0 and state.copies[shop.machine[step + 1], target]
    ):
        step += 1
        send(shop, state, step, target)
    trial = objective(shop, state)
    keep = accepts(stream, trial - value, temperature)
    close_journal(shop, state, keep)
    return trial if keep else value


@inlined_subroutine
def _other_copy(state: State, machine: int, besides: int, stream: Stream) -> int:
    """A cell that has the machine, at random."""
    chosen, seen = NOWHERE, 0
    for cell in range(len(state.sizes)):
        if cell != besides and state.copies[machine, cell]:
            seen += 1
            if seen == 1 or below(stream, seen) == 0:
                chosen = cell
    return chosen


@subroutine
def _try_copies(
    shop: Shop, groups: Groups, state: State, stream: Stream, value: float, temperature: float
) -> float:
    """Move, buy or drop a copy; sometimes with another that makes room for it or takes its place."""
    group, kind = below(stream, len(groups.pinned)), uniform(stream)
    machine = groups.member[groups.first_member[group]]
    source = NOWHERE if kind < PURCHASES else _other_copy(state, machine, NOWHERE, stream)
    target = NOWHERE if kind > 1 - DROPS else _likely_cell(shop, groups, state, machine, stream)
    if not _may_shift(groups, state, group, source, target):
        return value
    _shift_copy(shop, groups, state, group, source, target)
    other, leaves, joins = NOWHERE, target, source
    if uniform(stream) < PAIRED or not _lawful(groups, state, group, source, target):
        other = below(stream, len(groups.pinned))
        if target != NOWHERE:
            other = groups.group[state.held[target, below(stream, state.sizes[target])]]
        if other != group and _may_shift(groups, state, other, leaves, joins):
            _shift_copy(shop, groups, state, other, leaves, joins)
        else:
            other = NOWHERE
    if _lawful(groups, state, group, source, target) and _lawful(groups, state, other, leaves, joins):
        _rehouse(shop, groups, state, stream, group, source, target)
        if other != NOWHERE:
            _rehouse(shop, groups, state, stream, other, leaves, joins)
        trial = objective(shop, state)
        keep = accepts(stream, trial - value, temperature)
        close_journal(shop, state, keep)
        if keep:
            return trial
    if other != NOWHERE:
        _shift_copy(shop, groups, state, other, joins, leaves)
    _shift_copy(shop, groups, state, group, target, source)
    return value


@inlined_subroutine
def _likely_cell(shop: Shop, groups: Groups, state: State, machine: int, stream: Stream) -> int:
    """As often as not, one that the machine's parts come from or go to."""
    cells, uses = groups.pinned.shape[1], shop.first_use[machine + 1] - shop.first_use[machine]
    if uses and uniform(stream) < 0.5:
        step = shop.use[shop.first_use[machine] + below(stream, uses)]
        cell = state.cell[(step + 2 * below(stream, 2) - 1) % len(state.cell)]
        if cell < cells and not state.copies[machine, cell]:
            return int(cell)
    return below(stream, cells)


@inlined_subroutine
def _may_shift(groups: Groups, state: State, group: int, source: int, target: int) -> bool:
    machine = groups.member[groups.first_member[group]]
    if source != NOWHERE and (groups.pinned[group, source] or not state.copies[machine, source]):
        return False
    if target != NOWHERE and state.copies[machine, target]:
        return False
    copies = state.stock[machine] + (source == NOWHERE) - (target == NOWHERE)
    return bool(groups.fewest_copies[group] <= copies <= groups.most_copies[group])


@subroutine
def _shift_copy(shop: Shop, groups: Groups, state: State, group: int, source: int, target: int) -> None:
    for index in range(groups.first_member[group], groups.first_member[group + 1]):
        if source != NOWHERE:
            install(shop, state, groups.member[index], source, -1)
        if target != NOWHERE:
            install(shop, state, groups.member[index], target, 1)


@subroutine
def _lawful(groups: Groups, state: State, group: int, source: int, target: int) -> bool:
    """Whether the rules hold, now that the group has gone from the one cell to the other."""
    for cell in (source, target):
        if cell != NOWHERE and not groups.fewest <= state.sizes[cell] <= groups.most:
            return False
    for index in range(0 if NOWHERE in (group, target) else state.sizes[target]):
        if groups.rivals[group, groups.group[state.held[target, index]]]:
            return False
    return True


@subroutine
def _rehouse(
    shop: Shop, groups: Groups, state: State, stream: Stream, group: int, source: int, target: int
) -> None:
    """Steps follow their copy. Unless it has only moved, and then at times, each takes its cheapest copy."""
    choosing = NOWHERE in (source, target) or uniform(stream) < 0.5
    for member in range(groups.first_member[group], groups.first_member[group + 1]):
        machine = groups.member[member]
        first, uses = shop.first_use[machine], shop.first_use[machine + 1] - shop.first_use[machine]
        for index in range(0 if target == NOWHERE else uses):
            if state.cell[shop.use[first + index]] == source:
                send(shop, state, shop.use[first + index], target)
        if target != NOWHERE and not (choosing and state.stock[machine] > 1):
            continue
        start = below(stream, uses)
        for index in range(uses):
            step = shop.use[first + (start + index) % uses]
            cell = _cheapest_copy(shop, state, step)
            if cell != state.cell[step]:
                send(shop, state, step, cell)


@inlined_subroutine
def _cheapest_copy(shop: Shop, state: State, step: int) -> int:
    """Of equals, the least loaded."""
    machine, share = shop.machine[step], shop.share[step]
    chosen, least = state.cell[step], np.inf
    for cell in range(len(state.sizes)):
        if state.copies[machine, cell]:
            without = -share if cell == state.cell[step] else 0.0
            overload = excess(state, machine, cell, without + share) - excess(state, machine, cell, without)
            cost = handling(shop, state, step, cell) + state.totals[PENALTY] * overload
            cost += 1e-9 * (state.load[machine, cell] + without)
            if cost < least:
                chosen, least = cell, cost
    return int(chosen)
