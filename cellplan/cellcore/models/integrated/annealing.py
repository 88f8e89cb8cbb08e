"""The inner loop: simulated annealing over where the copies stand and how the jobs are routed.

A change of cells is judged in up to three stages, each dearer than the last: a guess from the pulls, the
true cost with all work carried along, and the true cost with that work rerouted. A change often pays only
after rerouting, so one that looks somewhat bad still goes on, as often as the effort allows.
"""

import math
from typing import NamedTuple

import numpy as np

from cellplan.cellcore.arrays import Floats, Ints
from cellplan.cellcore.models.integrated.jobs import Jobs
from cellplan.cellcore.models.integrated.proposals import (
    propose_purchase,
    propose_regrouping,
    propose_shift,
    propose_stand_in,
)
from cellplan.cellcore.models.integrated.rerouting import (
    Router,
    keep_routes,
    least_cost_nearby,
    lift,
    lift_changed,
    reroute,
    reroute_visitors,
    restore_routes,
    try_rerouting,
)
from cellplan.cellcore.models.integrated.stands import Fleet, Stands, keep_stands, put, undo_stands
from cellplan.cellcore.models.integrated.work import Work, carry, count_imbalance
from cellplan.cellcore.plan import NONE
from cellplan.cellcore.search.chance import below, tolerance, uniform
from cellplan.cellcore.search.compiled import inlined_subroutine, kernel, merged_subroutine, subroutine
from cellplan.cellcore.search.threads import unshared_zeros

SHIFT, REGROUPING, STAND_IN, PURCHASE, REROUTING = KINDS = range(5)
"""The kinds of step. Each gets its share of the effort, whatever one such step costs."""

_EFFORT_OF_A_STAND = 3
_CLOSER_LOOKS_SHARE = 0.4


class Tuning(NamedTuple):
    shares: Floats  # [kind]
    stake: Floats  # [period, machine]: about the most that rerouting a copy's work could gain
    job_coolness: float  # a job's temperature over a copy's, as a job's costs are smaller
    fuss_cost: float
    has_rows: bool


class Annealer(NamedTuple):
    stands: Stands
    work: Work
    router: Router
    spent: Floats  # [kind]
    hope: Floats  # [kind]: the share of the stake that rerouting is given the chance to gain


def new_annealer(stands: Stands, work: Work, router: Router) -> Annealer:
    spent, hope = unshared_zeros((2, len(KINDS)))
    hope += 0.02
    return Annealer(stands, work, router, spent, hope)


@kernel
def anneal(
    jobs: Jobs,
    fleet: Fleet,
    tuning: Tuning,
    annealer: Annealer,
    temperature: tuple[float, float],
    effort: int,
) -> None:
    """Spend that much effort, while the temperature falls geometrically from the first to the second."""
    _, work, router, spent, _ = annealer
    began = work.tally[0].effort
    while work.tally[0].effort - began < effort:
        progress = (work.tally[0].effort - began) / effort
        heat = temperature[0] * (temperature[1] / temperature[0]) ** progress if temperature[0] > 0 else 0.0
        kind = SHIFT
        for other in range(len(tuning.shares)):
            if (
                tuning.shares[kind] == 0
                or spent[other] * tuning.shares[kind] < spent[kind] * tuning.shares[other]
            ):
                kind = other
        before = work.tally[0].effort
        while work.tally[0].effort - before < 400:
            if kind == REROUTING:
                job = jobs.choosy[below(router.stream, len(jobs.choosy))]
                try_rerouting(
                    jobs, work, router, job, heat * tuning.job_coolness, below(router.stream, 8) == 0
                )
            else:
                _try_change(jobs, fleet, tuning, annealer, kind, heat)
        spent[kind] += work.tally[0].effort - before


@inlined_subroutine
def _cost(tuning: Tuning, stands: Stands, work: Work) -> float:
    return float(stands.tally[0].cost + tuning.fuss_cost * stands.tally[0].fuss + work.tally[0].cost)


@merged_subroutine
def _try_change(jobs: Jobs, fleet: Fleet, tuning: Tuning, annealer: Annealer, kind: int, heat: float) -> None:
    stands, work, router, _, hope = annealer
    breaches, began = stands.tally[0].breaches, work.tally[0].effort
    bar = _cost(tuning, stands, work) + tolerance(router.stream, heat) + 1e-3 * tuning.fuss_cost
    if kind == SHIFT:
        propose_shift(jobs, fleet, stands, router.stream)
    elif kind == REGROUPING:
        propose_regrouping(jobs, fleet, stands, work, router.stream)
        work.tally[0].effort += len(fleet.movable)
    elif kind == STAND_IN:
        propose_stand_in(fleet, stands, router.stream)
    else:
        propose_purchase(jobs, fleet, stands, router.stream)
    work.tally[0].effort += 8 + _EFFORT_OF_A_STAND * stands.tally[0].changes
    if stands.tally[0].changes == 0 or stands.tally[0].breaches > breaches:
        undo_stands(fleet, stands)
        return
    if stands.tally[0].breaches < breaches:
        bar = np.inf
    guess, stake = _guess(jobs, fleet, tuning, stands, work)
    # A heavy tail, so that no change is for ever too bad to get a closer look.
    allowance = stake * hope[kind] * (1 / (1 - uniform(router.stream)) - 1)
    if kind == PURCHASE:
        allowance = np.inf
    elif kind == STAND_IN:
        guess, allowance = 0.0, 0.0
    closer_look = 0
    if kind != REGROUPING and _cost(tuning, stands, work) + guess > bar + allowance:
        undo_stands(fleet, stands)
    else:
        closer_look = _judge(jobs, fleet, tuning, annealer, bar, np.inf if kind == STAND_IN else allowance)
    surplus = _CLOSER_LOOKS_SHARE * (work.tally[0].effort - began) - closer_look
    hope[kind] = min(2.0, max(1e-4, hope[kind] * math.exp(surplus * 2e-6)))


