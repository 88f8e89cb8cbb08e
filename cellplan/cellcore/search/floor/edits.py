"""A move as a list of `Edits`. A function that adds edits returns their new count, or `IMPOSSIBLE`."""

from typing import NamedTuple

from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.compiled import inlined_subroutine
from cellplan.cellcore.search.floor.state import Edits, Floor, Positions

IMPOSSIBLE = -1
"""The count of a move that would shift a pinned copy, or take a copy off the floor."""

Position = tuple[float, float, int]
"""The x and y of a centre, and a cell."""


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
    x, y, cell = to
    old_cell = positions.cell[period, block]
    if old_cell == NONE or count == IMPOSSIBLE:
        return count
    if cell < 0 or old_cell < 0 or floor.held[period, block]:
        cell = old_cell
    if x != positions.x[period, block] or y != positions.y[period, block]:
        across, along = floor.half_width[block], floor.half_depth[block]
        inside = (across <= x) & (x <= floor.width - across) & (along <= y) & (y <= floor.depth - along)
        if floor.pinned[period, block] or not inside:
            return IMPOSSIBLE
    elif cell == old_cell:
        return count
    edits.period[count], edits.block[count], edits.cell[count] = period, block, cell
    edits.x[count], edits.y[count] = x, y
    return count + 1


@inlined_subroutine
def position_of(positions: Positions, period: int, block: int) -> Position:
    return positions.x[period, block], positions.y[period, block], positions.cell[period, block]


@inlined_subroutine
def toggle(positions: Positions, edits: Edits, edit: int) -> None:
    """Make an edit, or undo it."""
    period, block = edits.period[edit], edits.block[edit]
    positions.x[period, block], edits.x[edit] = edits.x[edit], positions.x[period, block]
    positions.y[period, block], edits.y[edit] = edits.y[edit], positions.y[period, block]
    positions.cell[period, block], edits.cell[edit] = edits.cell[edit], positions.cell[period, block]
