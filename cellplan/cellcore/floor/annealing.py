"""The two annealing loops: one brings a layout within the rules, the other lowers its cost within them."""

from typing import NamedTuple

from cellplan.cellcore.floor.costs import exceptions_change, handling_change, imbalance_cost, moves_change
from cellplan.cellcore.floor.edits import trade
from cellplan.cellcore.floor.moves import propose
from cellplan.cellcore.floor.state import Edits, Floor, Prices, Scratch, Spots
from cellplan.cellcore.floor.strain import LEAST_STRAIN, crowding, period_crowding, rule_strain
from cellplan.cellcore.search.chance import Stream, tolerance
from cellplan.cellcore.search.compiled import inlined_subroutine, kernel

NOISE = 1e-9


class Sweep(NamedTuple):
    effort: int  # a move counts 1, and each of its edits 1 more
    temperature: float
    pools_hold: bool = True
    """Prices are exact only while the copies of a machine that share a cell stay the same ones."""


@inlined_subroutine
def undo(spots: Spots, edits: Edits, count: int) -> None:
    for edit in range(count):
        trade(spots, edits, edit)


@inlined_subroutine
def strain_change(floor: Floor, spots: Spots, scratch: Scratch, count: int) -> float:
    """After a move. The period that follows its span may have more moves, or fewer."""
    change = 0.0
    for period in range(scratch.edits.period[0], min(scratch.edits.period[count - 1] + 2, floor.periods)):
        scratch.strain[1, period] = rule_strain(floor, spots, period, scratch)
        change += scratch.strain[1, period] - scratch.strain[0, period]
    return change


@inlined_subroutine
def keep_strain(floor: Floor, scratch: Scratch, count: int) -> None:
    for period in range(scratch.edits.period[0], min(scratch.edits.period[count - 1] + 2, floor.periods)):
        scratch.strain[0, period] = scratch.strain[1, period]


@kernel
def total_strain(floor: Floor, spots: Spots, scratch: Scratch) -> float:
    strain = 0.0
    for period in range(floor.periods):
        scratch.strain[0, period] = rule_strain(floor, spots, period, scratch)
        strain += scratch.strain[0, period] + period_crowding(floor, spots, period)
    return strain


@inlined_subroutine
def keeps_rules(floor: Floor, spots: Spots, scratch: Scratch, count: int) -> bool:
    """After a move: it has broken no rule that held."""
    for edit in range(count):
        if crowding(floor, spots, scratch.edits.period[edit], scratch.edits.block[edit]) > 0:
            return False
    return strain_change(floor, spots, scratch, count) < NOISE


@kernel
def repair(floor: Floor, spots: Spots, scratch: Scratch, stream: Stream, sweep: Sweep) -> float:
    """Stops as soon as every rule holds. Gives the strain that is left."""
    edits, strain = scratch.edits, total_strain(floor, spots, scratch)
    effort = 0
    while effort < sweep.effort:
        if strain < LEAST_STRAIN / 2:
            return 0.0
        count = propose(floor, spots, scratch, stream)
        effort += 1 + max(0, count)
        if count <= 0:
            continue
        change = 0.0
        for edit in range(count):
            change -= crowding(floor, spots, edits.period[edit], edits.block[edit])
            trade(spots, edits, edit)
            change += crowding(floor, spots, edits.period[edit], edits.block[edit])
        change += strain_change(floor, spots, scratch, count)
        if change <= tolerance(stream, sweep.temperature) + NOISE:
            keep_strain(floor, scratch, count)
            strain += change
        else:
            undo(spots, edits, count)
    return total_strain(floor, spots, scratch)


@inlined_subroutine
def make(prices: Prices, spots: Spots, scratch: Scratch, count: int) -> float:
    """Makes a move, and gives what it adds to all costs but imbalance."""
    edits, change = scratch.edits, 0.0
    for edit in range(count):
        period, copy, cell = edits.period[edit], edits.block[edit], edits.cell[edit]
        change += handling_change(prices, spots, period, copy, edits.x[edit], edits.y[edit], cell)
        change += moves_change(prices, spots, period, copy, edits.x[edit], edits.y[edit])
        if len(prices.needs.member) and cell != spots.cell[period, copy]:
            change += exceptions_change(prices.needs, spots.cell[period], period, copy, cell, scratch.tally)
        trade(spots, edits, edit)
    return change


@inlined_subroutine
def _imbalance_change(floor: Floor, prices: Prices, spots: Spots, scratch: Scratch, count: int) -> float:
    change = 0.0
    for period in range(scratch.edits.period[0], scratch.edits.period[count - 1] + 1):
        scratch.imbalance[1, period] = imbalance_cost(floor, prices, spots, period, scratch)
        change += scratch.imbalance[1, period] - scratch.imbalance[0, period]
    return change


@inlined_subroutine
def _keeps_pools(floor: Floor, spots: Spots, edits: Edits, count: int) -> bool:
    """After a move: two copies of a machine share a cell if and only if they did before."""
    for edit in range(count):
        period, copy = edits.period[edit], edits.block[edit]
        if edits.cell[edit] == spots.cell[period, copy]:
            continue
        for twin in range(floor.copies):
            if floor.machine[twin] == floor.machine[copy] and twin != copy:
                was_in = spots.cell[period, twin]
                for other in range(count):
                    if edits.block[other] == twin and edits.period[other] == period:
                        was_in = edits.cell[other]
                if (was_in == edits.cell[edit]) != (spots.cell[period, twin] == spots.cell[period, copy]):
                    return False
    return True


@inlined_subroutine
def copy_spots(source: Spots, target: Spots, first: int, last: int) -> None:
    for period in range(first, last + 1):
        for block in range(source.x.shape[1]):
            target.x[period, block], target.y[period, block] = (
                source.x[period, block],
                source.y[period, block],
            )
            target.cell[period, block] = source.cell[period, block]


@kernel
def improve(
    floor: Floor, prices: Prices, spots: Spots, best: Spots, scratch: Scratch, stream: Stream, sweep: Sweep
) -> tuple[float, float]:
    """Gives the change in cost, and that of `best`, which becomes the cheapest layout on the way."""
    for period in range(floor.periods):
        scratch.strain[0, period] = rule_strain(floor, spots, period, scratch)
        scratch.imbalance[0, period] = imbalance_cost(floor, prices, spots, period, scratch)
    copy_spots(spots, best, 0, floor.periods)
    total = lowest = 0.0
    effort = 0
    while effort < sweep.effort:
        count = propose(floor, spots, scratch, stream)
        effort += 1 + max(0, count)
        if count <= 0:
            continue
        change = make(prices, spots, scratch, count)
        if prices.imbalance > 0:
            change += _imbalance_change(floor, prices, spots, scratch, count)
        # Most moves cost too much, so the dearer checks come last.
        if (
            (
                change <= 0
                or (change < 20 * sweep.temperature and change < tolerance(stream, sweep.temperature))
            )
            and keeps_rules(floor, spots, scratch, count)
            and (not sweep.pools_hold or _keeps_pools(floor, spots, scratch.edits, count))
        ):
            keep_strain(floor, scratch, count)
            for period in range(scratch.edits.period[0], scratch.edits.period[count - 1] + 1):
                scratch.imbalance[0, period] = scratch.imbalance[1, period]
            total += change
            if total < lowest - NOISE:
                lowest = total
                copy_spots(spots, best, 0, floor.periods - 1)
        else:
            undo(spots, scratch.edits, count)
    return total, lowest
