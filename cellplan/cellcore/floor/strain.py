"""How far a layout is from keeping the rules: 0 if it keeps them, and about 1 for each misplaced machine."""

import numpy as np

from cellplan.cellcore.arrays import Ints
from cellplan.cellcore.floor.costs import has_moved
from cellplan.cellcore.floor.state import Floor, Scratch, Spots
from cellplan.cellcore.plan import NONE
from cellplan.cellcore.search.compiled import inlined_subroutine, subroutine, summing

LEAST_STRAIN = 0.25
"""Of any overlap, however thin."""


@inlined_subroutine
def _overlap_strain(floor: Floor, across: float, along: float) -> float:
    return LEAST_STRAIN + across * along * (1 / floor.pitch**2) if (across > 0) & (along > 0) else 0.0


@summing
def crowding(floor: Floor, spots: Spots, period: int, copy: int) -> float:
    """From the machines and blocked areas that a copy overlaps."""
    xs, ys, cells = spots.x[period], spots.y[period], spots.cell[period]
    x, y, half_width, half_depth = xs[copy], ys[copy], floor.half_width[copy], floor.half_depth[copy]
    strain = 0.0
    for other in range(len(xs)):
        across = half_width + floor.half_width[other] - abs(xs[other] - x)
        along = half_depth + floor.half_depth[other] - abs(ys[other] - y)
        strain += _overlap_strain(floor, across, along) * ((other != copy) & (cells[other] != NONE))
    return strain if cells[copy] != NONE else 0.0


@subroutine
def period_crowding(floor: Floor, spots: Spots, period: int) -> float:
    """Counts each overlap once, and none between two blocked areas."""
    xs, ys, cells = spots.x[period], spots.y[period], spots.cell[period]
    strain = 0.0
    for copy in range(floor.copies):
        for other in range(copy + 1, len(xs)):
            if cells[copy] != NONE and cells[other] != NONE:
                across = floor.half_width[copy] + floor.half_width[other] - abs(xs[other] - xs[copy])
                along = floor.half_depth[copy] + floor.half_depth[other] - abs(ys[other] - ys[copy])
                strain += _overlap_strain(floor, across, along)
    return strain


@inlined_subroutine
def _cell_strain(floor: Floor, spots: Spots, period: int, scratch: Scratch) -> float:
    size, box = scratch.tally, scratch.box
    for cell in range(floor.cells):
        size[cell], box[cell, 0], box[cell, 1], box[cell, 2], box[cell, 3] = 0, np.inf, np.inf, 0.0, 0.0
    for copy in range(floor.copies):
        cell = spots.cell[period, copy]
        if cell >= 0:
            size[cell] += 1
            box[cell, 0] = min(box[cell, 0], spots.x[period, copy] - floor.half_width[copy])
            box[cell, 1] = min(box[cell, 1], spots.y[period, copy] - floor.half_depth[copy])
            box[cell, 2] = max(box[cell, 2], spots.x[period, copy] + floor.half_width[copy])
            box[cell, 3] = max(box[cell, 3], spots.y[period, copy] + floor.half_depth[copy])
    strain, count = 0.0, 0
    for cell in range(floor.cells):
        if size[cell] > 0:
            count += 1
            strain += max(0, floor.min_machines - size[cell], size[cell] - floor.max_machines)
            for other in range(cell):
                across = min(box[cell, 2], box[other, 2]) - max(box[cell, 0], box[other, 0])
                along = min(box[cell, 3], box[other, 3]) - max(box[cell, 1], box[other, 1])
                strain += _overlap_strain(floor, across, along)
    return strain + floor.min_machines * max(0, floor.fewest_cells - count, count - floor.most_cells)


@inlined_subroutine
def _holds(cells: Ints, cell: int, first_copy: int, end_copy: int) -> bool:
    held = False
    for copy in range(first_copy, end_copy):
        held |= cells[copy] == cell
    return held


@inlined_subroutine
def _tie_strain(floor: Floor, spots: Spots, period: int) -> int:
    """One for each cell that breaks a tie."""
    cells, ties, strain = spots.cell[period], floor.ties, 0
    for tie in range(len(ties)):
        for copy in range(ties[tie, 0], ties[tie, 1]):
            if cells[copy] >= 0 and not _holds(cells, cells[copy], ties[tie, 0], copy):
                strain += _holds(cells, cells[copy], ties[tie, 2], ties[tie, 3]) != (ties[tie, 4] == 1)
    return strain


@inlined_subroutine
def _move_strain(floor: Floor, spots: Spots, period: int) -> int:
    moves = fixed_moves = 0
    for copy in range(floor.copies):
        moved = has_moved(spots, period, copy)
        moves, fixed_moves = moves + moved, fixed_moves + (moved & floor.fixed[copy])
    return fixed_moves + max(0, moves - floor.max_moves)


@subroutine
def rule_strain(floor: Floor, spots: Spots, period: int, scratch: Scratch) -> float:
    """From every rule but `crowding`."""
    return (
        _cell_strain(floor, spots, period, scratch)
        + _tie_strain(floor, spots, period)
        + _move_strain(floor, spots, period)
    )
