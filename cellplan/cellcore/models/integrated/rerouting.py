"""Finding a job's cheapest way through the cells, and changing to it so that the change can be undone."""

from typing import NamedTuple

import numpy as np

from cellplan.cellcore.arrays import Floats, Ints
from cellplan.cellcore.models.integrated.jobs import Jobs
from cellplan.cellcore.models.integrated.work import (
    Work,
    count_imbalance,
    count_job,
    floor_distance,
    overload_cost,
    trip_cost,
)
from cellplan.cellcore.plan import NONE
from cellplan.cellcore.search.chance import Stream, below, tolerance, uniform
from cellplan.cellcore.search.compiled import inlined_subroutine, kernel, subroutine
from cellplan.cellcore.search.threads import unshared_zeros

# Of two ways that cost the same but for rounding, a job keeps the one that it has.
_LOYALTY = 1e-9
_STEPS_OF_A_WALK, _MOST_VISITS_TO_WALK = 4000, 600


class Router(NamedTuple):
    reach: Floats  # [step, a type's copy]: the least cost up to there
    came_from: Ints  # [step, a type's copy]
    way: Ints  # [step]: the copies of the cheapest way
    lifted: Ints  # [0] counts the jobs changed since `keep_routes`; they follow
    old_option: Ints  # [job], or NONE if it is unchanged
    old_copy: Ints  # [operation]
    stream: Stream


def new_router(jobs: Jobs, stream: Stream) -> Router:
    steps = int((jobs.option["end_operation"] - jobs.option["first_operation"]).max(initial=1))
    copies = int((jobs.machine["end_copy"] - jobs.machine["first_copy"]).max(initial=1))
    return Router(
        reach=unshared_zeros((steps, copies)),
        came_from=unshared_zeros((steps, copies), np.int32),
        way=unshared_zeros(steps, np.int32),
        lifted=unshared_zeros(len(jobs.job) + 1, np.int32),
        old_option=np.full(len(jobs.job), NONE, np.int32),
        old_copy=np.zeros(len(jobs.operation), np.int32),
        stream=stream,
    )


@inlined_subroutine
def _step_cost(jobs: Jobs, work: Work, period: int, operation: int, copy: int) -> float:
    """The overload that the operation adds on that copy, with all other work where it is."""
    machine, hours = jobs.operation[operation].machine, jobs.operation[operation].hours
    cell, current = work.cell[period, copy], work.copy[operation]
    pool = work.pool[period, machine, cell]
    others = pool.load - (hours if current != NONE and work.cell[period, current] == cell else 0.0)
    added = overload_cost(jobs, period, machine, others + hours, pool.copies)
    added -= overload_cost(jobs, period, machine, others, pool.copies)
    return added - _LOYALTY if copy == current else added


@inlined_subroutine
def _shortest_path(
    jobs: Jobs, work: Work, router: Router, job: int, option: int, noise: float
) -> tuple[float, int]:
    """The option's least cost, and which copy of its type the last step then takes."""
    period, first = jobs.job[job].period, jobs.option[option].first_operation
    least, last, earlier_first, earlier_end = 0.0, 0, 0, 0
    for step in range(jobs.option[option].end_operation - first):
        row = jobs.machine[period, jobs.operation[first + step].machine]
        least = np.inf
        for copy in range(row.first_copy, row.end_copy):
            cell, slot = work.cell[period, copy], copy - row.first_copy
            cost = 0.0 if step == 0 and cell != NONE else np.inf
            if cell != NONE:
                for earlier in range(earlier_first, earlier_end):
                    if work.cell[period, earlier] != NONE:
                        via = trip_cost(
                            jobs, job, cell, work.cell[period, earlier], earlier_first == row.first_copy
                        )
                        via *= floor_distance(work, period, copy, earlier)
                        via += router.reach[step - 1, earlier - earlier_first]
                        if via < cost:
                            cost, router.came_from[step, slot] = via, earlier - earlier_first
                cost += _step_cost(jobs, work, period, first + step, copy)
                if noise > 0 and row.end_copy - row.first_copy > 1:
                    cost += noise * (uniform(router.stream) - 0.5)
            router.reach[step, slot] = cost
            if cost < least:
                least, last = cost, slot
        work.tally[0].effort += row.end_copy - row.first_copy
        if least == np.inf:
            break
        earlier_first, earlier_end = row.first_copy, row.end_copy
    return least + jobs.option[option].breakdown, last


@subroutine
def reroute(jobs: Jobs, work: Work, router: Router, job: int, noise: float) -> bool:
    """Send the job its cheapest way, each choice blurred by up to `noise`. False if it has no way at all."""
    period, least, best = jobs.job[job].period, np.inf, NONE
    changed = False
    for option in range(jobs.job[job].first_option, jobs.job[job].end_option):
        cost, slot = _shortest_path(jobs, work, router, job, option, noise)
        if noise > 0:
            cost += noise * uniform(router.stream)
        if cost < least:
            least, best, changed = cost, option, option != work.option[job]
            first = jobs.option[option].first_operation
            for step in range(jobs.option[option].end_operation - first - 1, -1, -1):
                router.way[step] = (
                    jobs.machine[period, jobs.operation[first + step].machine].first_copy + slot
                )
                changed |= router.way[step] != work.copy[first + step]
                slot = router.came_from[step, slot]
    work.tally[0].effort += 4
    if changed:
        lift(jobs, work, router, job)
        work.option[job] = best
        first = jobs.option[best].first_operation
        for operation in range(first, jobs.option[best].end_operation):
            work.copy[operation] = router.way[operation - first]
        count_job(jobs, work, job, 1.0)
    return best != NONE


