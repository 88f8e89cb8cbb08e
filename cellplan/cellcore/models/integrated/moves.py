"""The moves that change the copies' cells. Each covers a span of periods, so that a move has time to pay.

A proposal tries to keep the rules, but need not: one that breaks them is undone.
"""

from typing import NamedTuple

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.models.integrated.assignment import Assignment, find_copy, put
from cellplan.cellcore.models.integrated.equipment import Equipment
from cellplan.cellcore.models.integrated.workload import Workload
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.compiled import inlined_subroutine, subroutine
from cellplan.cellcore.search.rng import Rng, randint, uniform

Span = tuple[int, int]
"""The first period of a change, and the period after its last."""


class Proposer(NamedTuple):
    workload: Workload
    equipment: Equipment
    assignment: Assignment
    rng: Rng


@subroutine
def propose_shift(proposer: Proposer) -> None:
    """Send one copy to another cell."""
    _, equipment, assignment, rng = proposer
    copy = equipment.movable[randint(rng, len(equipment.movable))]
    span = _draw_span(equipment, assignment, copy, rng)
    period = span[0] + randint(rng, span[1] - span[0])
    _send(proposer, copy, _draw_target(proposer, period, copy), span)


@subroutine
def propose_copy_swap(equipment: Equipment, assignment: Assignment, rng: Rng) -> None:
    """Swap two copies of a type. The cells hold the same machines, but may need fewer moves."""
    copy = equipment.duplicates[randint(rng, len(equipment.duplicates))]
    row = equipment.copy[copy]
    other = row.first_copy + randint(rng, row.end_copy - row.first_copy - 1)
    other += other >= copy
    span = _draw_span(equipment, assignment, copy, rng)
    for period in range(span[0], span[1] if randint(rng, 2) else len(assignment.period)):
        cell, other_cell = assignment.cell[period, copy], assignment.cell[period, other]
        if cell != NONE and other_cell != NONE:
            put(equipment, assignment, period, copy, other_cell)
            put(equipment, assignment, period, other, cell)


@subroutine
def propose_regrouping(proposer: Proposer, affinity: Floats) -> None:
    """Change several copies at once, where single shifts would have to pass through far worse plans."""
    _, equipment, assignment, rng = proposer
    copy = equipment.movable[randint(rng, len(equipment.movable))]
    span = _draw_span(equipment, assignment, copy, rng)
    pivot = span[0] + randint(rng, span[1] - span[0])
    source, target = assignment.cell[pivot, copy], _draw_target(proposer, pivot, copy)
    if _is_either(source, target, NONE):
        return
    draw = uniform(rng)
    if draw < 0.2:
        horizon = (equipment.frozen_periods, len(assignment.period))
        _exchange_cells(equipment, assignment, source, target, span if randint(rng, 2) else horizon)
        if randint(rng, 2):
            propose_shift(proposer)
    elif draw < 0.4 and not equipment.copy[copy].fixed:
        _extend_cells(equipment, assignment, source, target, span, randint(rng, 2) == 0)
    elif draw < 0.5 and equipment.cell_count == NONE:
        _dissolve(equipment, assignment, affinity, source, span)
    elif draw < 0.7:
        _send(proposer, copy, target, span)
        for _shift in range(1 + randint(rng, 2)):
            propose_shift(proposer)
    else:
        _send_group(proposer, copy, target, span, pivot)


@subroutine
def propose_purchase(proposer: Proposer) -> None:
    """Buy a copy, buy it sooner or later, or do without it. Sometimes shift another copy as well."""
    _, equipment, assignment, rng = proposer
    first, end = equipment.frozen_periods, len(assignment.period)
    while True:
        copy = equipment.spare[randint(rng, len(equipment.spare))]
        start = first if randint(rng, 2) else equipment.stage[first + randint(rng, end - first), 0]
        if assignment.cell[start, copy] == NONE:
            _buy(proposer, copy, start)
        else:
            until = end if start == first and randint(rng, 4) else equipment.stage[start, 1]
            _postpone(equipment, assignment, copy, until, rng)
        if randint(rng, 4):
            break
    if len(equipment.movable) and randint(rng, 3) == 0:
        propose_shift(proposer)


@subroutine
def propose_refund(equipment: Equipment, assignment: Assignment, rng: Rng) -> None:
    """Call off the moves or purchases of other copies, so that a proposal fits the budget."""
    first, end = equipment.frozen_periods, len(assignment.period)
    for _ in range(2 * len(equipment.copy)):
        if assignment.tally[0].spent <= equipment.most_spending:
            return
        copy = randint(rng, len(equipment.copy))
        before = assignment.cell[first - 1, copy] if first else equipment.copy[copy].today
        if before == NONE and equipment.copy[copy].owned:
            before = assignment.cell[first, copy]
        if not assignment.changed[end - 1, copy]:
            for period in range(first, end):
                put(equipment, assignment, period, copy, before)


