"""Changes to where the copies stand. Each covers a span of periods, so that a move has time to pay.

A proposal tries to keep the rules, but need not: one that breaks them is undone.
"""

from cellplan.cellcore.models.integrated.assignment import Assignment, Equipment, find_copy, put
from cellplan.cellcore.models.integrated.routing import Routing
from cellplan.cellcore.models.integrated.workload import Workload
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.compiled import inlined_subroutine, subroutine
from cellplan.cellcore.search.rng import Rng, randint, uniform


@inlined_subroutine
def _is_either(cell: int, one: int, other: int) -> bool:
    return cell in (one, other)


@subroutine
def draw_span(equipment: Equipment, assignment: Assignment, copy: int, rng: Rng) -> tuple[int, int]:
    """The first period and the end of a span. Its ends favour the horizon's and those of the copy's stay."""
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
    return start, stop


@subroutine
def draw_target(
    workload: Workload, equipment: Equipment, assignment: Assignment, period: int, copy: int, rng: Rng
) -> int:
    """Another cell for the copy: mostly one that its parts go to or come from, or one that it has had."""
    here, draw = assignment.cell[period, copy], uniform(rng)
    row = workload.machine[period, equipment.copy[copy].machine]
    if draw < 0.15:
        when = randint(rng, len(assignment.period) + 1)
        cell = assignment.cell[when - 1, copy] if when else equipment.copy[copy].today
        if cell != here and cell != NONE:
            return int(cell)
    for _ in range(6 if draw < 0.85 and row.end_visit > row.first_visit else 0):
        operation = workload.visits[row.first_visit + randint(rng, row.end_visit - row.first_visit)]
        other = operation + 2 * randint(rng, 2) - 1
        if (
            0 <= other < len(workload.operation)
            and workload.operation[other].order == workload.operation[operation].order
        ):
            others = workload.machine[period, workload.operation[other].machine]
            if others.end_copy > others.first_copy:
                cell = assignment.cell[
                    period, others.first_copy + randint(rng, others.end_copy - others.first_copy)
                ]
                if cell != here and cell != NONE and cell != equipment.cells:
                    return int(cell)
    return randint(rng, equipment.cells)


