"""Where the copies stand: the cost of moves and purchases, and the rules, kept up to date change by change.

A proposal changes this first, which is cheap, and the work only if it is worth a closer look.
"""

from typing import NamedTuple

import numpy as np

from cellplan.cellcore.arrays import Floats, Ints
from cellplan.cellcore.models.integrated.jobs import Records
from cellplan.cellcore.plan import NONE
from cellplan.cellcore.search.compiled import inlined_subroutine, kernel, subroutine
from cellplan.cellcore.search.threads import unshared_zeros

_CHANGE = np.dtype([("period", np.int32), ("copy", np.int32), ("source", np.int32)])
_PERIOD = np.dtype([("cells", np.int32), ("moves", np.int32)])
_TALLY = np.dtype(
    [
        ("cost", np.float64),
        ("fuss", np.float64),
        ("breaches", np.int64),
        ("changes", np.int64),
    ]
)


class Fleet(NamedTuple):
    """Every copy that is owned or might be bought, and the rules on where they stand."""

    # purchase_cost (0 if owned), today (a cell or NONE), owned; and of its type: machine, fixed, shared,
    # first_copy, end_copy, first_tie, end_tie
    copy: Records
    tie: Records  # first_copy and end_copy of another type; together (or else apart)
    move_cost: Floats  # [period, copy]
    movable: Ints  # the copies that a proposal may move
    twins: Ints  # the movable copies whose type has others
    spare: Ints  # the copies that are not owned
    cells: int  # not counting the shared cell, which comes after them
    cell_count: int  # how many must be in use, or NONE
    min_machines: int
    max_machines: int
    max_moves: int
    frozen_periods: int


class Stands(NamedTuple):
    cell: Ints  # [period, copy], or NONE before it is bought
    size: Ints  # [period, cell]
    period: Records  # cells (those in use), moves
    change: Records  # period, copy, source: since `keep_stands`, each pair once
    changed: np.ndarray  # [period, copy]
    tally: Records  # [1]: cost, fuss, breaches (of rules), changes


def new_stands(fleet: Fleet, cell: Ints) -> Stands:
    periods = len(cell)
    stands = Stands(
        cell=np.full(cell.shape, NONE, np.int32),
        size=unshared_zeros((periods, fleet.cells + 1), np.int32),
        period=unshared_zeros(periods, _PERIOD),
        change=np.zeros(cell.size, _CHANGE),
        changed=unshared_zeros(cell.shape, bool),
        tally=unshared_zeros(1, _TALLY),
    )
    _fill(fleet, stands, np.ascontiguousarray(cell, np.int32))
    return stands


@kernel
def _fill(fleet: Fleet, stands: Stands, cell: Ints) -> None:
    for period in range(cell.shape[0]):
        stands.tally[0].breaches += _period_breaches(fleet, stands, period)
        for copy in range(cell.shape[1]):
            stands.tally[0].breaches += fleet.copy[copy].owned
            _count_arrival(fleet, stands, period, copy, 1)
    for period in range(cell.shape[0]):
        for copy in range(cell.shape[1]):
            _set_cell(fleet, stands, period, copy, cell[period, copy])


@inlined_subroutine
def _period_breaches(fleet: Fleet, stands: Stands, period: int) -> int:
    row = stands.period[period]
    return int(
        max(0, row.moves - fleet.max_moves)
        + (0 if fleet.cell_count == NONE else abs(row.cells - fleet.cell_count))
    )


@inlined_subroutine
def _count_arrival(fleet: Fleet, stands: Stands, period: int, copy: int, sign: int) -> None:
    """Add or take away what it costs to get the copy to its place in the period.

    Fuss breaks ties: of equally cheap plans, the one that does least, and does it latest.
    """
    before = stands.cell[period - 1, copy] if period > 0 else fleet.copy[copy].today
    now, tally = stands.cell[period, copy], stands.tally[0]
    if before == now or (before == NONE and fleet.copy[copy].owned):
        return
    tally.fuss += sign * (2 - period / len(stands.period))
    if before == NONE:
        tally.cost += sign * fleet.copy[copy].purchase_cost
    elif now == NONE:
        tally.breaches += sign
    else:
        tally.cost += sign * fleet.move_cost[period, copy]
        excess = max(0, stands.period[period].moves - fleet.max_moves)
        stands.period[period].moves += sign
        tally.breaches += (
            sign * fleet.copy[copy].fixed + max(0, stands.period[period].moves - fleet.max_moves) - excess
        )


