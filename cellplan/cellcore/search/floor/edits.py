"""A move as a list of `Edits`. A function that adds edits returns their new count, or `IMPOSSIBLE`."""

from typing import NamedTuple

from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.compiled import inlined_subroutine
from cellplan.cellcore.search.floor.specialising import clearance, in_hall, may_turn
from cellplan.cellcore.search.floor.state import Edits, Floor, Positions

IMPOSSIBLE = -1
"""The count of a move that would shift a pinned copy, or take a copy off the floor."""

Position = tuple[float, float, float, int]
"""The x and y of a centre, a turn and a cell, as in `Positions`."""


class Pick(NamedTuple):
    """Two copies that are on the floor in `period`, and a span of periods around it."""

    copy: int
    other: int  # may be a blocked area
    period: int
    first: int
    last: int


@inlined_subroutine
def add_edit(
    floor: Floor, positions: Positions, edits: Edits, count: int, period: int, block: int, to: Position
) -> int:
    """List a new position for the block. It keeps its cell if it must, or if `to` has none."""
    x, y, turn, cell = to
    old_cell = positions.cell[period, block]
    if old_cell == NONE or count == IMPOSSIBLE:
        return count
    if cell < 0 or old_cell < 0 or floor.held[period, block]:
        cell = old_cell
    if is_elsewhere(floor, positions, period, block, to):
        across, along = floor.half_width[block] + turn, floor.half_depth[block] - turn
        inside = (across <= x) & (x <= floor.width - across) & (along <= y) & (y <= floor.depth - along)
        if floor.pinned[period, block] or not inside:
            return IMPOSSIBLE
    elif cell == old_cell:
        return count
    edits.period[count], edits.block[count], edits.cell[count] = period, block, cell
    edits.x[count], edits.y[count], edits.turn[count] = x, y, turn
    return count + 1


@inlined_subroutine
def turn_of(floor: Floor, positions: Positions, period: int, block: int) -> float:
    """Kernels for a plain floor never read a turn, which makes them faster."""
    return float(positions.turn[period, block]) if in_hall(floor) else 0.0


@inlined_subroutine
def position_of(floor: Floor, positions: Positions, period: int, block: int) -> Position:
    x, y = positions.x[period, block], positions.y[period, block]
    return x, y, turn_of(floor, positions, period, block), positions.cell[period, block]


@inlined_subroutine
def is_elsewhere(floor: Floor, positions: Positions, period: int, block: int, position: Position) -> bool:
    """Whether the block is on the floor, and stands otherwise. The cell does not count."""
    x, y, turn, cell = position_of(floor, positions, period, block)
    is_turned = in_hall(floor) and turn != position[2]
    return bool(((x != position[0]) | (y != position[1]) | is_turned) & (cell != NONE))


@inlined_subroutine
def halves(floor: Floor, positions: Positions, period: int, block: int) -> tuple[float, float]:
    """Half the block's extent along x and y, as it stands."""
    turn = turn_of(floor, positions, period, block)
    return floor.half_width[block] + turn, floor.half_depth[block] - turn


@inlined_subroutine
def turned(floor: Floor, copy: int, turn: float) -> float:
    """The copy's other turn, if it may have one."""
    return floor.half_depth[copy] - floor.half_width[copy] - turn if may_turn(floor, copy) else turn


@inlined_subroutine
def within_walls(floor: Floor, copy: int, x: float, y: float, turn: float) -> tuple[float, float]:
    margin = clearance(floor, copy)
    across, along = floor.half_width[copy] + turn + margin, floor.half_depth[copy] - turn + margin
    return min(max(x, across), floor.width - across), min(max(y, along), floor.depth - along)


@inlined_subroutine
def copy_period(source: Positions, period: int, target: Positions, row: int) -> None:
    """Each array has a loop of its own, so that it vectorises."""
    for given, taken in ((source.x, target.x), (source.y, target.y), (source.turn, target.turn)):
        for block in range(given.shape[1]):
            taken[row, block] = given[period, block]
    for block in range(source.cell.shape[1]):
        target.cell[row, block] = source.cell[period, block]


@inlined_subroutine
def toggle(floor: Floor, positions: Positions, edits: Edits, edit: int) -> None:
    """Make an edit, or undo it."""
    period, block = edits.period[edit], edits.block[edit]
    positions.x[period, block], edits.x[edit] = edits.x[edit], positions.x[period, block]
    positions.y[period, block], edits.y[edit] = edits.y[edit], positions.y[period, block]
    if in_hall(floor):
        positions.turn[period, block], edits.turn[edit] = edits.turn[edit], positions.turn[period, block]
    positions.cell[period, block], edits.cell[edit] = edits.cell[edit], positions.cell[period, block]
