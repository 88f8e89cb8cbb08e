"""How far a layout is from keeping the rules: 0 if it keeps them, and about 1 for each misplaced machine."""

import numpy as np

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.compiled import inlined_subroutine, subroutine, summing
from cellplan.cellcore.search.floor.costs import has_moved, reconfiguration_cost
from cellplan.cellcore.search.floor.edits import halves
from cellplan.cellcore.search.floor.hall.geometry import overlap_violation, penetration
from cellplan.cellcore.search.floor.hall.violations import aisle_violation, intrusion
from cellplan.cellcore.search.floor.state import LEAST_VIOLATION, Floor, Positions, Scratch


@summing
def overlap(floor: Floor, positions: Positions, period: int, copy: int, first: int) -> float:
    """The violation from the blocks that a copy overlaps, among those from `first` on, and from the hall."""
    cells = positions.cell[period]
    violation = float(intrusion(floor, positions, period, copy))
    for other in range(len(cells)):
        across, along = penetration(floor, positions, period, copy, other)
        counts = (other >= first) & (other != copy) & (cells[other] != NONE)
        violation += overlap_violation(floor, across, along) * counts
    return violation if cells[copy] != NONE else 0.0


@inlined_subroutine
def _cell_violation(floor: Floor, positions: Positions, period: int, scratch: Scratch) -> float:
    size, box = scratch.tally, scratch.box
    for cell in range(floor.cells):
        size[cell], box[cell, 0], box[cell, 1], box[cell, 2], box[cell, 3] = 0, np.inf, np.inf, 0.0, 0.0
    for copy in range(floor.copies):
        cell = positions.cell[period, copy]
        if cell >= 0:
            size[cell] += 1
            half_width, half_depth = halves(floor, positions, period, copy)
            box[cell, 0] = min(box[cell, 0], positions.x[period, copy] - half_width)
            box[cell, 1] = min(box[cell, 1], positions.y[period, copy] - half_depth)
            box[cell, 2] = max(box[cell, 2], positions.x[period, copy] + half_width)
            box[cell, 3] = max(box[cell, 3], positions.y[period, copy] + half_depth)
    violation, count = 0.0, 0
    for cell in range(floor.cells):
        if size[cell] > 0:
            count += 1
            violation += max(0, floor.min_machines - size[cell], size[cell] - floor.max_machines)
            for other in range(cell):
                across = min(box[cell, 2], box[other, 2]) - max(box[cell, 0], box[other, 0])
                along = min(box[cell, 3], box[other, 3]) - max(box[cell, 1], box[other, 1])
                violation += overlap_violation(floor, across, along)
    return violation + floor.min_machines * max(0, floor.fewest_cells - count, count - floor.most_cells)


@inlined_subroutine
def holds(cells: Ints, cell: int, first_copy: int, end_copy: int) -> bool:
    held = False
    for copy in range(first_copy, end_copy):
        held |= cells[copy] == cell
    return held


@inlined_subroutine
def _tie_violation(floor: Floor, positions: Positions, period: int) -> int:
    """Count the cells that break a together, apart or pin rule."""
    cells, ties, violation = positions.cell[period], floor.ties, 0
    for tie in range(len(ties)):
        for copy in range(ties[tie, 0], ties[tie, 1]):
            if cells[copy] >= 0 and not holds(cells, cells[copy], ties[tie, 0], copy):
                violation += holds(cells, cells[copy], ties[tie, 2], ties[tie, 3]) != (ties[tie, 4] == 1)
    for pin in range(len(floor.pins)):
        violation += not holds(cells, floor.pins[pin, 2], floor.pins[pin, 0], floor.pins[pin, 1])
    return violation


@inlined_subroutine
def _move_violation(floor: Floor, positions: Positions, period: int) -> int:
    moves = fixed_moves = 0
    if floor.stage[period, 0] != period:
        for copy in range(floor.copies):
            is_regrouped = positions.cell[period, copy] != positions.cell[period - 1, copy]
            moves += is_regrouped | has_moved(floor, positions, period, copy)
        return moves
    for copy in range(floor.copies):
        moved = has_moved(floor, positions, period, copy)
        moves, fixed_moves = moves + moved, fixed_moves + (moved & floor.fixed[copy])
    return fixed_moves + max(0, moves - floor.max_moves)


@subroutine
def overspending(floor: Floor, positions: Positions) -> float:
    """The violation of the budget, which holds for all periods together."""
    if floor.most_spending == np.inf:
        return 0.0
    over = reconfiguration_cost(floor, positions, floor.purchase_cost) - floor.most_spending
    return LEAST_VIOLATION + over / floor.least_price if over > 0 else 0.0


@subroutine
def rule_violation(floor: Floor, positions: Positions, period: int, scratch: Scratch) -> float:
    """The violation of every rule but those against `overlap` and `overspending`."""
    return (
        _cell_violation(floor, positions, period, scratch)
        + _tie_violation(floor, positions, period)
        + _move_violation(floor, positions, period)
        + aisle_violation(floor, positions, period, scratch.hall.groups)
    )
