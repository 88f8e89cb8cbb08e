"""A plan's flow times and waits, period by period. Each queue starts as the period before left it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats, Ints, total_by
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plan.measures.queues.network import Streams, arrival_variability
from cellplan.cellcore.plan.measures.queues.visits import PoolWork, Visits
from cellplan.cellcore.plan.measures.queues.waiting import steady_wait, wait_scale, waits_during
from cellplan.cellcore.plant.working_time import has_queues, outside_hours, shop_hours, variability

FULL = 1 - 1e-9
FULLEST_OPENING = 0.95
"""A queue needs thousands of jobs to become steady at a higher load."""


@dataclass(frozen=True, eq=False)
class Queues:
    """A row for each pool that has work."""

    machine: Ints
    cell: Ints
    jobs: Floats
    waiting_hours: Floats  # of a job, on each visit
    last_waiting_hours: Floats  # as the period ends
    steady: Bools  # false at or over capacity


@dataclass(frozen=True, eq=False)
class FlowTimes:
    """One period. `jobs` and `flow_hours` are for each of the view's `parts`."""

    period: int
    shop_hours: float
    jobs: Floats
    flow_hours: Floats
    queues: Queues


def flow_times(views: Sequence[PeriodView]) -> Iterator[FlowTimes]:
    """Yield an estimate for each period in turn, if the plant has times and hours."""
    if not has_queues(views[0].plant):
        return
    before: Queues | Floats = opening_utilisation(views)
    for view in views:
        estimate = _estimate(view, before)
        if len(view.parts) or isinstance(before, Queues):
            before = estimate.queues
        yield estimate


def opening_utilisation(views: Sequence[PeriodView]) -> Floats:
    """[machine, cell]: the highest load at which a queue opens, so that a first busy period is no habit."""
    load, capacity = sum(view.load_hours for view in views), sum(view.capacity_hours for view in views)
    return np.asarray(np.minimum(load / np.maximum(capacity, 1e-9), FULLEST_OPENING))


def flow_figures(estimates: Sequence[FlowTimes]) -> dict[str, float]:
    """Return `flow_hours`, the mean over jobs, and `wip_jobs`, the mean over time. Neither without jobs."""
    if not (jobs := sum(each.jobs.sum() for each in estimates)):
        return {}
    job_hours = sum(float((each.jobs * each.flow_hours).sum()) for each in estimates)
    return {
        "flow_hours": float(job_hours / jobs),
        "wip_jobs": job_hours / sum(each.shop_hours for each in estimates),
    }


def _estimate(view: PeriodView, before: Queues | Floats) -> FlowTimes:
    """`before` is the queues of the period before, or else the `opening_utilisation`."""
    plant, done, period = view.plant, view.operations, view.period
    hours, flow = float(shop_hours(plant)[period]), plant.settings.flow
    in_real_cell = view.plan.placement.real_cells[done.cell]
    at_home = in_real_cell & (done.cell == view.plan.family[period, done.part])
    visits = Visits.of(plant, period, done.step, 1 - flow.family_setup_saving * at_home)

    place = done.machine * view.copies.shape[1] + done.cell
    is_used = np.bincount(place, minlength=view.copies.size) > 0
    pool, onward = (np.cumsum(is_used) - 1)[place], np.flatnonzero(plant.steps.carried[done.step] > 0)
    work = PoolWork.of(plant, visits, pool, int(is_used.sum()))
    streams = Streams(pool[onward - 1], pool[onward], visits.jobs[onward])
    queues = _queues(view, np.flatnonzero(is_used), work, streams, hours, before)

    filling = (1 / visits.turns - 1 / visits.jobs) * hours / 2  # until a cycle's load is complete
    step_hours = filling + queues.waiting_hours[pool] + visits.hours
    crosses, travels = done.cell[onward] != done.cell[onward - 1], streams.origin != streams.target
    step_hours[onward] += travels * np.where(crosses, flow.intercell_minutes, flow.intracell_minutes) / 60
    step_hours[onward] -= (travels & ~crosses & in_real_cell[onward]) * _overlap(visits, onward)

    jobs = plant.trips[period].copy()  # a part that only subcontractors make has no visit
    jobs[done.part] = visits.jobs
    inside = total_by(done.part, step_hours, len(jobs))[view.parts]
    outside = outside_hours(plant)[view.plan.route[period, view.parts]]
    return FlowTimes(period, hours, jobs[view.parts], inside + outside, queues)


def _queues(
    view: PeriodView, places: Ints, work: PoolWork, streams: Streams, hours: float, before: Queues | Floats
) -> Queues:
    """Hours above capacity are paid for as overload, so they are worked as overtime and the pool is full."""
    machine, cell = np.divmod(places, view.copies.shape[1])
    capacity, copies = view.capacity_hours[machine, cell], np.maximum(view.copies[machine, cell], 1)
    load = np.where(capacity > 0, work.hours / (copies * hours), work.hours > 0) * np.isfinite(capacity)
    utilisation = np.where(load < FULL, load, 1)
    of_new_jobs = variability(view.plant, "arrival_variability")
    arrivals = arrival_variability(work, copies, utilisation, streams, of_new_jobs)
    scale = wait_scale(work, copies, utilisation, arrivals) * (utilisation > 0)
    if isinstance(before, Queues):
        start = _left_by(before, view)[machine, cell]
    else:
        opening = np.minimum(utilisation, before[machine, cell])
        start = steady_wait(wait_scale(work, copies, opening, arrivals), opening)
    mean, last = waits_during(scale, utilisation, start, hours)
    return Queues(machine, cell, work.jobs, mean, last, utilisation < 1)


def _left_by(before: Queues, view: PeriodView) -> Floats:
    """[machine, cell]: the waits that a period inherits. A new pool takes over its type's mean."""
    machines, cells = view.copies.shape
    waited = total_by(before.machine, before.jobs * before.last_waiting_hours, machines)
    of_type = waited / np.maximum(total_by(before.machine, before.jobs, machines), 1)
    waits = np.repeat(of_type[:, None], cells, axis=1)
    waits[before.machine, before.cell] = before.last_waiting_hours
    return waits


def _overlap(visits: Visits, onward: Ints) -> Floats:
    """Return the hours that a lot gains if those steps start before the ones before them end.

    A step starts once the first transfer batch is there, and late enough never to run out of pieces.
    """
    ahead = 1 - 1 / np.minimum(visits.transfer_batches[onward - 1], visits.transfer_batches[onward])
    second = visits.setup_hours[onward] + ahead * visits.run_hours[onward]
    return np.minimum(ahead * visits.run_hours[onward - 1], second)
