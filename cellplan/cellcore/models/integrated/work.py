"""The cost of the work as it is routed now, kept up to date change by change.

It covers handling, breakdown, overload and imbalance. `stands` covers moves and purchases.
"""

from typing import NamedTuple

import numpy as np

from cellplan.cellcore.arrays import Floats, Ints
from cellplan.cellcore.models.integrated.jobs import Jobs, Records
from cellplan.cellcore.plan import NONE
from cellplan.cellcore.search.compiled import inlined_subroutine, subroutine
from cellplan.cellcore.search.threads import unshared_zeros

_POOL = np.dtype([("load", np.float64), ("copies", np.int64)])
_TALLY = np.dtype([("cost", np.float64), ("effort", np.int64)])


class Work(NamedTuple):
    cell: Ints  # [period, copy]
    option: Ints  # [job], or NONE while it is lifted
    copy: Ints  # [operation], or NONE when it is not done
    pool: Records  # [period, machine, cell]: load, copies
    pull: Floats  # [period, copy, cell]: what its trips to and from that cell save if it stands there too
    running_cost: Floats  # [period]
    span: Floats  # [period, copy, copy]: the distance on a floor, whose search keeps it; else empty
    imbalance: Floats  # [period], as last counted in the cost
    cell_sums: Floats  # [3, cell], scratch
    tally: Records  # [1]: cost; effort, which counts steps of about equal time


def empty_work(jobs: Jobs, cell: Ints, span: Floats | None = None) -> Work:
    """The copies stand in those cells, and no job is routed yet."""
    periods, machines = jobs.machine.shape
    cells, first_copy, end_copy = (
        len(jobs.distance),
        jobs.machine["first_copy"][0],
        jobs.machine["end_copy"][0],
    )
    pool = np.zeros((periods, machines, cells), _POOL)
    period, copy = np.nonzero(cell != NONE)
    machine = np.repeat(np.arange(machines), end_copy - first_copy)
    np.add.at(pool["copies"], (period, machine[copy], cell[period, copy]), 1)
    return Work(
        cell=np.array(cell, np.int32, order="C"),
        option=np.full(len(jobs.job), NONE, np.int32),
        copy=np.full(len(jobs.operation), NONE, np.int32),
        pool=pool,
        pull=np.zeros((*cell.shape, cells)),
        running_cost=unshared_zeros(periods),
        span=np.zeros((0, 0, 0)) if span is None else span,
        imbalance=unshared_zeros(periods),
        cell_sums=unshared_zeros((3, cells)),
        tally=unshared_zeros(1, _TALLY),
    )


@inlined_subroutine
def trip_cost(jobs: Jobs, job: int, cell: int, other_cell: int, same_type: bool) -> float:
    if cell != other_cell:
        return float(jobs.job[job].intercell * jobs.distance[cell, other_cell])
    return 0.0 if same_type else float(jobs.job[job].intracell)


@inlined_subroutine
def floor_distance(work: Work, period: int, copy: int, other: int) -> float:
    return float(work.span[period, copy, other]) if len(work.span) else 1.0


@inlined_subroutine
def _add_cost(work: Work, period: int, change: float) -> None:
    work.tally[0].cost += change
    work.running_cost[period] += change


@inlined_subroutine
def overload_cost(jobs: Jobs, period: int, machine: int, load: float, copies: int) -> float:
    if copies == 0:
        return 0.0
    return float(jobs.overload_cost * max(0.0, load - copies * jobs.machine[period, machine].capacity))


@inlined_subroutine
def _change_pool(
    jobs: Jobs, work: Work, period: int, machine: int, cell: int, hours: float, copies: int
) -> float:
    """The change in cost."""
    pool = work.pool[period, machine, cell]
    before = overload_cost(jobs, period, machine, pool.load, pool.copies)
    pool.load += hours
    pool.copies += copies
    return overload_cost(jobs, period, machine, pool.load, pool.copies) - before


