"""What the floor's kernels work on.

Lengths are in ticks, whose sums and halves a float holds exactly, so that kernels need no tolerance.
An array over `[block]` holds the copies, then the blocked areas, then padding that stands nowhere.
"""

from typing import NamedTuple, Self

import numpy as np

from cellplan.cellcore.arrays import Bools, Floats, Ints

TICKS = 1e6
"""In one of the user's units of length."""

LANES = 16
"""Blocks are padded to a multiple of this. Vector loops then have no slow remainder."""

NO_CELL = -2
"""The cell of a shared machine or a blocked area. `NONE` is that of a copy that stands nowhere."""


class Spots(NamedTuple):
    """Where everything stands. Today is one more period at the end, so that period 0 follows period -1."""

    x: Floats  # [period + 1, block], the centre
    y: Floats
    cell: Ints

    def copy(self) -> Self:
        return type(self)(self.x.copy(), self.y.copy(), self.cell.copy())


class Floor(NamedTuple):
    """The hard facts: the room, the machines and the rules."""

    periods: int
    copies: int
    blocks: int  # without the padding
    width: float
    depth: float
    pitch: float  # the side of a typical machine
    half_width: Floats  # [block]
    half_depth: Floats
    machine: Ints  # [copy], in rising order
    fixed: Bools  # [copy]
    pinned: Bools  # [period, block]: it keeps the position that it starts with
    held: Bools  # [period, block]: it keeps the cell that it starts with
    cells: int  # how many have names
    fewest_cells: int
    most_cells: int
    min_machines: int
    max_machines: int
    max_moves: int
    pairs: Ints  # [rule, 3]: two machines, and 1 if they belong together or 0 if apart


class Needs(NamedTuple):
    """Sets of copies that a part needs. Each copy outside the set's busiest cell is an exception."""

    cost: Floats  # [period, set], an exception
    first_member: Ints  # [set + 1]
    member: Ints
    first_set: Ints  # [copy + 1]
    set_of: Ints

    @classmethod
    def none(cls, periods: int, copies: int) -> Self:
        empty = np.zeros(0, np.int64)
        return cls(
            np.zeros((periods, 0)), np.zeros(1, np.int64), empty, np.zeros(copies + 1, np.int64), empty
        )


class Prices(NamedTuple):
    """The costs that depend on where the copies stand, for as long as each keeps its work."""

    intracell: Floats  # [period, copy, block], a unit of distance, both ways together
    intercell: Floats
    move: Floats  # [period, copy]
    needs: Needs
    imbalance: float
    utilisation: Floats  # [period, copy]


class Edits(NamedTuple):
    """A move, as new spots for some copies. Once it is made they hold the old ones, ready to undo it."""

    period: Ints
    block: Ints
    x: Floats
    y: Floats
    cell: Ints


class Scratch(NamedTuple):
    edits: Edits
    tally: Ints  # [cell]
    level: Floats  # [2, cell]
    box: Floats  # [cell, side]
    strain: Floats  # [2, period]: as it is, and as a move would leave it
    imbalance: Floats  # the same

    @classmethod
    def of(cls, floor: Floor) -> Self:
        # The padding keeps two threads' small arrays out of one cache line.
        edits, cells, periods = floor.periods * floor.copies + 16, floor.cells + 16, floor.periods + 8
        return cls(
            Edits(*(np.zeros(edits, kind) for kind in (np.int64, np.int64, float, float, np.int64))),
            np.zeros(cells, np.int64),
            np.zeros((2, cells)),
            np.zeros((cells, 4)),
            np.zeros((2, periods)),
            np.zeros((2, periods)),
        )
