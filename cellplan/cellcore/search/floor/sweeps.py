"""The two annealing loops: one brings a layout within the rules, the other lowers its cost within them."""

from typing import NamedTuple

from cellplan.cellcore.search.annealing import accepts, threshold
from cellplan.cellcore.search.compiled import inlined_subroutine, kernel
from cellplan.cellcore.search.floor.costs import (
    exceptions_change,
    handling_change,
    imbalance_cost,
    moves_change,
)
from cellplan.cellcore.search.floor.edits import copy_period, toggle
from cellplan.cellcore.search.floor.hall.trips import detour_change, find_entries, keep_entries
from cellplan.cellcore.search.floor.moves import propose
from cellplan.cellcore.search.floor.specialising import in_hall
from cellplan.cellcore.search.floor.state import LEAST_VIOLATION, Edits, Floor, Positions, Prices, Scratch
from cellplan.cellcore.search.floor.violations import overlap, overspending, rule_violation
from cellplan.cellcore.search.rng import Rng

NOISE = 1e-9


class Sweep(NamedTuple):
    iterations: int  # a move counts 1, and each of its edits 1 more
    temperature: float
    pools_hold: bool = True
    """Whether moves must keep each pool of copies as it is. Prices are exact only while they do."""


@inlined_subroutine
def undo(floor: Floor, positions: Positions, edits: Edits, count: int) -> None:
    for edit in range(count):
        toggle(floor, positions, edits, edit)


@inlined_subroutine
def _affected_periods(floor: Floor, edits: Edits, count: int) -> range:
    """The span of a move and the period after it, which may have more or fewer machines to move."""
    return range(edits.period[0], min(edits.period[count - 1] + 2, floor.periods))


@inlined_subroutine
def _violation_change(floor: Floor, positions: Positions, scratch: Scratch, count: int) -> float:
    scratch.overspending[1] = overspending(floor, positions)
    change = float(scratch.overspending[1] - scratch.overspending[0])
    for period in _affected_periods(floor, scratch.edits, count):
        scratch.violation[1, period] = rule_violation(floor, positions, period, scratch)
        change += scratch.violation[1, period] - scratch.violation[0, period]
    return change


@inlined_subroutine
def keep_move(floor: Floor, scratch: Scratch, count: int) -> None:
    scratch.overspending[0] = scratch.overspending[1]
    for period in _affected_periods(floor, scratch.edits, count):
        scratch.violation[0, period] = scratch.violation[1, period]
        if period <= scratch.edits.period[count - 1]:
            scratch.imbalance[0, period] = scratch.imbalance[1, period]


@kernel
def total_violation(floor: Floor, positions: Positions, scratch: Scratch) -> float:
    violation = scratch.overspending[0] = overspending(floor, positions)
    for period in range(floor.periods):
        scratch.violation[0, period] = rule_violation(floor, positions, period, scratch)
        violation += scratch.violation[0, period]
        for copy in range(floor.copies):
            violation += overlap(floor, positions, period, copy, copy)
    return violation


@inlined_subroutine
def keeps_rules(floor: Floor, positions: Positions, scratch: Scratch, count: int) -> bool:
    """Whether the move that has just been made breaks no rule that held."""
    for edit in range(count):
        if overlap(floor, positions, scratch.edits.period[edit], scratch.edits.block[edit], 0) > 0:
            return False
    return _violation_change(floor, positions, scratch, count) < NOISE


@kernel
def repair(floor: Floor, positions: Positions, scratch: Scratch, rng: Rng, sweep: Sweep) -> float:
    """Anneal until every rule holds or the sweep ends, and return the violation that is left."""
    edits, violation = scratch.edits, total_violation(floor, positions, scratch)
    iterations = 0
    while iterations < sweep.iterations:
        if violation < LEAST_VIOLATION / 2:
            return 0.0
        count = propose(floor, positions, scratch, rng)
        iterations += 1 + max(0, count)
        if count <= 0:
            continue
        change = 0.0
        for edit in range(count):
            change -= overlap(floor, positions, edits.period[edit], edits.block[edit], 0)
            toggle(floor, positions, edits, edit)
            change += overlap(floor, positions, edits.period[edit], edits.block[edit], 0)
        change += _violation_change(floor, positions, scratch, count)
        if change <= threshold(rng, sweep.temperature) + NOISE:
            keep_move(floor, scratch, count)
            violation += change
        else:
            undo(floor, positions, edits, count)
    return total_violation(floor, positions, scratch)