@inlined_subroutine
def _is_either(cell: int, one: int, other: int) -> bool:
    return cell in (one, other)


@subroutine
def _draw_span(equipment: Equipment, assignment: Assignment, copy: int, rng: Rng) -> Span:
    """Draw a span. It often starts or ends with the horizon, or with the copy's stay in one cell."""
    first, end = equipment.frozen_periods, len(assignment.period)
    if equipment.copy[copy].fixed or end - first == 1:
        return first, end
    pivot = first + randint(rng, end - first)
    start, stop, cell = pivot, pivot + 1, assignment.cell[pivot, copy]
    draw = uniform(rng)
    if draw < 0.4:
        while start > first and assignment.cell[start - 1, copy] == cell:
            start -= 1
    elif draw < 0.5:
        start = first
    elif draw < 0.7:
        start -= randint(rng, pivot - first + 1)
    draw = uniform(rng)
    if draw < 0.4:
        while stop < end and assignment.cell[stop, copy] == cell:
            stop += 1
    elif draw < 0.5:
        stop = end
    elif draw < 0.7:
        stop += randint(rng, end - pivot)
    return equipment.stage[start, 0], equipment.stage[stop - 1, 1]


@subroutine
def _draw_target(proposer: Proposer, period: int, copy: int) -> int:
    """Draw another cell for the copy: mostly one that its parts visit next to it, or one that it has had."""
    workload, equipment, assignment, rng = proposer
    here, draw = assignment.cell[period, copy], uniform(rng)
    row, operations = workload.machine[period, equipment.copy[copy].machine], workload.operation
    if draw < 0.15:
        when = randint(rng, len(assignment.period) + 1)
        cell = assignment.cell[when - 1, copy] if when else equipment.copy[copy].today
        if cell != here and cell != NONE:
            return int(cell)
    for _ in range(6 if draw < 0.85 and row.end_visit > row.first_visit else 0):
        operation = workload.visits[row.first_visit + randint(rng, row.end_visit - row.first_visit)]
        other = operation + 2 * randint(rng, 2) - 1
        if 0 <= other < len(operations) and operations[other].order == operations[operation].order:
            others = workload.machine[period, operations[other].machine]
            if others.end_copy > others.first_copy:
                neighbour = others.first_copy + randint(rng, others.end_copy - others.first_copy)
                cell = assignment.cell[period, neighbour]
                if cell != here and cell != NONE and cell != equipment.cells:
                    return int(cell)
    return randint(rng, equipment.cells)