@subroutine
def count_job(jobs: Jobs, work: Work, job: int, sign: float) -> None:
    """Add (1) or take away (-1) the cost, load and pull of the job as it is routed."""
    period, option = jobs.job[job].period, jobs.option[work.option[job]]
    saving = sign * (jobs.job[job].intercell - jobs.job[job].intracell)
    change = sign * option.breakdown
    for operation in range(option.first_operation, option.end_operation):
        machine, copy = jobs.operation[operation].machine, work.copy[operation]
        cell = work.cell[period, copy]
        change += _change_pool(jobs, work, period, machine, cell, sign * jobs.operation[operation].hours, 0)
        if operation > option.first_operation and work.copy[operation - 1] != copy:
            previous = work.copy[operation - 1]
            previous_cell = work.cell[period, previous]
            same_type = jobs.operation[operation - 1].machine == machine
            distance = floor_distance(work, period, copy, previous)
            change += sign * distance * trip_cost(jobs, job, cell, previous_cell, same_type)
            work.pull[period, copy, previous_cell] += saving
            work.pull[period, previous, cell] += saving
    _add_cost(work, period, change)
    work.tally[0].effort += 4 + option.end_operation - option.first_operation


@subroutine
def carry(jobs: Jobs, work: Work, period: int, machine: int, copy: int, target: int) -> None:
    """Put a copy in another cell, and its operations with it. One that comes or goes must have none."""
    source, visits = work.cell[period, copy], jobs.machine[period, machine]
    hours = change = 0.0
    for visit in range(visits.first_visit, visits.end_visit):
        operation = jobs.visits[visit]
        if work.copy[operation] != copy:
            continue
        job = jobs.operation[operation].job
        option = jobs.option[work.option[job]]
        hours += jobs.operation[operation].hours
        saving = jobs.job[job].intercell - jobs.job[job].intracell
        for neighbour in (operation - 1, operation + 1):
            if option.first_operation <= neighbour < option.end_operation and work.copy[neighbour] != copy:
                other = work.copy[neighbour]
                cell, same_type = work.cell[period, other], jobs.operation[neighbour].machine == machine
                change += trip_cost(jobs, job, target, cell, same_type)
                change -= trip_cost(jobs, job, source, cell, same_type)
                work.pull[period, other, source] -= saving
                work.pull[period, other, target] += saving
    if source != NONE:
        change += _change_pool(jobs, work, period, machine, source, -hours, -1)
    if target != NONE:
        change += _change_pool(jobs, work, period, machine, target, hours, 1)
    work.cell[period, copy] = target
    _add_cost(work, period, change)
    work.tally[0].effort += 5 + visits.end_visit - visits.first_visit


@inlined_subroutine
def count_imbalance(jobs: Jobs, work: Work, period: int) -> None:
    """Bring the period's imbalance up to date. It depends on all loads, so callers ask once a change."""
    if jobs.imbalance_cost > 0:
        cost = jobs.imbalance_cost * _imbalance(jobs, work, period)
        _add_cost(work, period, cost - work.imbalance[period])
        work.imbalance[period] = cost


@subroutine
def _imbalance(jobs: Jobs, work: Work, period: int) -> float:
    sums = work.cell_sums  # copies, utilisations, distances from the mean
    for cell in range(sums.shape[1]):
        sums[0, cell] = sums[1, cell] = sums[2, cell] = 0.0
    for means_known in (False, True):
        for machine in range(jobs.machine.shape[1]):
            row = jobs.machine[period, machine]
            for copy in range(row.first_copy, row.end_copy):
                cell = work.cell[period, copy]
                if cell != NONE:
                    pool = work.pool[period, machine, cell]
                    utilisation = pool.load / (pool.copies * row.capacity)
                    if means_known:
                        sums[2, cell] += abs(utilisation - sums[1, cell] / sums[0, cell])
                    else:
                        sums[0, cell] += 1
                        sums[1, cell] += utilisation
    work.tally[0].effort += work.cell.shape[1]
    cells, within, lowest, highest = 0, 0.0, np.inf, 0.0
    for cell in range(jobs.shared_cell):
        if sums[0, cell] > 0:
            cells += 1
            within += sums[2, cell] / sums[0, cell]
            lowest = min(lowest, sums[1, cell] / sums[0, cell])
            highest = max(highest, sums[1, cell] / sums[0, cell])
    return 2 * within / cells + highest - lowest if cells else 0.0
