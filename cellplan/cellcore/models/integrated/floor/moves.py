"""The moves on a floor that also reroute.

The floor's own annealing moves a copy with its operations. The moves here also reroute those, and so can
join and split pools of copies, buy a copy, and find changes that pay only once parts take other routes.
"""

from cellplan.cellcore.models.integrated.floor.routes import (
    FloorData,
    FloorState,
    follow_period,
    price_period,
)
from cellplan.cellcore.models.integrated.rerouting import (
    keep_routes,
    reroute_visitors,
    restore_routes,
)
from cellplan.cellcore.models.integrated.routing import (
    count_imbalance,
)
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.annealing import threshold
from cellplan.cellcore.search.compiled import kernel, subroutine
from cellplan.cellcore.search.floor.costs import reconfiguration_cost
from cellplan.cellcore.search.floor.edits import IMPOSSIBLE, Pick, position_of, turned, within_walls
from cellplan.cellcore.search.floor.moves import pick_block, position_beside, propose
from cellplan.cellcore.search.floor.state import (
    NO_CELL,
    Edits,
    Floor,
    Positions,
    Prices,
    Scratch,
)
from cellplan.cellcore.search.floor.sweeps import Sweep, apply_move, keep_move, keeps_rules, undo
from cellplan.cellcore.search.rng import Rng, randint, uniform

PURCHASES = 0.05
"""How often a move buys a copy, or changes the time of a purchase, where there are any for sale."""


@subroutine
def _propose_purchase(floor: Floor, data: FloorData, positions: Positions, edits: Edits, rng: Rng) -> int:
    """A copy that is for sale arrives in another period, or never."""
    periods, frozen = floor.periods, data.frozen_periods
    copy = data.spare[randint(rng, len(data.spare))]
    arrives, arrived = frozen + randint(rng, periods + 1 - frozen), 0
    while arrived < periods and positions.cell[arrived, copy] == NONE:
        arrived += 1
    if uniform(rng) < 0.5:
        arrives = frozen if arrived == periods else periods
    if arrives < periods:
        arrives = floor.stage[arrives, 0]
    if arrived < frozen or arrives == arrived:
        return IMPOSSIBLE
    x, y, turn, cell = 0.0, 0.0, 0.0, NONE
    if arrives < arrived < periods:
        x, y, turn, cell = position_of(floor, positions, arrived, copy)
    elif arrives < arrived:
        other = pick_block(positions, arrives, floor.blocks, rng)
        if floor.hall.turns[copy] and uniform(rng) < 0.5:
            turn = turned(floor, copy, turn)
        x, y = position_beside(floor, positions, Pick(copy, other, arrives, arrives, arrives), turn, rng)
        x, y = within_walls(floor, copy, x, y, turn)
        cell = positions.cell[arrives, other]
        if cell < 0 or data.home[copy] == NO_CELL or uniform(rng) < 0.1:
            cell = data.home[copy] or randint(rng, floor.cells)
    for edit, period in enumerate(range(min(arrives, arrived), max(arrives, arrived))):
        edits.period[edit], edits.block[edit], edits.cell[edit] = period, copy, cell
        edits.x[edit], edits.y[edit], edits.turn[edit] = x, y, turn
    return abs(arrives - arrived)


@subroutine
def _rerouted_change(
    floor: Floor, data: FloorData, state: FloorState, positions: Positions, edits: Edits, count: int
) -> float:
    """Reroute the orders that visit the copies just moved, and return the change in the running cost."""
    workload, routing, change = data.workload, state.routing, 0.0
    for period in range(edits.period[0], edits.period[count - 1] + 1):
        change -= state.old_cost[period]
        if not follow_period(floor, data, state, positions, period):
            return float("inf")
        for edit in range(count):
            if edits.period[edit] == period:
                reroute_visitors(workload, routing, state.router, period, floor.machine[edits.block[edit]])
        count_imbalance(workload, routing, period)
        change += routing.running_cost[period]
    return change


@kernel
def move_and_reroute(
    floor: Floor,
    data: FloorData,
    state: FloorState,
    prices: Prices,
    positions: Positions,
    scratch: Scratch,
    sweep: Sweep,
    gain_estimate: float,
) -> None:
    """Anneal with moves that reroute. Call it between two `follow_floor`s, and after `total_violation`.

    `gain_estimate` is what rerouting may well gain on one edit. A move that loses far more is not tried.
    """
    workload, routing, router, edits = data.workload, state.routing, state.router, scratch.edits
    until = routing.tally[0].iterations + sweep.iterations
    reconfiguration = reconfiguration_cost(floor, positions, data.purchase_cost)
    for period in range(floor.periods):
        state.old_cost[period] = routing.running_cost[period]
    while routing.tally[0].iterations < until:
        buying = len(data.spare) > 0 and uniform(router.rng) < PURCHASES
        if buying:
            count = _propose_purchase(floor, data, positions, edits, router.rng)
        else:
            count = propose(floor, positions, scratch, router.rng)
        routing.tally[0].iterations += 10 * (1 + max(0, count))
        if count <= 0:
            continue
        limit = threshold(router.rng, sweep.temperature)
        guess = apply_move(floor, prices, positions, scratch, count)
        promising = buying or guess <= limit + threshold(router.rng, gain_estimate * count)
        if not (promising and keeps_rules(floor, positions, scratch, count)):
            undo(floor, positions, edits, count)
            continue
        now = reconfiguration_cost(floor, positions, data.purchase_cost)
        if now - reconfiguration + _rerouted_change(floor, data, state, positions, edits, count) <= limit:
            keep_routes(router)
            keep_move(floor, scratch, count)
            reconfiguration = now
            for period in range(edits.period[0], edits.period[count - 1] + 1):
                state.old_cost[period] = routing.running_cost[period]
                price_period(floor, data, state, prices, period)
        else:  # this leaves the routing's sums wrong, but every use of them recounts the period first
            restore_routes(workload, routing, router)
            undo(floor, positions, edits, count)
