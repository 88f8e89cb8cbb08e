"""The annealing sweep of the stretch search."""

import math
from typing import Any

from cellplan.cellcore.models.integrated.stretches.costs import (
    add_copies,
    adjust_prices,
    pool_cost,
    price_shift,
    purchase_cost,
    size_cost,
)
from cellplan.cellcore.models.integrated.stretches.pieces import draw_counterpart, draw_piece, note_start
from cellplan.cellcore.models.integrated.stretches.state import Stretches
from cellplan.cellcore.search.annealing import Epoch, run_sweeps, threshold
from cellplan.cellcore.search.compiled import inlined_subroutine, kernel, subroutine
from cellplan.cellcore.search.rng import randint, uniform

HOTTEST, COLDEST = 1.6, 0.11
"""Temperatures, in `crossing_cost`. Between them, these go from their first value to their second:"""
POOL_STIFFNESS, SIZE_STIFFNESS = (1.0, 170.0), (0.005, 0.08)  # in `copy_worth`, for a copy too few
DETOUR_FACTOR = (0.85, 3.8)  # above 2, a real detour is cheaper
HARDENING, MOST_HARDENING = 1.15, 100.0
"""In the quench, each new set of prices stiffens the penalties by the first factor, up to the second."""

MOVES_A_SWEEP, FEWEST_MOVES_BETWEEN_PRICES = 200, 400
COPY_SHARE, EXCHANGE_SHARE = 0.1, 0.2
HOPELESS = 4.0
"""Pricing stops once the types so far cost this many crossings too much."""
FAR_LOSS, TRIED_ONCE_IN = 2.0, 8
"""A proposal whose trips alone cost this many crossings too much is seldom priced any further."""


@kernel
def run_epoch(state: Stretches, epoch: Epoch) -> int:
    return run_sweeps(_sweep, state, epoch)


@subroutine
def _sweep(state: Stretches, temperature: float) -> int:
    tally = state.tally[0]
    began = tally.iterations
    if tally.unpriced <= 0:
        _set_penalties(state, temperature)
        adjust_prices(state)
        tally.unpriced = max(FEWEST_MOVES_BETWEEN_PRICES, len(state.visits))
    for _ in range(MOVES_A_SWEEP):
        if state.copies_follow and uniform(state.rng) < COPY_SHARE:
            _try_copy(state)
        else:
            _try_stretch(state, threshold(state.rng, temperature))
    tally.unpriced -= MOVES_A_SWEEP
    tally.iterations += 6 * MOVES_A_SWEEP
    return int(tally.iterations - began)


@inlined_subroutine
def _between(ends: tuple[float, float], progress: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** progress)


@inlined_subroutine
def _set_penalties(state: Stretches, temperature: float) -> None:
    tally, hardening = state.tally[0], 1.0
    relative = max(COLDEST, temperature / state.crossing_cost)
    progress = max(0.0, math.log(relative / HOTTEST) / math.log(COLDEST / HOTTEST))
    if temperature == 0:
        tally.quenched += 1
        hardening = min(MOST_HARDENING, HARDENING**tally.quenched)
    tally.pool_stiffness = hardening * state.copy_worth * _between(POOL_STIFFNESS, progress**0.7)
    tally.size_stiffness = hardening * state.copy_worth * _between(SIZE_STIFFNESS, progress**0.7)
    tally.detour_factor = _between(DETOUR_FACTOR, progress**0.9)


@inlined_subroutine
def _try_copy(state: Stretches) -> None:
    """Move one copy if that pays. The number after the last cell stands for the copies in no pool."""
    cells, machine = len(state.size), state.step[randint(state.rng, len(state.visits))].machine
    source, target = randint(state.rng, cells + 1), randint(state.rng, cells + 1)
    if source == target or (source < cells and state.pool[machine, source].copies == 0):
        return
    used, growth = state.machine[machine].used, (source == cells) - (target == cells)
    change = purchase_cost(state, machine, used + growth) - purchase_cost(state, machine, used)
    for cell, added in ((source, -1), (target, 1)):
        if cell < cells:
            copies, size = state.pool[machine, cell].copies, state.size[cell].copies
            change += pool_cost(state, machine, cell, copies + added, 0.0)
            change += size_cost(state, cell, size + added) - size_cost(state, cell, size)
            change -= pool_cost(state, machine, cell, copies, 0.0)
    if change < 1e-9 * state.copy_worth * (1 if target == cells else -1):
        for cell, added in ((source, -1), (target, 1)):
            if cell < cells:
                add_copies(state, machine, cell, added)


@inlined_subroutine
def _trip_change(state: Stretches, rates: Any, other: int, source: int, target: int) -> float:
    cell = state.cell[other]
    before = rates.intracell if cell == source else rates.intercell * state.distance[source, cell]
    return float(
        (rates.intracell if cell == target else rates.intercell * state.distance[target, cell]) - before
    )


@subroutine
def _send(state: Stretches, first: int, end: int, target: int) -> float:
    """Put those steps of one stretch in the cell, and return the change in the cost of trips."""
    if first == end:
        return 0.0
    source, head, after = state.cell[first], state.step[first], state.step[end]
    change = _trip_change(state, head, max(0, first - 1), source, target)
    change += _trip_change(state, after, end, source, target)
    for link in range(head.first_link, after.first_link):
        change += _trip_change(state, state.link[link], state.link[link].other, source, target)
    for step in range(first, end):
        state.cell[step] = target
    return change


@subroutine
def _note_work(state: Stretches, first: int, end: int, sign: float) -> None:
    tally = state.tally[0]
    for step in range(first, end):
        row = state.step[step]
        shift = state.shift[row.machine]
        if not shift.touched:
            shift.touched, shift.load, shift.detour = 1, 0.0, 0.0
            state.touched[tally.touched] = row.machine
            tally.touched += 1
        shift.load += sign * row.load
        shift.detour += sign * row.detour
    tally.iterations += (end - first) // 4


@inlined_subroutine
def _try_stretch(state: Stretches, most_loss: float) -> None:
    """Send a piece of a stretch to another cell, sometimes in exchange for a like piece."""
    tally = state.tally[0]
    first, end, target = draw_piece(state)
    source, other_first, other_end = int(state.cell[first]), 0, 0
    if source == target:
        return
    if uniform(state.rng) < EXCHANGE_SHARE:
        other_first, other_end = draw_counterpart(state, first, end, target)
    loss = _send(state, first, end, target) + _send(state, other_first, other_end, source)
    is_kept = loss < most_loss + FAR_LOSS * state.crossing_cost or randint(state.rng, TRIED_ONCE_IN) == 0
    if is_kept:
        _note_work(state, first, end, 1.0)
        _note_work(state, other_first, other_end, -1.0)
        hopeless = most_loss - loss + HOPELESS * state.crossing_cost
        is_kept = loss + price_shift(state, source, target, hopeless) <= most_loss
    for machine in state.touched[: tally.touched]:
        state.shift[machine].touched = 0
        if is_kept:
            _shift_work(state, machine, source, target)
    tally.touched = 0
    if is_kept:
        for step in (first, end, other_first, other_end):
            note_start(state, step)
    else:
        _send(state, first, end, source)
        _send(state, other_first, other_end, target)


@inlined_subroutine
def _shift_work(state: Stretches, machine: int, source: int, target: int) -> None:
    shift = state.shift[machine]
    for cell, copies, sign in ((source, shift.source, -1.0), (target, shift.target, 1.0)):
        pool = state.pool[machine, cell]
        pool.load += sign * shift.load
        pool.detour += sign * shift.detour
        add_copies(state, machine, cell, copies - pool.copies)
