"""The kernels that keep the routing of jobs in step with a floor.

The floor's own annealing moves copies with their work. The moves here also reroute that work, and so can
join and split pools of copies, buy a copy, and find changes that pay only once parts go another way.
"""

from typing import NamedTuple

from cellplan.cellcore.arrays import Floats, Ints
from cellplan.cellcore.floor.annealing import Sweep, keep_strain, keeps_rules, make, undo
from cellplan.cellcore.floor.costs import has_moved
from cellplan.cellcore.floor.edits import IMPOSSIBLE, Pick
from cellplan.cellcore.floor.moves import pick_block, propose, spot_beside
from cellplan.cellcore.floor.state import NO_CELL, TICKS, Floor, Prices, Scratch, Spots
from cellplan.cellcore.models.integrated.jobs import Jobs
from cellplan.cellcore.models.integrated.rerouting import (
    Router,
    keep_routes,
    lift,
    lift_changed,
    reroute,
    reroute_visitors,
    restore_routes,
    try_rerouting,
)
from cellplan.cellcore.models.integrated.work import Work, count_imbalance, count_job
from cellplan.cellcore.plan import NONE
from cellplan.cellcore.search.chance import below, tolerance, uniform
from cellplan.cellcore.search.compiled import inlined_subroutine, kernel, subroutine

PURCHASES = 0.05
"""How often a move buys a copy, or changes the time of a purchase, where there are any for sale."""


class Workload(NamedTuple):
    """What is the same for every layout."""

    jobs: Jobs
    first_job: Ints  # [period + 1]
    spare: Ints  # the copies that are for sale
    purchase_cost: Floats  # [copy]
    home: Ints  # [copy]: NO_CELL if it is shared, else 0
    frozen_periods: int


class Routing(NamedTuple):
    work: Work
    router: Router
    leader: Ints  # [copy], scratch: the first copy of its pool
    pool_size: Ints  # [copy], scratch
    old_cost: Floats  # [period], scratch


@inlined_subroutine
def _find_pools(floor: Floor, routing: Routing, period: int) -> None:
    cell, leader, size = routing.work.cell[period], routing.leader, routing.pool_size
    for copy in range(floor.copies):
        leader[copy], size[copy], twin = copy, 0, copy - 1
        while twin >= 0 and floor.machine[twin] == floor.machine[copy]:
            leader[copy] = twin if cell[twin] == cell[copy] else leader[copy]
            twin -= 1
        size[leader[copy]] += 1


@subroutine
def _spread(routing: Routing, totals: Floats) -> None:
    """Shares out what stands at two pools' leaders among all their pairs of copies."""
    leader, size = routing.leader, routing.pool_size
    for copy in range(len(leader) - 1, -1, -1):
        for other in range(len(leader) - 1, -1, -1):
            totals[copy, other] = totals[leader[copy], leader[other]] / (
                size[leader[copy]] * size[leader[other]]
            )


@subroutine
def _follow(floor: Floor, workload: Workload, routing: Routing, spots: Spots, period: int) -> bool:
    """Counts the period anew for where its copies now stand. False if a job is left with no machine."""
    jobs, work, router, leader = workload.jobs, routing.work, routing.router, routing.leader
    first, end = workload.first_job[period], workload.first_job[period + 1]
    for copy in range(floor.copies):
        cell, row = spots.cell[period, copy], jobs.machine[period, floor.machine[copy]]
        for visit in range(row.first_visit, row.end_visit if cell == NONE else 0):
            if work.copy[jobs.visits[visit]] == copy:
                lift(jobs, work, router, jobs.operation[jobs.visits[visit]].job)
        work.cell[period, copy] = jobs.shared_cell if cell == NO_CELL else cell
    for copy in range(floor.copies):
        pool = work.pool[period, floor.machine[copy], work.cell[period, copy]]
        pool.load, pool.copies = 0.0, 0
    _find_pools(floor, routing, period)
    xs, ys, span = spots.x[period], spots.y[period], work.span[period]
    span[:] = 0.0
    for copy in range(floor.copies):
        work.pool[period, floor.machine[copy], work.cell[period, copy]].copies += (
            work.cell[period, copy] != NONE
        )
        for other in range(floor.copies):
            span[leader[copy], leader[other]] += (abs(xs[copy] - xs[other]) + abs(ys[copy] - ys[other])) * (
                1 / TICKS
            )
    _spread(routing, span)
    work.running_cost[period] = work.imbalance[period] = work.tally[0].cost = 0.0
    work.tally[0].effort += floor.copies**2 // 4
    for job in range(first, end):
        if work.option[job] != NONE:
            count_job(jobs, work, job, 1.0)
    for job in range(first, end):
        if work.option[job] == NONE and not reroute(jobs, work, router, job, 0.0):
            return False
    count_imbalance(jobs, work, period)
    return True