@inlined_subroutine
def _size_breaches(fleet: Fleet, size: int) -> int:
    return max(0, size - fleet.max_machines) + (max(0, fleet.min_machines - size) if size else 0)


@inlined_subroutine
def _resize(fleet: Fleet, stands: Stands, period: int, cell: int, growth: int) -> None:
    size, tally = stands.size[period, cell], stands.tally[0]
    stands.size[period, cell] += growth
    if cell == fleet.cells:
        return
    tally.breaches += _size_breaches(fleet, size + growth) - _size_breaches(fleet, size)
    if size == 0 or size + growth == 0:
        tally.breaches -= _period_breaches(fleet, stands, period)
        stands.period[period].cells += growth
        tally.breaches += _period_breaches(fleet, stands, period)
        tally.fuss += growth * (1 + cell / fleet.cells) / len(stands.period) / 4


@inlined_subroutine
def find_copy(stands: Stands, period: int, cell: int, first_copy: int, end_copy: int) -> int:
    """One of those copies that stands in the cell, or NONE."""
    for copy in range(first_copy, end_copy):
        if stands.cell[period, copy] == cell:
            return copy
    return NONE


@subroutine
def _tie_breaches(fleet: Fleet, stands: Stands, period: int, copy: int, cell: int) -> int:
    """How many together and apart rules on the copy's type the cell breaks."""
    row, breaches = fleet.copy[copy], 0
    if cell == NONE:
        return 0
    here = find_copy(stands, period, cell, row.first_copy, row.end_copy) != NONE
    for place in range(row.first_tie, row.end_tie):
        tie = fleet.tie[place]
        other_here = find_copy(stands, period, cell, tie.first_copy, tie.end_copy) != NONE
        breaches += here != other_here if tie.together else here and other_here
    return breaches


@inlined_subroutine
def _count_copy(fleet: Fleet, stands: Stands, period: int, copy: int, sign: int) -> None:
    _count_arrival(fleet, stands, period, copy, sign)
    if period + 1 < len(stands.period):
        _count_arrival(fleet, stands, period + 1, copy, sign)
    if stands.cell[period, copy] != NONE:
        _resize(fleet, stands, period, stands.cell[period, copy], sign)
    elif fleet.copy[copy].owned:
        stands.tally[0].breaches += sign


@subroutine
def _set_cell(fleet: Fleet, stands: Stands, period: int, copy: int, target: int) -> None:
    source = stands.cell[period, copy]
    tied = fleet.copy[copy].end_tie > fleet.copy[copy].first_tie
    for sign in (-1, 1):
        if sign > 0:
            stands.cell[period, copy] = target
        _count_copy(fleet, stands, period, copy, sign)
        if tied:
            breaches = _tie_breaches(fleet, stands, period, copy, source)
            stands.tally[0].breaches += sign * (breaches + _tie_breaches(fleet, stands, period, copy, target))


@subroutine
def put(fleet: Fleet, stands: Stands, period: int, copy: int, target: int) -> None:
    """Change where a copy stands in one period, until `keep_stands` or `undo_stands`."""
    if stands.cell[period, copy] == target:
        return
    if not stands.changed[period, copy]:
        stands.changed[period, copy] = True
        change = stands.change[stands.tally[0].changes]
        change.period, change.copy, change.source = period, copy, stands.cell[period, copy]
        stands.tally[0].changes += 1
    _set_cell(fleet, stands, period, copy, target)


@inlined_subroutine
def keep_stands(stands: Stands) -> None:
    for place in range(stands.tally[0].changes):
        stands.changed[stands.change[place].period, stands.change[place].copy] = False
    stands.tally[0].changes = 0


@subroutine
def undo_stands(fleet: Fleet, stands: Stands) -> None:
    for place in range(stands.tally[0].changes):
        change = stands.change[place]
        if stands.cell[change.period, change.copy] != change.source:
            _set_cell(fleet, stands, change.period, change.copy, change.source)
    keep_stands(stands)