@subroutine
def _draw_member(equipment: Equipment, assignment: Assignment, period: int, cell: int, rng: Rng) -> int:
    """A movable copy in the cell that this proposal has not moved yet, or NONE."""
    for _ in range(4 * len(equipment.movable) // max(1, assignment.size[period, cell]) + 2):
        copy = equipment.movable[randint(rng, len(equipment.movable))]
        if assignment.cell[period, copy] == cell and not assignment.changed[period, copy]:
            return int(copy)
    return NONE


@subroutine
def _put_with_mates(
    equipment: Equipment, assignment: Assignment, period: int, copy: int, target: int
) -> None:
    """Move the copy, and the copies that have to stand with it."""
    source, row = assignment.cell[period, copy], equipment.copy[copy]
    put(equipment, assignment, period, copy, target)
    if row.end_tie == row.first_tie or source == NONE:
        return
    type_has_left = find_copy(assignment, period, source, row.first_copy, row.end_copy) == NONE
    for place in range(row.first_tie, row.end_tie):
        tie = equipment.tie[place]
        while tie.together and source != target:
            mate = find_copy(assignment, period, source, tie.first_copy, tie.end_copy)
            lacking = find_copy(assignment, period, target, tie.first_copy, tie.end_copy) == NONE
            if mate == NONE or not (type_has_left or lacking):
                break
            put(equipment, assignment, period, mate, target)


@inlined_subroutine
def _too_small(equipment: Equipment, size: int) -> bool:
    return size < equipment.min_machines and (size > 0 or equipment.cell_count != NONE)


@subroutine
def send(
    workload: Workload,
    equipment: Equipment,
    assignment: Assignment,
    copy: int,
    target: int,
    span: tuple[int, int],
    rng: Rng,
) -> None:
    """Send the copy to a cell. Others leave that cell by chance, or where the sizes demand it."""
    exchange, onward = uniform(rng) < 0.25, uniform(rng) < 0.3
    partner = third_cell = NONE
    for period in range(span[0], span[1]):
        source = assignment.cell[period, copy]
        if _is_either(source, target, NONE):
            continue
        _put_with_mates(equipment, assignment, period, copy, target)
        for turn in range(4):
            source_short = _too_small(equipment, assignment.size[period, source])
            if not (
                source_short
                or assignment.size[period, target] > equipment.max_machines
                or (exchange and turn == 0)
            ):
                break
            if partner == NONE or assignment.cell[period, partner] != target:
                partner = _draw_member(equipment, assignment, period, target, rng)
                if partner == NONE:
                    break
                third_cell = (
                    draw_target(workload, equipment, assignment, period, partner, rng) if onward else NONE
                )
            has_room = (
                third_cell != NONE
                and third_cell != target
                and assignment.size[period, third_cell] < equipment.max_machines
            )
            _put_with_mates(
                equipment,
                assignment,
                period,
                partner,
                third_cell if has_room and not source_short else source,
            )


@subroutine
def propose_shift(workload: Workload, equipment: Equipment, assignment: Assignment, rng: Rng) -> None:
    copy = equipment.movable[randint(rng, len(equipment.movable))]
    span = draw_span(equipment, assignment, copy, rng)
    period = span[0] + randint(rng, span[1] - span[0])
    send(
        workload,
        equipment,
        assignment,
        copy,
        draw_target(workload, equipment, assignment, period, copy, rng),
        span,
        rng,
    )


@subroutine
def propose_copy_swap(equipment: Equipment, assignment: Assignment, rng: Rng) -> None:
    """Two copies of a type trade places. The work is the same, but it may take fewer moves."""
    copy = equipment.duplicates[randint(rng, len(equipment.duplicates))]
    row = equipment.copy[copy]
    other = row.first_copy + randint(rng, row.end_copy - row.first_copy - 1)
    other += other >= copy
    span = draw_span(equipment, assignment, copy, rng)
    for period in range(span[0], span[1] if randint(rng, 2) else len(assignment.period)):
        cell, other_cell = assignment.cell[period, copy], assignment.cell[period, other]
        if cell != NONE and other_cell != NONE:
            put(equipment, assignment, period, copy, other_cell)
            put(equipment, assignment, period, other, cell)


@subroutine
def propose_regrouping(
    workload: Workload, equipment: Equipment, assignment: Assignment, routing: Routing, rng: Rng
) -> None:
    """A change of several copies at once, which single shifts could reach only by way of far worse plans."""
    copy = equipment.movable[randint(rng, len(equipment.movable))]
    span = draw_span(equipment, assignment, copy, rng)
    pivot = span[0] + randint(rng, span[1] - span[0])
    source, target = (
        assignment.cell[pivot, copy],
        draw_target(workload, equipment, assignment, pivot, copy, rng),
    )
    if _is_either(source, target, NONE):
        return
    draw = uniform(rng)
    if draw < 0.2:
        _exchange_cells(
            equipment,
            assignment,
            source,
            target,
            span if randint(rng, 2) else (equipment.frozen_periods, len(assignment.period)),
        )
        if randint(rng, 2):
            propose_shift(workload, equipment, assignment, rng)
    elif draw < 0.4 and not equipment.copy[copy].fixed:
        _spread(equipment, assignment, source, target, span, randint(rng, 2) == 0)
    elif draw < 0.5 and equipment.cell_count == NONE:
        _dissolve(equipment, assignment, routing, source, span)
    elif draw < 0.7:
        send(workload, equipment, assignment, copy, target, span, rng)
        for _ in range(1 + randint(rng, 2)):
            propose_shift(workload, equipment, assignment, rng)
    else:
        for _ in range(max(2 + randint(rng, 2), equipment.min_machines - assignment.size[pivot, target])):
            _send_follower(workload, equipment, assignment, copy, target, span, rng)
            donor = (
                source
                if assignment.size[pivot, source] > equipment.min_machines
                else randint(rng, equipment.cells)
            )
            copy = _draw_member(equipment, assignment, pivot, donor, rng)
            if copy == NONE:
                break


@inlined_subroutine
def _send_follower(
    workload: Workload,
    equipment: Equipment,
    assignment: Assignment,
    copy: int,
    target: int,
    span: tuple[int, int],
    rng: Rng,
) -> None:
    if assignment.size[span[0], target] >= equipment.min_machines:
        send(workload, equipment, assignment, copy, target, span, rng)
        return
    for period in range(span[0], span[1]):  # a new cell, which nobody should leave
        if assignment.cell[period, copy] != NONE:
            _put_with_mates(equipment, assignment, period, copy, target)


@subroutine
def _exchange_cells(
    equipment: Equipment, assignment: Assignment, first: int, second: int, span: tuple[int, int]
) -> None:
    whole_horizon = span[1] - span[0] == len(assignment.period)
    for period in range(span[0], span[1]):
        for place in range(len(equipment.movable)):
            copy = equipment.movable[place]
            cell = assignment.cell[period, copy]
            if _is_either(cell, first, second) and (whole_horizon or not equipment.copy[copy].fixed):
                put(equipment, assignment, period, copy, first + second - cell)


@subroutine
def _spread(
    equipment: Equipment,
    assignment: Assignment,
    first: int,
    second: int,
    span: tuple[int, int],
    forward: bool,
) -> None:
    """Two cells keep, through the span, the members that they have just before it, or just after."""
    model = span[0] - 1 if forward else min(span[1], len(assignment.period) - 1)
    for place in range(len(equipment.movable)):
        copy = equipment.movable[place]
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
    equipment: Equipment, assignment: Assignment, routing: Routing, source: int, span: tuple[int, int]
) -> None:
    """Each member of the cell joins the cell with room that pulls it most."""
    for place in range(len(equipment.movable)):
        copy, target = equipment.movable[place], NONE
        for period in range(span[0], span[1]):
            if assignment.cell[period, copy] != source:
                continue
            if target == NONE or assignment.size[period, target] >= equipment.max_machines:
                for cell in range(equipment.cells):
                    if cell != source and 0 < assignment.size[period, cell] < equipment.max_machines:
                        full = target == NONE or assignment.size[period, target] >= equipment.max_machines
                        target = (
                            cell
                            if full
                            or routing.affinity[period, copy, cell] > routing.affinity[period, copy, target]
                            else target
                        )
            if target != NONE:
                _put_with_mates(equipment, assignment, period, copy, target)