@subroutine
def _price(floor: Floor, workload: Workload, routing: Routing, prices: Prices, period: int) -> None:
    jobs, work, leader = workload.jobs, routing.work, routing.leader
    intracell, intercell = prices.intracell[period], prices.intercell[period]
    intracell[:], intercell[:] = 0.0, 0.0
    _find_pools(floor, routing, period)
    for job in range(workload.first_job[period], workload.first_job[period + 1]):
        option = jobs.option[work.option[job]]
        for operation in range(option.first_operation + 1, option.end_operation):
            one, other = leader[work.copy[operation - 1]], leader[work.copy[operation]]
            if one != other:
                intracell[one, other] = intracell[other, one] = (
                    intracell[one, other] + jobs.job[job].intracell
                )
                intercell[one, other] = intercell[other, one] = (
                    intercell[one, other] + jobs.job[job].intercell
                )
    _spread(routing, intracell)
    _spread(routing, intercell)
    for copy in range(floor.copies):
        machine, cell = floor.machine[copy], work.cell[period, copy]
        pool, capacity = work.pool[period, machine, cell], jobs.machine[period, machine].capacity
        prices.utilisation[period, copy] = 0.0 if cell == NONE else pool.load / (pool.copies * capacity)


@subroutine
def _standing_cost(floor: Floor, workload: Workload, prices: Prices, spots: Spots) -> float:
    """Moves and purchases."""
    cost = 0.0
    for copy in range(floor.copies):
        cost += workload.purchase_cost[copy] * (spots.cell[floor.periods - 1, copy] != NONE)
        for period in range(floor.periods):
            cost += prices.move[period, copy] * has_moved(spots, period, copy)
    return cost


@kernel
def follow_floor(
    floor: Floor, workload: Workload, routing: Routing, prices: Prices, spots: Spots, sweep: Sweep
) -> float:
    """Reroutes every job once, and others at random for that effort. Gives the cost, and sets the prices."""
    jobs, work, router = workload.jobs, routing.work, routing.router
    for period in range(floor.periods):
        if not _follow(floor, workload, routing, spots, period):
            return float("inf")
    keep_routes(router)
    until = work.tally[0].effort + sweep.effort
    while len(jobs.choosy) and work.tally[0].effort < until:
        job = jobs.choosy[below(router.stream, len(jobs.choosy))]
        try_rerouting(jobs, work, router, job, sweep.temperature, below(router.stream, 8) == 0)
    for job in jobs.choosy:
        try_rerouting(jobs, work, router, job, 0.0, False)
    cost = _standing_cost(floor, workload, prices, spots)
    for period in range(floor.periods):
        _price(floor, workload, routing, prices, period)
        cost += work.running_cost[period]
    return cost


