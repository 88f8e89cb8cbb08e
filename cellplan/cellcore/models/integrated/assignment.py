"""The cell of each copy in each period, with its move and purchase costs and its violations of the rules.

A proposal changes the assignment first, which is quick, and the routing only if the change looks promising.
"""

from typing import NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import Ints, Records
from cellplan.cellcore.models.integrated.equipment import Equipment
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.compiled import inlined_subroutine, subroutine
from cellplan.cellcore.search.references import by_reference
from cellplan.cellcore.search.threads import unshared_zeros

_CHANGE = np.dtype([("period", np.int32), ("copy", np.int32), ("source", np.int32)])
_PERIOD = np.dtype([("cells", np.int32), ("moves", np.int32)])
_TALLY = np.dtype(
    [("cost", float), ("spent", float), ("tie_break", float), ("violations", np.int64), ("changes", np.int64)]
)


@by_reference
class Assignment(NamedTuple):
    cell: Ints  # [period, copy], or NONE before it is bought
    size: Ints  # [period, cell]
    period: Records  # cells (those in use), moves
    change: Records  # period, copy, source: since `keep_assignment`, each pair once
    changed: np.ndarray  # [period, copy]
    tally: Records  # [1]: cost, spent (against the budget), tie_break, violations (of rules), changes


def empty_assignment(equipment: Equipment) -> Assignment:
    periods, copies = shape = equipment.move_cost.shape
    return Assignment(
        cell=np.full(shape, NONE, np.int32),
        size=unshared_zeros((periods, equipment.cells + 1), np.int32),
        period=unshared_zeros(periods, _PERIOD),
        change=np.zeros(periods * copies, _CHANGE),
        changed=unshared_zeros(shape, bool),
        tally=unshared_zeros(1, _TALLY),
    )


@subroutine
def fill_assignment(equipment: Equipment, assignment: Assignment, cell: Ints) -> None:
    for period in range(cell.shape[0]):
        assignment.tally[0].violations += _period_violations(equipment, assignment, period) + len(
            equipment.pin
        )
        for copy in range(cell.shape[1]):
            assignment.tally[0].violations += equipment.copy[copy].owned
            _count_arrival(equipment, assignment, period, copy, 1)
    for period in range(cell.shape[0]):
        for copy in range(cell.shape[1]):
            _set_cell(equipment, assignment, period, copy, cell[period, copy])


@inlined_subroutine
def _period_violations(equipment: Equipment, assignment: Assignment, period: int) -> int:
    row = assignment.period[period]
    wrong_count = 0 if equipment.cell_count == NONE else abs(row.cells - equipment.cell_count)
    return int(max(0, row.moves - equipment.max_moves) + wrong_count)


@inlined_subroutine
def _spend(equipment: Equipment, assignment: Assignment, amount: float) -> None:
    tally = assignment.tally[0]
    before, tally.spent = tally.spent, tally.spent + amount
    if max(before, tally.spent) > equipment.most_spending:
        tally.violations += _overspending(equipment, tally.spent) - _overspending(equipment, before)


@subroutine
def _overspending(equipment: Equipment, spent: float) -> int:
    """Count the cheapest moves that would have to go, so that each one that does go is a step forward."""
    over = spent - equipment.most_spending
    return 1 + int(min(over / equipment.least_price, 1e12)) if over > 0 else 0


@inlined_subroutine
def _count_arrival(equipment: Equipment, assignment: Assignment, period: int, copy: int, sign: int) -> None:
    """Add (1) or subtract (-1) the cost of bringing the copy to its cell in the period.

    The tie break favours, among equally cheap plans, the one with the fewest and latest actions.
    """
    before = assignment.cell[period - 1, copy] if period > 0 else equipment.copy[copy].today
    now, tally = assignment.cell[period, copy], assignment.tally[0]
    if before == now or (before == NONE and equipment.copy[copy].owned):
        return
    tally.violations += sign * (equipment.stage[period, 0] != period)
    tally.tie_break += sign * (2 - period / len(assignment.period))
    if before == NONE:
        tally.cost += sign * equipment.copy[copy].purchase_cost
        _spend(equipment, assignment, sign * equipment.copy[copy].price)
    elif now == NONE:
        tally.violations += sign
    else:
        tally.cost += sign * equipment.move_cost[period, copy]
        _spend(equipment, assignment, sign * equipment.move_cost[period, copy])
        tally.violations -= _period_violations(equipment, assignment, period)
        assignment.period[period].moves += sign
        tally.violations += (
            _period_violations(equipment, assignment, period) + sign * equipment.copy[copy].fixed
        )