@subroutine
def lift(jobs: Jobs, work: Work, router: Router, job: int) -> None:
    """Take the job off its machines, remembering the way that it had at the last `keep_routes`."""
    if work.option[job] == NONE:
        return
    count_job(jobs, work, job, -1.0)
    option, is_first_change = jobs.option[work.option[job]], router.old_option[job] == NONE
    if is_first_change:
        router.lifted[0] += 1
        router.lifted[router.lifted[0]] = job
        router.old_option[job] = work.option[job]
    for operation in range(option.first_operation, option.end_operation):
        if is_first_change:
            router.old_copy[operation] = work.copy[operation]
        work.copy[operation] = NONE
    work.option[job] = NONE


@inlined_subroutine
def keep_routes(router: Router) -> None:
    for place in range(router.lifted[0]):
        router.old_option[router.lifted[place + 1]] = NONE
    router.lifted[0] = 0


@inlined_subroutine
def lift_changed(jobs: Jobs, work: Work, router: Router) -> None:
    """The first half of an undo. Put back any copies that moved, then call `restore_routes`."""
    for place in range(router.lifted[0]):
        lift(jobs, work, router, router.lifted[place + 1])


@subroutine
def restore_routes(jobs: Jobs, work: Work, router: Router) -> None:
    for place in range(router.lifted[0]):
        job = router.lifted[place + 1]
        work.option[job] = router.old_option[job]
        option = jobs.option[work.option[job]]
        for operation in range(option.first_operation, option.end_operation):
            work.copy[operation] = router.old_copy[operation]
        count_job(jobs, work, job, 1.0)
    keep_routes(router)


@subroutine
def reroute_visitors(jobs: Jobs, work: Work, router: Router, period: int, machine: int) -> None:
    """Reroute each job that could use the machine in the period."""
    row, last = jobs.machine[period, machine], NONE
    for visit in range(row.first_visit, row.end_visit):
        job = jobs.operation[jobs.visits[visit]].job
        if job != last and jobs.job[job].choosy:
            reroute(jobs, work, router, job, 0.0)
        last = job


@subroutine
def try_rerouting(jobs: Jobs, work: Work, router: Router, job: int, temperature: float, kick: bool) -> None:
    """One annealing step for a job. A kick sends it a random way, and lets a few others make room."""
    period, before, stream = jobs.job[job].period, work.tally[0].cost, router.stream
    reroute(jobs, work, router, job, 1e9 * (1.0 + jobs.job[job].intercell) if kick else 4 * temperature)
    if router.lifted[0] == 0:
        return
    option = jobs.option[work.option[job]]
    if kick and option.end_operation > option.first_operation:
        for _ in range(below(stream, 5)):
            operation = option.first_operation + below(stream, option.end_operation - option.first_operation)
            row = jobs.machine[period, jobs.operation[operation].machine]
            other = jobs.operation[
                jobs.visits[row.first_visit + below(stream, row.end_visit - row.first_visit)]
            ].job
            if other != job:
                reroute(jobs, work, router, other, 0.0)
    count_imbalance(jobs, work, period)
    if work.tally[0].cost - before <= tolerance(stream, temperature):
        keep_routes(router)
    else:
        lift_changed(jobs, work, router)
        restore_routes(jobs, work, router)
        count_imbalance(jobs, work, period)


@subroutine
def least_cost_nearby(jobs: Jobs, work: Work, router: Router, period: int) -> float:
    """The least cost on a walk that keeps sending two jobs a random way, and lets the others respond.

    Jobs that vie for one machine's hours gain only if they change together. The walk can be undone.
    """
    least, first = float(work.tally[0].cost), jobs.machine[period, 0].first_visit
    visits = jobs.machine[period, -1].end_visit - first
    for turn in range(_STEPS_OF_A_WALK if 0 < visits <= _MOST_VISITS_TO_WALK else 0):
        job = jobs.operation[jobs.visits[first + below(router.stream, visits)]].job
        if jobs.job[job].choosy:
            kick = turn % (2 + 2 * visits // 3) < 2
            reroute(jobs, work, router, job, 1e9 * (1.0 + jobs.job[job].intercell) * kick)
            count_imbalance(jobs, work, period)
            least = min(least, work.tally[0].cost)
    return least


@kernel
def route_all(jobs: Jobs, work: Work, router: Router) -> bool:
    """Count the jobs whose option and copies are filled in, and route the rest. False if one has no way."""
    for job in range(len(jobs.job)):
        if work.option[job] != NONE:
            count_job(jobs, work, job, 1.0)
    for job in range(len(jobs.job)):
        if work.option[job] == NONE and not reroute(jobs, work, router, job, 0.0):
            return False
    for period in range(len(work.imbalance)):
        count_imbalance(jobs, work, period)
    return True


@kernel
def improve_routes(jobs: Jobs, work: Work, router: Router) -> None:
    """One pass in which each job takes its cheapest way, if that lowers the whole cost."""
    for place in range(len(jobs.choosy)):
        try_rerouting(jobs, work, router, jobs.choosy[place], 0.0, False)
