"""Changes to where the copies stand. Each covers a span of periods, so that a move has time to pay.

A proposal tries to keep the rules, but need not: one that breaks them is undone.
"""

from cellplan.cellcore.models.integrated.jobs import Jobs
from cellplan.cellcore.models.integrated.stands import Fleet, Stands, find_copy, put
from cellplan.cellcore.models.integrated.work import Work
from cellplan.cellcore.plan import NONE
from cellplan.cellcore.search.chance import Stream, below, uniform
from cellplan.cellcore.search.compiled import inlined_subroutine, subroutine


@inlined_subroutine
def _is_either(cell: int, one: int, other: int) -> bool:
    return cell in (one, other)


@subroutine
def draw_span(fleet: Fleet, stands: Stands, copy: int, stream: Stream) -> tuple[int, int]:
    """The first period and the end of a span. Its ends favour the horizon's and those of the copy's stay."""
    first, end = fleet.frozen_periods, len(stands.period)
    if fleet.copy[copy].fixed or end - first == 1:
        return first, end
    pivot = first + below(stream, end - first)
    start, stop, cell = pivot, pivot + 1, stands.cell[pivot, copy]
    draw = uniform(stream)
    if draw < 0.4:
        while start > first and stands.cell[start - 1, copy] == cell:
            start -= 1
    elif draw < 0.5:
        start = first
    elif draw < 0.7:
        start -= below(stream, pivot - first + 1)
    draw = uniform(stream)
    if draw < 0.4:
        while stop < end and stands.cell[stop, copy] == cell:
            stop += 1
    elif draw < 0.5:
        stop = end
    elif draw < 0.7:
        stop += below(stream, end - pivot)
    return start, stop


@subroutine
def draw_target(jobs: Jobs, fleet: Fleet, stands: Stands, period: int, copy: int, stream: Stream) -> int:
    """Another cell for the copy: mostly one that its parts go to or come from, or one that it has had."""
    here, draw = stands.cell[period, copy], uniform(stream)
    row = jobs.machine[period, fleet.copy[copy].machine]
    if draw < 0.15:
        when = below(stream, len(stands.period) + 1)
        cell = stands.cell[when - 1, copy] if when else fleet.copy[copy].today
        if cell != here and cell != NONE:
            return int(cell)
    for _ in range(6 if draw < 0.85 and row.end_visit > row.first_visit else 0):
        operation = jobs.visits[row.first_visit + below(stream, row.end_visit - row.first_visit)]
        other = operation + 2 * below(stream, 2) - 1
        if 0 <= other < len(jobs.operation) and jobs.operation[other].job == jobs.operation[operation].job:
            others = jobs.machine[period, jobs.operation[other].machine]
            if others.end_copy > others.first_copy:
                cell = stands.cell[
                    period, others.first_copy + below(stream, others.end_copy - others.first_copy)
                ]
                if cell != here and cell != NONE and cell != fleet.cells:
                    return int(cell)
    return below(stream, fleet.cells)