@inlined_subroutine
def _guess(jobs: Jobs, fleet: Fleet, tuning: Tuning, stands: Stands, work: Work) -> tuple[float, float]:
    """The change in handling if each copy moved alone, and the stake of all that move."""
    guess = stake = 0.0
    for place in range(stands.tally[0].changes):
        period, copy, source = (
            stands.change[place].period,
            stands.change[place].copy,
            stands.change[place].source,
        )
        target = stands.cell[period, copy]
        stake += tuning.stake[period, fleet.copy[copy].machine]
        if source == NONE or target == NONE:
            continue
        guess += work.pull[period, copy, source] - work.pull[period, copy, target]
        for cell in range(fleet.cells if tuning.has_rows else 0):
            guess += work.pull[period, copy, cell] * (
                jobs.distance[target, cell] - jobs.distance[source, cell]
            )
    return guess, stake


@subroutine
def _judge(jobs: Jobs, fleet: Fleet, tuning: Tuning, annealer: Annealer, bar: float, allowance: float) -> int:
    """Keep the proposal if its true cost passes the bar, or else undo it. Gives the effort of rerouting."""
    stands, work, router, _, _ = annealer
    routed = _follow_stands(jobs, fleet, stands, work, router)
    began, cost = work.tally[0].effort, _cost(tuning, stands, work)
    if routed and bar < cost <= bar + allowance:
        _reroute_touched(jobs, fleet, stands, work, router)
    if routed and _cost(tuning, stands, work) <= bar:
        keep_routes(router)
        keep_stands(stands)
    else:
        _undo(jobs, fleet, stands, work, router)
    return int(work.tally[0].effort - began) if bar < cost <= bar + allowance else 0


@inlined_subroutine
def _follow_stands(jobs: Jobs, fleet: Fleet, stands: Stands, work: Work, router: Router) -> bool:
    """Bring the work to where the copies now stand. False if a job is left with no machine."""
    for place in range(stands.tally[0].changes):
        change = stands.change[place]
        if stands.cell[change.period, change.copy] == NONE:
            row = jobs.machine[change.period, fleet.copy[change.copy].machine]
            for visit in range(row.first_visit, row.end_visit):
                if work.copy[jobs.visits[visit]] == change.copy:
                    lift(jobs, work, router, jobs.operation[jobs.visits[visit]].job)
    for place in range(stands.tally[0].changes):
        change = stands.change[place]
        target = stands.cell[change.period, change.copy]
        if target != change.source:
            carry(jobs, work, change.period, fleet.copy[change.copy].machine, change.copy, target)
    for place in range(router.lifted[0]):
        if not reroute(jobs, work, router, router.lifted[place + 1], 0.0):
            return False
    _count_imbalances(jobs, stands, work)
    return True


@subroutine
def _count_imbalances(jobs: Jobs, stands: Stands, work: Work) -> None:
    if jobs.imbalance_cost == 0:
        return
    first, last = len(stands.period), 0
    for place in range(stands.tally[0].changes):
        first, last = min(first, stands.change[place].period), max(last, stands.change[place].period)
    for period in range(first, last + 1):
        count_imbalance(jobs, work, period)


@subroutine
def _reroute_touched(jobs: Jobs, fleet: Fleet, stands: Stands, work: Work, router: Router) -> None:
    for place in range(stands.tally[0].changes):
        change = stands.change[place]
        reroute_visitors(jobs, work, router, change.period, fleet.copy[change.copy].machine)
    _count_imbalances(jobs, stands, work)


@subroutine
def _undo(jobs: Jobs, fleet: Fleet, stands: Stands, work: Work, router: Router) -> None:
    lift_changed(jobs, work, router)
    for place in range(stands.tally[0].changes):
        change = stands.change[place]
        if work.cell[change.period, change.copy] != change.source:
            carry(jobs, work, change.period, fleet.copy[change.copy].machine, change.copy, change.source)
    restore_routes(jobs, work, router)
    _count_imbalances(jobs, stands, work)
    undo_stands(fleet, stands)


@kernel
def cost_of_edit(jobs: Jobs, fleet: Fleet, annealer: Annealer, period: int, cell: Ints) -> float:
    """How much more the period would cost to run with the copies in those cells. Nothing is kept."""
    stands, work, router, _, _ = annealer
    before, after = work.tally[0].cost, np.inf
    for copy in range(len(cell)):
        put(fleet, stands, period, copy, cell[copy])
    if _follow_stands(jobs, fleet, stands, work, router):
        for _pass in range(3):
            after = min(after, work.tally[0].cost)
            _reroute_touched(jobs, fleet, stands, work, router)
        after = min(after, least_cost_nearby(jobs, work, router, period))
    _undo(jobs, fleet, stands, work, router)
    return float(after - before)