@subroutine
def propose_purchase(workload: Workload, equipment: Equipment, assignment: Assignment, rng: Rng) -> None:
    """Buy a copy, buy it sooner or later, or do without it. Now and then, change something else as well."""
    first, end = equipment.frozen_periods, len(assignment.period)
    while True:
        copy = equipment.spare[randint(rng, len(equipment.spare))]
        start = first if randint(rng, 2) else first + randint(rng, end - first)
        if assignment.cell[start, copy] == NONE:
            _buy(workload, equipment, assignment, copy, start, rng)
        else:
            _postpone(
                equipment, assignment, copy, end if start == first and randint(rng, 4) else start + 1, rng
            )
        if randint(rng, 4):
            break
    if len(equipment.movable) and randint(rng, 3) == 0:
        propose_shift(workload, equipment, assignment, rng)


@subroutine
def _buy(
    workload: Workload, equipment: Equipment, assignment: Assignment, copy: int, start: int, rng: Rng
) -> None:
    stop, row = start, equipment.copy[copy]
    while stop < len(assignment.period) and assignment.cell[stop, copy] == NONE:
        stop += 1
    target = assignment.cell[stop, copy] if stop < len(assignment.period) else NONE
    if target == NONE and randint(rng, 3) == 0:
        target = assignment.cell[start, row.first_copy]
    if target == NONE:
        target = draw_target(workload, equipment, assignment, start + randint(rng, stop - start), copy, rng)
    target = equipment.cells if row.shared else target
    partner = third_cell = NONE
    for period in range(start, stop):
        put(equipment, assignment, period, copy, target)
        if not row.shared and assignment.size[period, target] > equipment.max_machines:
            if partner == NONE or assignment.cell[period, partner] != target:
                partner, third_cell = (
                    _draw_member(equipment, assignment, period, target, rng),
                    randint(rng, equipment.cells),
                )
            if partner != NONE:
                _put_with_mates(equipment, assignment, period, partner, third_cell)


@subroutine
def _postpone(equipment: Equipment, assignment: Assignment, copy: int, until: int, rng: Rng) -> None:
    """Half of the time, another copy of the type takes its place."""
    row = equipment.copy[copy]
    sibling = row.first_copy + randint(rng, row.end_copy - row.first_copy) if randint(rng, 2) else copy
    for period in range(equipment.frozen_periods, until):
        cell = assignment.cell[period, copy]
        put(equipment, assignment, period, copy, NONE)
        if cell != NONE and assignment.cell[period, sibling] != NONE:
            put(equipment, assignment, period, sibling, cell)