@subroutine
def _draw_member(fleet: Fleet, stands: Stands, period: int, cell: int, stream: Stream) -> int:
    """A movable copy in the cell that this proposal has not moved yet, or NONE."""
    for _ in range(4 * len(fleet.movable) // max(1, stands.size[period, cell]) + 2):
        copy = fleet.movable[below(stream, len(fleet.movable))]
        if stands.cell[period, copy] == cell and not stands.changed[period, copy]:
            return int(copy)
    return NONE


@subroutine
def _put_with_mates(fleet: Fleet, stands: Stands, period: int, copy: int, target: int) -> None:
    """Move the copy, and the copies that have to stand with it."""
    source, row = stands.cell[period, copy], fleet.copy[copy]
    put(fleet, stands, period, copy, target)
    if row.end_tie == row.first_tie or source == NONE:
        return
    type_has_left = find_copy(stands, period, source, row.first_copy, row.end_copy) == NONE
    for place in range(row.first_tie, row.end_tie):
        tie = fleet.tie[place]
        while tie.together and source != target:
            mate = find_copy(stands, period, source, tie.first_copy, tie.end_copy)
            lacking = find_copy(stands, period, target, tie.first_copy, tie.end_copy) == NONE
            if mate == NONE or not (type_has_left or lacking):
                break
            put(fleet, stands, period, mate, target)


@inlined_subroutine
def _too_small(fleet: Fleet, size: int) -> bool:
    return size < fleet.min_machines and (size > 0 or fleet.cell_count != NONE)


@subroutine
def send(
    jobs: Jobs, fleet: Fleet, stands: Stands, copy: int, target: int, span: tuple[int, int], stream: Stream
) -> None:
    """Send the copy to a cell. Others leave that cell by chance, or where the sizes demand it."""
    exchange, onward = uniform(stream) < 0.25, uniform(stream) < 0.3
    partner = refuge = NONE
    for period in range(span[0], span[1]):
        source = stands.cell[period, copy]
        if _is_either(source, target, NONE):
            continue
        _put_with_mates(fleet, stands, period, copy, target)
        for turn in range(4):
            source_short = _too_small(fleet, stands.size[period, source])
            if not (
                source_short or stands.size[period, target] > fleet.max_machines or (exchange and turn == 0)
            ):
                break
            if partner == NONE or stands.cell[period, partner] != target:
                partner = _draw_member(fleet, stands, period, target, stream)
                if partner == NONE:
                    break
                refuge = draw_target(jobs, fleet, stands, period, partner, stream) if onward else NONE
            has_room = (
                refuge != NONE and refuge != target and stands.size[period, refuge] < fleet.max_machines
            )
            _put_with_mates(
                fleet, stands, period, partner, refuge if has_room and not source_short else source
            )


@subroutine
def propose_shift(jobs: Jobs, fleet: Fleet, stands: Stands, stream: Stream) -> None:
    copy = fleet.movable[below(stream, len(fleet.movable))]
    span = draw_span(fleet, stands, copy, stream)
    period = span[0] + below(stream, span[1] - span[0])
    send(jobs, fleet, stands, copy, draw_target(jobs, fleet, stands, period, copy, stream), span, stream)


@subroutine
def propose_stand_in(fleet: Fleet, stands: Stands, stream: Stream) -> None:
    """Two copies of a type trade places. The work is the same, but it may take fewer moves."""
    copy = fleet.twins[below(stream, len(fleet.twins))]
    row = fleet.copy[copy]
    other = row.first_copy + below(stream, row.end_copy - row.first_copy - 1)
    other += other >= copy
    span = draw_span(fleet, stands, copy, stream)
    for period in range(span[0], span[1] if below(stream, 2) else len(stands.period)):
        cell, other_cell = stands.cell[period, copy], stands.cell[period, other]
        if cell != NONE and other_cell != NONE:
            put(fleet, stands, period, copy, other_cell)
            put(fleet, stands, period, other, cell)


@subroutine
def propose_regrouping(jobs: Jobs, fleet: Fleet, stands: Stands, work: Work, stream: Stream) -> None:
    """A change of several copies at once, which single shifts could reach only by way of far worse plans."""
    copy = fleet.movable[below(stream, len(fleet.movable))]
    span = draw_span(fleet, stands, copy, stream)
    pivot = span[0] + below(stream, span[1] - span[0])
    source, target = stands.cell[pivot, copy], draw_target(jobs, fleet, stands, pivot, copy, stream)
    if _is_either(source, target, NONE):
        return
    draw = uniform(stream)
    if draw < 0.2:
        _exchange_cells(
            fleet,
            stands,
            source,
            target,
            span if below(stream, 2) else (fleet.frozen_periods, len(stands.period)),
        )
        if below(stream, 2):
            propose_shift(jobs, fleet, stands, stream)
    elif draw < 0.4 and not fleet.copy[copy].fixed:
        _spread(fleet, stands, source, target, span, below(stream, 2) == 0)
    elif draw < 0.5 and fleet.cell_count == NONE:
        _dissolve(fleet, stands, work, source, span)
    elif draw < 0.7:
        send(jobs, fleet, stands, copy, target, span, stream)
        for _ in range(1 + below(stream, 2)):
            propose_shift(jobs, fleet, stands, stream)
    else:
        for _ in range(max(2 + below(stream, 2), fleet.min_machines - stands.size[pivot, target])):
            _send_follower(jobs, fleet, stands, copy, target, span, stream)
            donor = source if stands.size[pivot, source] > fleet.min_machines else below(stream, fleet.cells)
            copy = _draw_member(fleet, stands, pivot, donor, stream)
            if copy == NONE:
                break


@inlined_subroutine
def _send_follower(
    jobs: Jobs, fleet: Fleet, stands: Stands, copy: int, target: int, span: tuple[int, int], stream: Stream
) -> None:
    if stands.size[span[0], target] >= fleet.min_machines:
        send(jobs, fleet, stands, copy, target, span, stream)
        return
    for period in range(span[0], span[1]):  # a new cell, which nobody should leave
        if stands.cell[period, copy] != NONE:
            _put_with_mates(fleet, stands, period, copy, target)


@subroutine
def _exchange_cells(fleet: Fleet, stands: Stands, first: int, second: int, span: tuple[int, int]) -> None:
    whole_horizon = span[1] - span[0] == len(stands.period)
    for period in range(span[0], span[1]):
        for place in range(len(fleet.movable)):
            copy = fleet.movable[place]
            cell = stands.cell[period, copy]
            if _is_either(cell, first, second) and (whole_horizon or not fleet.copy[copy].fixed):
                put(fleet, stands, period, copy, first + second - cell)


@subroutine
def _spread(
    fleet: Fleet, stands: Stands, first: int, second: int, span: tuple[int, int], forward: bool
) -> None:
    """Two cells keep, through the span, the members that they have just before it, or just after."""
    model = span[0] - 1 if forward else min(span[1], len(stands.period) - 1)
    for place in range(len(fleet.movable)):
        copy = fleet.movable[place]
        wanted = stands.cell[model, copy] if model >= 0 else fleet.copy[copy].today
        for period in range(span[0], span[1]):
            cell = stands.cell[period, copy]
            if (
                wanted != NONE
                and cell != NONE
                and (_is_either(wanted, first, second) or _is_either(cell, first, second))
            ):
                put(fleet, stands, period, copy, wanted)


@subroutine
def _dissolve(fleet: Fleet, stands: Stands, work: Work, source: int, span: tuple[int, int]) -> None:
    """Each member of the cell joins the cell with room that pulls it most."""
    for place in range(len(fleet.movable)):
        copy, target = fleet.movable[place], NONE
        for period in range(span[0], span[1]):
            if stands.cell[period, copy] != source:
                continue
            if target == NONE or stands.size[period, target] >= fleet.max_machines:
                for cell in range(fleet.cells):
                    if cell != source and 0 < stands.size[period, cell] < fleet.max_machines:
                        full = target == NONE or stands.size[period, target] >= fleet.max_machines
                        target = (
                            cell
                            if full or work.pull[period, copy, cell] > work.pull[period, copy, target]
                            else target
                        )
            if target != NONE:
                _put_with_mates(fleet, stands, period, copy, target)


@subroutine
def propose_purchase(jobs: Jobs, fleet: Fleet, stands: Stands, stream: Stream) -> None:
    """Buy a copy, buy it sooner or later, or do without it. Now and then, change something else as well."""
    first, end = fleet.frozen_periods, len(stands.period)
    while True:
        copy = fleet.spare[below(stream, len(fleet.spare))]
        start = first if below(stream, 2) else first + below(stream, end - first)
        if stands.cell[start, copy] == NONE:
            _buy(jobs, fleet, stands, copy, start, stream)
        else:
            _postpone(fleet, stands, copy, end if start == first and below(stream, 4) else start + 1, stream)
        if below(stream, 4):
            break
    if len(fleet.movable) and below(stream, 3) == 0:
        propose_shift(jobs, fleet, stands, stream)


@subroutine
def _buy(jobs: Jobs, fleet: Fleet, stands: Stands, copy: int, start: int, stream: Stream) -> None:
    stop, row = start, fleet.copy[copy]
    while stop < len(stands.period) and stands.cell[stop, copy] == NONE:
        stop += 1
    target = stands.cell[stop, copy] if stop < len(stands.period) else NONE
    if target == NONE and below(stream, 3) == 0:
        target = stands.cell[start, row.first_copy]
    if target == NONE:
        target = draw_target(jobs, fleet, stands, start + below(stream, stop - start), copy, stream)
    target = fleet.cells if row.shared else target
    partner = refuge = NONE
    for period in range(start, stop):
        put(fleet, stands, period, copy, target)
        if not row.shared and stands.size[period, target] > fleet.max_machines:
            if partner == NONE or stands.cell[period, partner] != target:
                partner, refuge = (
                    _draw_member(fleet, stands, period, target, stream),
                    below(stream, fleet.cells),
                )
            if partner != NONE:
                _put_with_mates(fleet, stands, period, partner, refuge)


@subroutine
def _postpone(fleet: Fleet, stands: Stands, copy: int, until: int, stream: Stream) -> None:
    """Half of the time, another copy of the type takes its place."""
    row = fleet.copy[copy]
    sibling = row.first_copy + below(stream, row.end_copy - row.first_copy) if below(stream, 2) else copy
    for period in range(fleet.frozen_periods, until):
        cell = stands.cell[period, copy]
        put(fleet, stands, period, copy, NONE)
        if cell != NONE and stands.cell[period, sibling] != NONE:
            put(fleet, stands, period, sibling, cell)
