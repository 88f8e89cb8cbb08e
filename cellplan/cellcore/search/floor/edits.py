"""A move as a list of `Edits`. Whatever lists them returns how many there now are, or `IMPOSSIBLE`."""

from typing import NamedTuple

from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.compiled import inlined_subroutine
from cellplan.cellcore.search.floor.state import Edits, Floor, Positions

IMPOSSIBLE = -1
"""An edit would unpin a copy, or take it off the floor."""


class Pick(NamedTuple):
    """Two copies that stand in `period`, and a span of periods around it."""

    copy: int
    other: int  # may be a blocked area
    period: int
    first: int
    last: int


@inlined_subroutine
def add_edit(
    floor: Floor,
    positions: Positions,
    edits: Edits,
    count: int,
    where: tuple[int, int],
    to: tuple[float, float, int],
) -> int:
    """Lists a new spot for the (period, block) `where`. It keeps its cell if it must, or if `to` has none."""
    (period, block), (x, y, cell) = where, to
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
def position_of(positions: Positions, period: int, block: int) -> tuple[float, float, int]:
    return positions.x[period, block], positions.y[period, block], positions.cell[period, block]


@inlined_subroutine
def toggle(positions: Positions, edits: Edits, edit: int) -> None:
    """Makes an edit, or undoes it."""
    period, block = edits.period[edit], edits.block[edit]
    positions.x[period, block], edits.x[edit] = edits.x[edit], positions.x[period, block]
    positions.y[period, block], edits.y[edit] = edits.y[edit], positions.y[period, block]
    positions.cell[period, block], edits.cell[edit] = edits.cell[edit], positions.cell[period, block]