@inlined_subroutine
def apply_move(floor: Floor, prices: Prices, positions: Positions, scratch: Scratch, count: int) -> float:
    """Make a move, and return the change in all costs but imbalance and detours."""
    edits, needs, change = scratch.edits, prices.needs, 0.0
    for edit in range(count):
        period, copy, cell = edits.period[edit], edits.block[edit], edits.cell[edit]
        to = (edits.x[edit], edits.y[edit], edits.turn[edit], cell)
        change += handling_change(prices, positions, period, copy, to[0], to[1], cell)
        change += moves_change(floor, prices, positions, period, copy, to)
        if len(needs.member) and cell != positions.cell[period, copy]:
            change += exceptions_change(needs, positions.cell[period], period, copy, cell, scratch.tally)
        toggle(floor, positions, edits, edit)
    return change


@inlined_subroutine
def _imbalance_change(prices: Prices, positions: Positions, scratch: Scratch, count: int) -> float:
    change = 0.0
    for period in range(scratch.edits.period[0], scratch.edits.period[count - 1] + 1):
        scratch.imbalance[1, period] = imbalance_cost(prices, positions, period, scratch)
        change += scratch.imbalance[1, period] - scratch.imbalance[0, period]
    return change


@inlined_subroutine
def _keeps_pools(floor: Floor, positions: Positions, edits: Edits, count: int) -> bool:
    """Whether, after a move, two copies of a machine share a cell just if they did before."""
    for edit in range(count):
        period, copy, cells = edits.period[edit], edits.block[edit], positions.cell[edits.period[edit]]
        if edits.cell[edit] == cells[copy]:
            continue
        for twin in range(floor.copies):
            if floor.machine[twin] == floor.machine[copy] and twin != copy:
                was_in = cells[twin]
                for other in range(count):
                    if edits.block[other] == twin and edits.period[other] == period:
                        was_in = edits.cell[other]
                if (was_in == edits.cell[edit]) != (cells[twin] == cells[copy]):
                    return False
    return True


@inlined_subroutine
def _copy_positions(source: Positions, target: Positions) -> None:
    for period in range(len(source.x)):
        copy_period(source, period, target, period)


@kernel
def improve(
    floor: Floor,
    prices: Prices,
    positions: Positions,
    best: Positions,
    scratch: Scratch,
    rng: Rng,
    sweep: Sweep,
) -> tuple[float, float]:
    """Return the change in cost, and that of `best`, which is set to the cheapest layout visited."""
    has_detours = (
        in_hall(floor) and floor.hall.aisle_areas + floor.hall.left_width + len(floor.hall.docks) > 0
    )
    for period in range(floor.periods):
        scratch.violation[0, period] = rule_violation(floor, positions, period, scratch)
        scratch.imbalance[0, period] = imbalance_cost(prices, positions, period, scratch)
        if has_detours:
            find_entries(floor, positions, period, scratch.hall.groups, scratch.hall.entries[0, period])
    scratch.overspending[0] = overspending(floor, positions)
    _copy_positions(positions, best)
    edits, total, lowest, iterations = scratch.edits, 0.0, 0.0, 0
    while iterations < sweep.iterations:
        count = propose(floor, positions, scratch, rng)
        iterations += 1 + max(0, count)
        if count <= 0:
            continue
        change = apply_move(floor, prices, positions, scratch, count)
        if prices.imbalance > 0 or prices.work.penalty > 0:
            change += _imbalance_change(prices, positions, scratch, count)
        # Most moves cost too much, so the slower checks come last. Detours are slower still.
        is_kept = (
            (has_detours or accepts(rng, change, sweep.temperature))
            and keeps_rules(floor, positions, scratch, count)
            and (not sweep.pools_hold or _keeps_pools(floor, positions, edits, count))
        )
        if is_kept and has_detours:
            periods = range(edits.period[0], edits.period[count - 1] + 1)
            for period in periods:
                change += detour_change(floor, prices, positions, period, scratch.hall)
            is_kept = accepts(rng, change, sweep.temperature)
            for period in periods:
                if is_kept:
                    keep_entries(scratch.hall, period)
        if is_kept:
            keep_move(floor, scratch, count)
            total += change
            if total < lowest - NOISE:
                lowest = total
                _copy_positions(positions, best)
        else:
            undo(floor, positions, edits, count)
    return total, lowest
