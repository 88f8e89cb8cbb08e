"""The arrays that the floor's kernels work on.

Lengths are in ticks, whose sums and halves a float holds exactly, so that kernels need no tolerance.
An array over `[block]` holds the copies, then the blocked areas, then padding that is not on the floor.
"""

from typing import NamedTuple, Self

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats, Ints, Records, copied
from cellplan.cellcore.search.references import by_reference
from cellplan.cellcore.search.threads import unshared_zeros

TICKS = 1e6
"""The ticks in one of the user's units of length."""

LANES = 16
"""Blocks are padded to a multiple of this. Vector loops then have no slow remainder."""

NO_CELL = -2
"""The cell of a shared machine or a blocked area. `NONE` is that of a copy that is not on the floor."""

LEAST_VIOLATION = 0.25
"""The violation of the thinnest overlap."""


class Positions(NamedTuple):
    """Each block's position and cell. Today is the last row, so that period 0 follows period -1."""

    x: Floats  # [period + 1, block], the centre
    y: Floats
    turn: Floats  # what turning adds to its half width and takes from its half depth; 0 if it is not turned
    cell: Ints

    def copy(self) -> Self:
        return copied(self)


AREA = np.dtype([(name, float) for name in ("x", "y", "cos", "sin", "half_length", "half_breadth")])
"""A rectangle at any angle."""
SEGMENT = np.dtype(
    [*((name, float) for name in ("x", "y", "cos", "sin", "length")), ("start", int), ("end", int)]
)
"""A straight piece of an aisle's centre line, from one node to another."""
ENTRY = np.dtype(
    [(name, float) for name in ("x", "y", "entry_x", "entry_y", "approach", "along")]
    + [(name, float) for name in ("inward_x", "inward_y", "low", "high")]
    + [("cell", int), ("segment", int)]
)
"""A copy or a dock, and where it joins the aisles. See `hall.trips`."""


@by_reference
class Hall(NamedTuple):
    """Whatever a floor has beyond walls and blocked areas."""

    is_plain: bool  # it has none of this
    clearance: Floats  # [block]
    turns: Bools  # [copy]
    grain: float  # the least step by which a machine is shifted
    areas: Records  # of AREA: first those of the aisles or docks, then what lies outside each zone
    barred: Bools  # [copy, area]
    aisle_areas: int
    left_width: float  # of the aisles that cellplan leaves; else 0
    segments: Records  # of SEGMENT: the aisles that are given
    between_nodes: Floats  # [node, node]
    docks: Floats  # [dock, axis]
    serves: Bools  # [dock, way]: it receives, and it ships


@by_reference
class PlainHall(Hall):
    """A type of its own, so that kernels are compiled for it without `hall_subroutine`s."""


class Floor(NamedTuple):
    """The floor's size, the machines' sizes and the hard rules."""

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
    # [tie, 5]: the first and end copy of one type and of another; then 1 if a cell that holds the one has to
    # hold the other, or 0 if it may not
    ties: Ints
    pins: Ints  # [pin, 3]: the first and end copy of a type, and a cell that has to hold one of them
    most_spending: float  # on moves and purchases; infinite without a budget
    least_price: float
    move_cost: Floats  # [period, copy]
    purchase_cost: Floats  # [copy]: 0 if it is owned
    stage: Ints  # as `Plant.stages`
    hall: Hall

    @property
    def limits_moves(self) -> bool:
        return self.max_moves < self.copies or self.most_spending < np.inf

    @property
    def has_long_stages(self) -> bool:
        return bool((np.diff(self.stage) > 1).any())

    @property
    def has_one_cell(self) -> bool:
        return min(self.cells, self.most_cells) == 1


class NeededSets(NamedTuple):
    """Sets of copies that a part needs. Each copy outside the set's busiest cell is an exception."""

    cost: Floats  # [period, set], of one exception
    first_member: Ints  # [set + 1]
    member: Ints
    first_set: Ints  # [copy + 1]
    set_of: Ints


class WorkRules(NamedTuple):
    """Pinned parts and each cell's least share of the work, for as long as each copy keeps its operations."""

    penalty: float  # for each rule that a period breaks; 0 if there are none
    hours: Floats  # [period, copy]
    pinned_cell: Ints  # [period, copy]: that of a pinned part which it works on, or NONE
    least_share: Floats  # [cell]


