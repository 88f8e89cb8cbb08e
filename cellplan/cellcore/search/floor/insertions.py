"""Fast insertions on a floor with room for one row: the single-row layout problem of one period.

When two neighbours trade places, the change in cost follows from each one's trips to the left less its trips
to the right. So one pass along the row prices every place for a machine.
"""

from typing import NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.annealing import LARGEST_ACCEPTED_LOSS, threshold
from cellplan.cellcore.search.compiled import inlined_subroutine, kernel, subroutine
from cellplan.cellcore.search.floor.costs import moves_change
from cellplan.cellcore.search.floor.state import TICKS, Floor, PeriodFlows, Positions, Prices
from cellplan.cellcore.search.floor.sweeps import NOISE, Sweep
from cellplan.cellcore.search.rng import Rng, randint

PLACES_AN_ITERATION = 16
"""The places that take as long to price as an iteration of the general moves takes."""


class Row(NamedTuple):
    axis: int
    centre: Floats  # [block], along the row: a view of the positions
    half: Floats  # [block], along the row
    copy: Ints  # [place], in order
    section: Ints  # [place]: a copy stays within its section of free copies of one cell
    pull: Floats  # [copy]: the cost of its trips to the left less those to the right, a unit of distance


def row_axis(floor: Floor) -> int | None:
    """Return the axis along which the machines must stand in one row, if there is one."""
    for axis, (halves, side) in enumerate(((floor.half_depth, floor.depth), (floor.half_width, floor.width))):
        if 2 * np.sort(halves[: floor.copies])[:2].sum() > side:
            return axis
    return None


def reinsert(
    floor: Floor, prices: Prices, positions: Positions, flows: PeriodFlows, rng: Rng, sweep: Sweep
) -> float:
    """Anneal by taking copies out of the row and putting them back, and return the change in cost."""
    axis, cell = row_axis(floor) or 0, positions.cell[flows.period]
    centre, half = positions[axis][flows.period], (floor.half_width, floor.half_depth)[axis]
    copy = np.flatnonzero(cell[: floor.copies] != NONE)
    copy = copy[np.argsort(centre[copy], kind="stable")]
    ends = ~(flows.free[copy[1:]] & flows.free[copy[:-1]]) | (cell[copy[1:]] != cell[copy[:-1]])
    for area in range(floor.copies, floor.blocks):
        beside = np.abs(centre[copy] - centre[area]) < half[copy] + half[area]
        ends |= np.diff(centre[copy] < centre[area]) | beside[1:] | beside[:-1]
    row = Row(axis, centre, half, copy, np.cumsum(np.append(0, ends)), np.zeros(floor.copies))
    return _anneal(floor, prices, positions, flows, row, rng, sweep) if len(copy) else 0.0


@inlined_subroutine
def _moves_change(
    floor: Floor, prices: Prices, positions: Positions, period: int, row: Row, copy: int, to: float
) -> float:
    x, y = (positions.x[period, copy], to) if row.axis else (to, positions.y[period, copy])
    return moves_change(floor, prices, positions, period, copy, (x, y, 0.0, NONE))


@inlined_subroutine
def _passing(row: Row, copy: int, centre: float, other: int, side: int) -> tuple[float, float]:
    """The centres of two neighbours once they have traded places. The gap between them stays as it is."""
    larger_by = side * (row.half[other] - row.half[copy])
    return row.centre[other] + larger_by, centre + larger_by


@subroutine
def _best_place(
    floor: Floor,
    prices: Prices,
    positions: Positions,
    flows: PeriodFlows,
    row: Row,
    start: int,
    rng: Rng,
    sweep: Sweep,
) -> tuple[int, float]:
    """Return the place that is cheapest after a random discount on each, and its change in cost."""
    copy = row.copy[start]
    best, best_change, lowest = start, 0.0, -threshold(rng, sweep.temperature) - NOISE
    for side in (-1, 1):
        place, centre, pull, passed = start + side, row.centre[copy], row.pull[copy], 0.0
        while 0 <= place < len(row.copy) and row.section[place] == row.section[start]:
            other = row.copy[place]
            between = side * flows.rate[copy, other]
            to, other_to = _passing(row, copy, centre, other, side)
            passed += (pull + between) * (to - centre) * (1 / TICKS)
            passed += (row.pull[other] - between) * (other_to - row.centre[other]) * (1 / TICKS)
            centre, pull, change = to, pull + 2 * between, passed
            if flows.pays_for_moves:
                passed += _moves_change(floor, prices, positions, flows.period, row, other, other_to)
                change = passed + _moves_change(floor, prices, positions, flows.period, row, copy, to)
            if change < lowest + LARGEST_ACCEPTED_LOSS / 2 * sweep.temperature:
                discounted = change - threshold(rng, sweep.temperature)
                if discounted < lowest:
                    best, best_change, lowest = place, change, discounted
            place += side
    return best, best_change


@kernel
def _anneal(
    floor: Floor, prices: Prices, positions: Positions, flows: PeriodFlows, row: Row, rng: Rng, sweep: Sweep
) -> float:
    for place, copy in enumerate(row.copy):
        for other in row.copy[:place]:
            row.pull[copy] += flows.rate[copy, other]
            row.pull[other] -= flows.rate[copy, other]
    total = 0.0
    for _ in range(sweep.iterations * PLACES_AN_ITERATION // (len(row.copy) + 2 * PLACES_AN_ITERATION)):
        start = randint(rng, len(row.copy))
        end, change = _best_place(floor, prices, positions, flows, row, start, rng, sweep)
        copy, side = row.copy[start], 1 if end > start else -1
        for place in range(start, end, side):
            other = row.copy[place + side]
            row.centre[copy], row.centre[other] = _passing(row, copy, row.centre[copy], other, side)
            row.pull[copy] += 2 * side * flows.rate[copy, other]
            row.pull[other] -= 2 * side * flows.rate[copy, other]
            row.copy[place], row.copy[place + side] = other, copy
        total += change
    return total