@inlined_subroutine
def _size_violations(equipment: Equipment, size: int) -> int:
    return max(0, size - equipment.max_machines) + (max(0, equipment.min_machines - size) if size else 0)


@inlined_subroutine
def _resize(equipment: Equipment, assignment: Assignment, period: int, cell: int, growth: int) -> None:
    size, tally = assignment.size[period, cell], assignment.tally[0]
    assignment.size[period, cell] += growth
    if cell == equipment.cells:
        return
    tally.violations += _size_violations(equipment, size + growth) - _size_violations(equipment, size)
    if size == 0 or size + growth == 0:
        tally.violations -= _period_violations(equipment, assignment, period)
        assignment.period[period].cells += growth
        tally.violations += _period_violations(equipment, assignment, period)
        tally.tie_break += growth * (1 + cell / equipment.cells) / len(assignment.period) / 4


@inlined_subroutine
def find_copy(assignment: Assignment, period: int, cell: int, first_copy: int, end_copy: int) -> int:
    """Return one of those copies that is in the cell, or NONE."""
    for copy in range(first_copy, end_copy):
        if assignment.cell[period, copy] == cell:
            return copy
    return NONE


@subroutine
def _tie_violations(equipment: Equipment, assignment: Assignment, period: int, copy: int, cell: int) -> int:
    """Count the together, apart and pin rules on the copy's type that the cell breaks."""
    row, violations = equipment.copy[copy], 0
    if cell == NONE:
        return 0
    here = find_copy(assignment, period, cell, row.first_copy, row.end_copy) != NONE
    for tie in equipment.tie[row.first_tie : row.end_tie]:
        other_here = find_copy(assignment, period, cell, tie.first_copy, tie.end_copy) != NONE
        violations += here != other_here if tie.together else here and other_here
    for pin in range(row.first_pin, row.end_pin):
        violations += equipment.pin[pin].cell == cell and not here
    return violations


@inlined_subroutine
def _count_copy(equipment: Equipment, assignment: Assignment, period: int, copy: int, sign: int) -> None:
    _count_arrival(equipment, assignment, period, copy, sign)
    if period + 1 < len(assignment.period):
        _count_arrival(equipment, assignment, period + 1, copy, sign)
    if assignment.cell[period, copy] != NONE:
        _resize(equipment, assignment, period, assignment.cell[period, copy], sign)
    elif equipment.copy[copy].owned:
        assignment.tally[0].violations += sign


@subroutine
def _set_cell(equipment: Equipment, assignment: Assignment, period: int, copy: int, target: int) -> None:
    source = assignment.cell[period, copy]
    row = equipment.copy[copy]
    tied = row.end_tie > row.first_tie or row.end_pin > row.first_pin
    for sign in (-1, 1):
        if sign > 0:
            assignment.cell[period, copy] = target
        _count_copy(equipment, assignment, period, copy, sign)
        if tied:
            violations = _tie_violations(equipment, assignment, period, copy, source)
            violations += _tie_violations(equipment, assignment, period, copy, target)
            assignment.tally[0].violations += sign * violations


@subroutine
def put(equipment: Equipment, assignment: Assignment, period: int, copy: int, target: int) -> None:
    """Put a copy in a cell for one period, pending `keep_assignment` or `undo_assignment`."""
    if assignment.cell[period, copy] == target:
        return
    if not assignment.changed[period, copy]:
        assignment.changed[period, copy] = True
        change = assignment.change[assignment.tally[0].changes]
        change.period, change.copy, change.source = period, copy, assignment.cell[period, copy]
        assignment.tally[0].changes += 1
    _set_cell(equipment, assignment, period, copy, target)


@inlined_subroutine
def keep_assignment(assignment: Assignment) -> None:
    for change in assignment.change[: assignment.tally[0].changes]:
        assignment.changed[change.period, change.copy] = False
    assignment.tally[0].changes = 0


@subroutine
def undo_assignment(equipment: Equipment, assignment: Assignment) -> None:
    for change in assignment.change[: assignment.tally[0].changes]:
        if assignment.cell[change.period, change.copy] != change.source:
            _set_cell(equipment, assignment, change.period, change.copy, change.source)
    keep_assignment(assignment)