class Prices(NamedTuple):
    """The cost coefficients of a layout. They hold for as long as each copy keeps its operations."""

    intracell: Floats  # [period, copy, block], a unit of distance, both ways together
    intercell: Floats
    move: Floats  # [period, copy]
    imbalance: float
    utilisation: Floats  # [period, copy]
    docks: Floats  # [period, copy, way], a unit of distance from a dock and to one
    needs: NeededSets = NeededSets(np.zeros((0, 0)), *np.zeros((4, 0), np.int64))
    work: WorkRules = WorkRules(0.0, np.zeros((0, 0)), np.zeros((0, 0), np.int64), np.zeros(0))


class PeriodFlows(NamedTuple):
    """One period's prices, for moves that leave every copy in its cell."""

    period: int
    rate: Floats  # [copy, block], a unit of distance, both ways together
    free: Bools  # [copy]: it is on the floor, and may move in this period alone
    pays_for_moves: bool


class Edits(NamedTuple):
    """A move, as new positions for some copies. Once it is made, they hold the old ones for an undo."""

    period: Ints
    block: Ints
    x: Floats
    y: Floats
    turn: Floats
    cell: Ints

    @classmethod
    def room_for(cls, count: int) -> Self:
        return cls(*(unshared_zeros(count, kind) for kind in (np.int64, np.int64, *[float] * 3, np.int64)))


class Groups(NamedTuple):
    """The cells and shared machines of one period. Each needs an aisle."""

    of: Ints  # [copy]
    number: Ints  # [cell]: its group
    box: Floats  # [group, side]
    is_cell: Bools  # [group]
    open_side: Bools  # [group, side]: an aisle runs along it

    @classmethod
    def room_for(cls, copies: int, cells: int) -> Self:
        of, number, box = unshared_zeros(copies, int), unshared_zeros(cells, int), unshared_zeros((copies, 4))
        return cls(of, number, box, np.zeros(copies, bool), np.zeros(box.shape, bool))


@by_reference
class HallScratch(NamedTuple):
    wishes: Edits  # a move as it was drawn, before its neighbours have made room
    draft: Positions  # one period
    queue: Ints
    groups: Groups
    entries: Records  # of ENTRY, [2, period, copy + dock]: as they are, and as a move would leave them

    @classmethod
    def of(cls, floor: Floor) -> "HallScratch":
        if floor.hall.is_plain:
            return _UNUSED
        return cls.room_for(
            floor.periods, floor.copies, len(floor.half_width), floor.cells, len(floor.hall.docks)
        )

    @classmethod
    def room_for(cls, periods: int, copies: int, blocks: int, cells: int, docks: int) -> Self:
        return cls(
            Edits.room_for(periods * copies),
            Positions(*(unshared_zeros((1, blocks), kind) for kind in (float, float, float, np.int64))),
            unshared_zeros(2 * copies + 16, np.int64),
            Groups.room_for(copies, cells),
            np.zeros((2, periods, copies + docks), ENTRY),
        )


_UNUSED = HallScratch.room_for(1, 0, 0, 0, 0)


class Scratch(NamedTuple):
    edits: Edits
    hall: HallScratch
    tally: Ints  # [cell], and then 0 for a cell too many, NO_CELL and NONE
    cell_sums: Floats  # [2, cell]
    box: Floats  # [cell, side]
    violation: Floats  # [2, period]: as it is, and as a move would leave it
    imbalance: Floats  # [2, period], likewise
    overspending: Floats  # [2], likewise

    @classmethod
    def of(cls, floor: Floor) -> Self:
        cells = floor.cells
        return cls(
            Edits.room_for(floor.periods * floor.copies),
            HallScratch.of(floor),
            unshared_zeros(cells + 3, np.int64),
            unshared_zeros((2, cells)),
            unshared_zeros((cells, 4)),
            violation=unshared_zeros((2, floor.periods)),
            imbalance=unshared_zeros((2, floor.periods)),
            overspending=unshared_zeros(2),
        )