@subroutine
def _draw_member(equipment: Equipment, assignment: Assignment, period: int, cell: int, rng: Rng) -> int:
    """Draw a movable copy in the cell that this proposal has not moved yet, or NONE."""
    for _ in range(4 * len(equipment.movable) // max(1, assignment.size[period, cell]) + 2):
        copy = equipment.movable[randint(rng, len(equipment.movable))]
        if assignment.cell[period, copy] == cell and not assignment.changed[period, copy]:
            return int(copy)
    return NONE


@subroutine
def _put_with_tied(equipment: Equipment, assignment: Assignment, period: int, copy: int, target: int) -> None:
    """Move the copy, and the copies that cells.together ties to it."""
    source, row = assignment.cell[period, copy], equipment.copy[copy]
    put(equipment, assignment, period, copy, target)
    if row.end_tie == row.first_tie or source == NONE:
        return
    type_has_left = find_copy(assignment, period, source, row.first_copy, row.end_copy) == NONE
    for tie in equipment.tie[row.first_tie : row.end_tie]:
        while tie.together and source != target:
            tied = find_copy(assignment, period, source, tie.first_copy, tie.end_copy)
            lacking = find_copy(assignment, period, target, tie.first_copy, tie.end_copy) == NONE
            if tied == NONE or not (type_has_left or lacking):
                break
            put(equipment, assignment, period, tied, target)


@subroutine
def _send(proposer: Proposer, copy: int, target: int, span: Span) -> None:
    """Send the copy to a cell. Other copies leave that cell at random, or where the sizes demand it."""
    _, equipment, assignment, rng = proposer
    exchange, onward = uniform(rng) < 0.25, uniform(rng) < 0.3
    partner = third_cell = NONE
    for period in range(span[0], span[1]):
        source, size = assignment.cell[period, copy], assignment.size[period]
        if _is_either(source, target, NONE):
            continue
        _put_with_tied(equipment, assignment, period, copy, target)
        for turn in range(4):
            must_stay_open = size[source] > 0 or equipment.cell_count != NONE
            too_small = must_stay_open and size[source] < equipment.min_machines
            if not (too_small or size[target] > equipment.max_machines or (exchange and turn == 0)):
                break
            if partner == NONE or assignment.cell[period, partner] != target:
                partner = _draw_member(equipment, assignment, period, target, rng)
                if partner == NONE:
                    break
                third_cell = _draw_target(proposer, period, partner) if onward else NONE
            has_room = not _is_either(third_cell, NONE, target) and size[third_cell] < equipment.max_machines
            destination = third_cell if has_room and not too_small else source
            _put_with_tied(equipment, assignment, period, partner, destination)


@inlined_subroutine
def _send_group(proposer: Proposer, copy: int, target: int, span: Span, pivot: int) -> None:
    """Send the copy and a few others from its cell, or its pool. If they open a new cell, send enough."""
    _, equipment, assignment, rng = proposer
    source, size, row = assignment.cell[pivot, copy], assignment.size[pivot], equipment.copy[copy]
    end_of_pool = row.end_copy if randint(rng, 2) and not row.fixed else row.first_copy
    for _member in range(max(2 + randint(rng, 2), equipment.min_machines - size[target])):
        if assignment.size[span[0], target] >= equipment.min_machines:
            _send(proposer, copy, target, span)
        else:
            for period in range(span[0], span[1]):
                if assignment.cell[period, copy] != NONE:
                    _put_with_tied(equipment, assignment, period, copy, target)
        donor = source if size[source] > equipment.min_machines else randint(rng, equipment.cells)
        copy = find_copy(assignment, pivot, donor, row.first_copy, end_of_pool)
        copy = _draw_member(equipment, assignment, pivot, donor, rng) if copy == NONE else copy
        if copy == NONE:
            break


@subroutine
def _exchange_cells(
    equipment: Equipment, assignment: Assignment, first: int, second: int, span: Span
) -> None:
    whole_horizon = span[1] - span[0] == len(assignment.period)
    for period in range(span[0], span[1]):
        for copy in equipment.movable:
            cell = assignment.cell[period, copy]
            if _is_either(cell, first, second) and (whole_horizon or not equipment.copy[copy].fixed):
                put(equipment, assignment, period, copy, first + second - cell)


@subroutine
def _extend_cells(
    equipment: Equipment, assignment: Assignment, first: int, second: int, span: Span, forward: bool
) -> None:
    """Give two cells, through the span, the members that they have just before it, or just after."""
    model = span[0] - 1 if forward else min(span[1], len(assignment.period) - 1)
    for copy in equipment.movable:
        wanted = assignment.cell[model, copy] if model >= 0 else equipment.copy[copy].today
        for period in range(span[0], span[1]):
            cell = assignment.cell[period, copy]
            if (
                wanted != NONE
                and cell != NONE
                and (_is_either(wanted, first, second) or _is_either(cell, first, second))
            ):
                put(equipment, assignment, period, copy, wanted)


@subroutine
def _dissolve(
    equipment: Equipment, assignment: Assignment, affinity: Floats, source: int, span: Span
) -> None:
    """Send each member of the cell to the cell with room for which it has the highest affinity."""
    for copy in equipment.movable:
        target = NONE
        for period in range(span[0], span[1]):
            size, gain = assignment.size[period], affinity[period, copy]
            if assignment.cell[period, copy] != source:
                continue
            if target == NONE or size[target] >= equipment.max_machines:
                for cell in range(equipment.cells):
                    is_open = cell != source and 0 < size[cell] < equipment.max_machines
                    is_full = target == NONE or size[target] >= equipment.max_machines
                    if is_open and (is_full or gain[cell] > gain[target]):
                        target = cell
            if target != NONE:
                _put_with_tied(equipment, assignment, period, copy, target)


@subroutine
def _buy(proposer: Proposer, copy: int, start: int) -> None:
    _, equipment, assignment, rng = proposer
    stop, row = start, equipment.copy[copy]
    while stop < len(assignment.period) and assignment.cell[stop, copy] == NONE:
        stop += 1
    target = assignment.cell[stop, copy] if stop < len(assignment.period) else NONE
    if target == NONE and randint(rng, 3) == 0:
        target = assignment.cell[start, row.first_copy]
    if target == NONE:
        target = _draw_target(proposer, start + randint(rng, stop - start), copy)
    target = equipment.cells if row.shared else target
    partner = third_cell = NONE
    for period in range(start, stop):
        put(equipment, assignment, period, copy, target)
        if not row.shared and assignment.size[period, target] > equipment.max_machines:
            if partner == NONE or assignment.cell[period, partner] != target:
                partner = _draw_member(equipment, assignment, period, target, rng)
                third_cell = randint(rng, equipment.cells)
            if partner != NONE:
                _put_with_tied(equipment, assignment, period, partner, third_cell)


@subroutine
def _postpone(equipment: Equipment, assignment: Assignment, copy: int, until: int, rng: Rng) -> None:
    """Do without the copy until that period. Half of the time, another copy of the type takes its place."""
    row = equipment.copy[copy]
    sibling = row.first_copy + randint(rng, row.end_copy - row.first_copy) if randint(rng, 2) else copy
    for period in range(equipment.frozen_periods, until):
        cell = assignment.cell[period, copy]
        put(equipment, assignment, period, copy, NONE)
        if cell != NONE and assignment.cell[period, sibling] != NONE:
            put(equipment, assignment, period, sibling, cell)