@subroutine
def _propose_purchase(
    floor: Floor, workload: Workload, spots: Spots, scratch: Scratch, router: Router
) -> int:
    """A copy that is for sale arrives in another period, or never."""
    stream, edits, periods, frozen = router.stream, scratch.edits, floor.periods, workload.frozen_periods
    copy = workload.spare[below(stream, len(workload.spare))]
    arrives, arrived = frozen + below(stream, periods + 1 - frozen), 0
    while arrived < periods and spots.cell[arrived, copy] == NONE:
        arrived += 1
    if uniform(stream) < 0.5:
        arrives = frozen if arrived == periods else periods
    if arrived < frozen or arrives == arrived:
        return IMPOSSIBLE
    x, y, cell = 0.0, 0.0, NONE
    if arrives < arrived < periods:
        x, y, cell = spots.x[arrived, copy], spots.y[arrived, copy], spots.cell[arrived, copy]
    elif arrives < arrived:
        other = pick_block(spots, arrives, floor.blocks, stream)
        x, y = spot_beside(floor, spots, Pick(copy, other, arrives, arrives, arrives), stream)
        x = min(max(x, floor.half_width[copy]), floor.width - floor.half_width[copy])
        y = min(max(y, floor.half_depth[copy]), floor.depth - floor.half_depth[copy])
        cell = spots.cell[arrives, other]
        if cell < 0 or workload.home[copy] == NO_CELL or uniform(stream) < 0.1:
            cell = workload.home[copy] or below(stream, floor.cells)
    for edit, period in enumerate(range(min(arrives, arrived), max(arrives, arrived))):
        edits.period[edit], edits.block[edit], edits.cell[edit] = period, copy, cell
        edits.x[edit], edits.y[edit] = x, y
    return abs(arrives - arrived)


@subroutine
def _rerouted_change(
    floor: Floor, workload: Workload, routing: Routing, spots: Spots, scratch: Scratch, count: int
) -> float:
    """What a move that has been made adds to the running cost, once the work of its copies is rerouted."""
    edits, work, change = scratch.edits, routing.work, 0.0
    for period in range(edits.period[0], edits.period[count - 1] + 1):
        change -= routing.old_cost[period]
        if not _follow(floor, workload, routing, spots, period):
            return float("inf")
        for edit in range(count):
            if edits.period[edit] == period:
                reroute_visitors(
                    workload.jobs, work, routing.router, period, floor.machine[edits.block[edit]]
                )
        count_imbalance(workload.jobs, work, period)
        change += work.running_cost[period]
    return change


@kernel
def move_and_reroute(
    floor: Floor,
    workload: Workload,
    routing: Routing,
    prices: Prices,
    spots: Spots,
    scratch: Scratch,
    sweep: Sweep,
    hope: float,
) -> None:
    """Between two calls of `follow_floor`, and with `scratch.strain` up to date.

    `hope` is what rerouting may well gain on one edit. A move that looks far worse than that is not tried.
    """
    jobs, work, router, edits = workload.jobs, routing.work, routing.router, scratch.edits
    until, standing = work.tally[0].effort + sweep.effort, _standing_cost(floor, workload, prices, spots)
    for period in range(floor.periods):
        routing.old_cost[period] = work.running_cost[period]
    while work.tally[0].effort < until:
        buying = len(workload.spare) > 0 and uniform(router.stream) < PURCHASES
        if buying:
            count = _propose_purchase(floor, workload, spots, scratch, router)
        else:
            count = propose(floor, spots, scratch, router.stream)
        work.tally[0].effort += 10 * (1 + max(0, count))
        if count <= 0:
            continue
        bar, guess = tolerance(router.stream, sweep.temperature), make(prices, spots, scratch, count)
        hopeful = buying or guess <= bar + tolerance(router.stream, hope * count)
        if not (hopeful and keeps_rules(floor, spots, scratch, count)):
            undo(spots, edits, count)
            continue
        now = _standing_cost(floor, workload, prices, spots)
        if now - standing + _rerouted_change(floor, workload, routing, spots, scratch, count) <= bar:
            keep_routes(router)
            keep_strain(floor, scratch, count)
            standing = now
            for period in range(edits.period[0], edits.period[count - 1] + 1):
                routing.old_cost[period] = work.running_cost[period]
                _price(floor, workload, routing, prices, period)
        else:  # this leaves the work's sums wrong, but every use of them counts the period anew
            lift_changed(jobs, work, router)
            restore_routes(jobs, work, router)
            undo(spots, edits, count)
