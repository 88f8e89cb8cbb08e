"""Fast exchanges of machines with equal footprints: the quadratic assignment problem of one period.

Rectilinear distance is a sum over the two axes. So a table of what each copy's trips would cost along each
line of the floor prices an exchange in constant time, and only an exchange that is made updates the table.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellplan.cellcore.base.arrays import Floats, Ints, offsets
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.annealing import threshold
from cellplan.cellcore.search.compiled import inlined_subroutine, kernel, subroutine
from cellplan.cellcore.search.floor.costs import moves_change
from cellplan.cellcore.search.floor.state import TICKS, Floor, PeriodFlows, Positions, Prices
from cellplan.cellcore.search.floor.sweeps import NOISE, Sweep
from cellplan.cellcore.search.rng import Rng, randint, uniform

REACH = 2.0
"""In machines' sides. Sites further apart than this are paired less often, as they seldom trade."""
PAIRS_A_SITE = 64
THRESHOLDS = 2048
"""How many draws of the Metropolis rule a sweep takes turns with. A draw costs more than a trial."""
TRIALS_AN_ITERATION, UPDATES_AN_ITERATION = 20, 400
"""The trials, and the table's entries, that take as long as an iteration of the general moves."""

Indices = NDArray[np.uint32]  # unsigned, so that kernels need not test for an index from the end


class Sites(NamedTuple):
    """The positions of the free copies, on lines: first the columns in order, and then the rows."""

    copy: Indices  # [site]
    column: Indices  # [site]
    row: Indices
    line: Floats  # [line], its x or y in units of length
    columns: int
    cost: Floats  # [line, block]: the block's handling along that axis, less a constant, if it stood there
    pairs: Indices  # [pair, 2]
    thresholds: Floats


def exchange(
    floor: Floor, prices: Prices, positions: Positions, flows: PeriodFlows, rng: Rng, sweep: Sweep
) -> float:
    """Anneal by exchanges within cells, and return the change in cost."""
    free = np.flatnonzero(flows.free)
    xs, column, across = _axis(positions.x[flows.period, : floor.copies], flows.rate)
    ys, row, along = _axis(positions.y[flows.period, : floor.copies], flows.rate)
    sites = Sites(
        copy=free.astype(np.uint32),
        column=column[free].astype(np.uint32),
        row=(len(xs) + row[free]).astype(np.uint32),
        line=np.concatenate([xs, ys]),
        columns=len(xs),
        cost=np.vstack([across, along]),
        pairs=np.empty((PAIRS_A_SITE * len(free), 2), np.uint32),
        thresholds=np.empty(THRESHOLDS),
    )
    return _anneal(floor, prices, positions, flows, sites, rng, sweep)


def _axis(centres: Floats, rate: Floats) -> tuple[Floats, Ints, Floats]:
    """Return the lines that copies stand on, each copy's line, and the costs [line, block] along the axis."""
    lines, line = np.unique(centres / TICKS, return_inverse=True)
    on_line = np.add.reduceat(rate[np.argsort(line, kind="stable")], offsets(np.bincount(line))[:-1])
    behind = on_line.cumsum(axis=0)
    steps = np.diff(lines, prepend=lines[0])[:, None] * (2 * (behind - on_line) - behind[-1])
    return lines, line, steps.cumsum(axis=0)


@inlined_subroutine
def _length(sites: Sites, one: int, other: int) -> float:
    across = abs(sites.line[sites.column[one]] - sites.line[sites.column[other]])
    return float(across + abs(sites.line[sites.row[one]] - sites.line[sites.row[other]]))


@inlined_subroutine
def _draw_pairs(floor: Floor, cells: Ints, sites: Sites, rng: Rng) -> int:
    """List the pairs of sites that this sweep tries, and return their number."""
    count, reach = 0, REACH * floor.pitch / TICKS
    for one in range(len(sites.copy)):
        for other in range(one):
            copy, twin = sites.copy[one], sites.copy[other]
            alike = (cells[copy] == cells[twin]) & (floor.half_width[copy] == floor.half_width[twin])
            alike &= (floor.half_depth[copy] == floor.half_depth[twin]) & (count < len(sites.pairs))
            if alike and uniform(rng) * _length(sites, one, other) ** 2 <= reach**2:
                sites.pairs[count, 0], sites.pairs[count, 1] = one, other
                count += 1
    return count


@subroutine
def _shift(sites: Sites, lines: tuple[int, int], move: tuple[int, int], rates: tuple[Floats, Floats]) -> int:
    """Update an axis for a copy that goes from one line to another, and a second that goes back."""
    old, new = move[0] + 0, move[1] + 0  # as signed numbers
    if old == new:
        return 0
    (first, end), (going, returning), updates = lines, rates, 0
    low, high, sign = min(old, new), max(old, new), 2 if old < new else -2
    # All lines on one side of the two change alike, so the side with more of them is left as it is.
    leaves_front = low - first > end - high
    base = sites.line[low] if leaves_front else sites.line[high]
    for line in range(low + 1 if leaves_front else first, end if leaves_front else high):
        change = sign * (base - sites.line[min(max(line, low), high)])
        cost = sites.cost[line]
        for block in range(len(cost)):
            cost[block] += change * (going[block] - returning[block])
        updates += len(cost)
    return updates


@kernel
def _anneal(
    floor: Floor,
    prices: Prices,
    positions: Positions,
    flows: PeriodFlows,
    sites: Sites,
    rng: Rng,
    sweep: Sweep,
) -> float:
    period, cost, rate = flows.period, sites.cost, flows.rate
    xs, ys = positions.x[period], positions.y[period]
    for draw in range(THRESHOLDS):
        sites.thresholds[draw] = threshold(rng, sweep.temperature) - NOISE
    pairs, total, iterations = _draw_pairs(floor, positions.cell[period], sites, rng), 0.0, 0.0
    while pairs and iterations < sweep.iterations:
        offset, updates = randint(rng, THRESHOLDS), 0
        for pair in range(pairs):
            here, there = sites.pairs[pair, 0], sites.pairs[pair, 1]
            copy, other = sites.copy[here], sites.copy[there]
            column, row = sites.column[here], sites.row[here]
            to_column, to_row = sites.column[there], sites.row[there]
            change = cost[to_column, copy] + cost[to_row, copy] - (cost[column, copy] + cost[row, copy])
            change += cost[column, other] + cost[row, other] - (cost[to_column, other] + cost[to_row, other])
            change += 2 * rate[copy, other] * _length(sites, here, there)
            if flows.pays_for_moves:
                change += moves_change(
                    floor, prices, positions, period, copy, (xs[other], ys[other], 0.0, NONE)
                )
                change += moves_change(
                    floor, prices, positions, period, other, (xs[copy], ys[copy], 0.0, NONE)
                )
            if change < sites.thresholds[(pair + offset) & (THRESHOLDS - 1)]:
                rates = rate[copy], rate[other]
                updates += _shift(sites, (0, sites.columns), (column, to_column), rates)
                updates += _shift(sites, (sites.columns, len(sites.line)), (row, to_row), rates)
                sites.copy[here], sites.copy[there] = other, copy
                xs[copy], xs[other], ys[copy], ys[other] = xs[other], xs[copy], ys[other], ys[copy]
                total, updates = total + change, updates + UPDATES_AN_ITERATION // 2
        iterations += pairs / TRIALS_AN_ITERATION + updates / UPDATES_AN_ITERATION
    return total
