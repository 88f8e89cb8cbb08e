"""The annealing sweep of the integrated model: changes to the machines' cells, and to the orders' routes.

A change of cells passes up to three tests, each slower than the last: an estimate from the affinities, the
true cost with each copy keeping its operations, and the true cost after rerouting those operations. Many
changes pay only after rerouting, so one that looks somewhat worse still goes on to the next test.
"""

import math
from typing import NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.models.integrated.assignment import (
    Assignment,
    find_copy,
    keep_assignment,
    put,
    undo_assignment,
)
from cellplan.cellcore.models.integrated.equipment import Equipment
from cellplan.cellcore.models.integrated.moves import (
    Proposer,
    propose_copy_swap,
    propose_purchase,
    propose_refund,
    propose_regrouping,
    propose_shift,
)
from cellplan.cellcore.models.integrated.rerouting import (
    Router,
    hand_over,
    keep_routes,
    reroute_stranded,
    reroute_visitors,
    restore_routes,
)
from cellplan.cellcore.models.integrated.route_moves import least_cost_nearby, try_next_rerouting
from cellplan.cellcore.models.integrated.routing import Routing, count_imbalance, overload_change, relocate
from cellplan.cellcore.models.integrated.workload import Workload
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.annealing import threshold
from cellplan.cellcore.search.compiled import inlined_subroutine, subroutine
from cellplan.cellcore.search.references import by_reference
from cellplan.cellcore.search.rng import uniform

SHIFT, REGROUPING, COPY_SWAP, PURCHASE, REROUTING = KINDS = range(5)
"""The kinds of move. Each gets its share of the iterations, however long one such move takes."""

ITERATIONS_A_SWEEP, ITERATIONS_A_CHANGE = 400, 3


@by_reference
class MoveMix(NamedTuple):
    shares: Floats  # [kind]
    least_sensitivity: float  # added to each type's, which is about the most that rerouting could gain
    order_temperature_ratio: float  # an order's costs are smaller than a copy's, and so is its temperature
    tie_break_cost: float
    has_rows: bool
    rerouting_share: float  # of the iterations spent on changes of cells, those for rerouting after them
    softening: float  # the softness of overload is this times the square of the temperature,
    most_softness: float  # up to this


class Annealer(NamedTuple):
    workload: Workload
    equipment: Equipment
    mix: MoveMix
    assignment: Assignment
    routing: Routing
    router: Router
    spent: Floats  # [kind], in iterations
    expected_gain: Floats  # [kind]: from rerouting, as a share of the sensitivity


@subroutine
def sweep(annealer: Annealer, temperature: float) -> int:
    """Try moves of the kind that is furthest behind its share."""
    workload, _, mix, _, routing, router, spent, _ = annealer
    kind, began = SHIFT, routing.tally[0].iterations
    for other in range(len(mix.shares)):
        if mix.shares[kind] == 0 or spent[other] * mix.shares[kind] < spent[kind] * mix.shares[other]:
            kind = other
    routing.tally[0].softness = workload.softness + min(mix.most_softness, mix.softening * temperature**2)
    while routing.tally[0].iterations - began < ITERATIONS_A_SWEEP:
        if kind == REROUTING:
            try_next_rerouting(workload, routing, router, temperature * mix.order_temperature_ratio)
        else:
            _try_change(annealer, kind, temperature)
    spent[kind] += routing.tally[0].iterations - began
    return int(routing.tally[0].iterations - began)


@inlined_subroutine
def _cost(annealer: Annealer) -> float:
    tally = annealer.assignment.tally[0]
    return float(tally.cost + annealer.mix.tie_break_cost * tally.tie_break + annealer.routing.tally[0].cost)


@inlined_subroutine
def _cost_without_penalty(annealer: Annealer) -> float:
    """Any change of cells or routes may mend a rule on the work, and no estimate foresees that."""
    return float(_cost(annealer) - annealer.routing.tally[0].penalty)


@subroutine
def _try_change(annealer: Annealer, kind: int, temperature: float) -> None:
    workload, equipment, mix, assignment, routing, router, _, expected_gain = annealer
    tally, rng = assignment.tally[0], router.rng
    violations, began = tally.violations, routing.tally[0].iterations
    cutoff = _cost(annealer) + threshold(rng, temperature) + 1e-3 * mix.tie_break_cost
    proposer = Proposer(workload, equipment, assignment, rng)
    if kind == SHIFT:
        propose_shift(proposer)
    elif kind == REGROUPING:
        propose_regrouping(proposer, routing.affinity)
        routing.tally[0].iterations += len(equipment.movable)
    elif kind == COPY_SWAP:
        propose_copy_swap(equipment, assignment, rng)
    else:
        propose_purchase(proposer)
    if tally.spent > equipment.most_spending and kind != COPY_SWAP:
        propose_refund(equipment, assignment, rng)
        routing.tally[0].iterations += len(equipment.copy) // 4
    routing.tally[0].iterations += 8 + ITERATIONS_A_CHANGE * tally.changes
    if tally.changes == 0 or tally.violations > violations:
        undo_assignment(equipment, assignment)
        return
    if tally.violations < violations:
        cutoff = np.inf
    share = uniform(rng) if kind == SHIFT else 0.0
    estimate, sensitivity = _estimate(annealer, share)
    # The allowance has a heavy tail, so that every change is sometimes rerouted.
    allowance = sensitivity * expected_gain[kind] * (1 / (1 - uniform(rng)) - 1)
    if kind == PURCHASE:
        allowance = np.inf
    elif kind == COPY_SWAP:
        estimate, allowance = 0.0, 0.0
    rerouting = 0
    if kind != REGROUPING and _cost_without_penalty(annealer) + estimate > cutoff + allowance:
        undo_assignment(equipment, assignment)
    else:
        rerouting = _keep_or_undo(annealer, cutoff, np.inf if kind == COPY_SWAP else allowance, share)
    surplus = mix.rerouting_share * (routing.tally[0].iterations - began) - rerouting
    expected_gain[kind] = min(2.0, max(1e-4, expected_gain[kind] * math.exp(surplus * 2e-6)))


@inlined_subroutine
def _leaves_its_work(routing: Routing, period: int, machine: int, cell: int, share: float) -> bool:
    """Whether a copy goes without its operations. For a random `share`, the larger its pool the likelier."""
    return bool(cell != NONE and share * routing.pool[period, machine, cell].copies > 1)


@inlined_subroutine
def _estimate(annealer: Annealer, share: float) -> tuple[float, float]:
    """Return the change in cost if each changed copy moved alone, and those copies' sensitivity."""
    workload, equipment, mix, assignment, routing, _, _, _ = annealer
    estimate = sensitivity = 0.0
    for change in assignment.change[: assignment.tally[0].changes]:
        period, copy, source = change.period, change.copy, change.source
        target, affinity = assignment.cell[period, copy], routing.affinity[period, copy]
        machine = equipment.copy[copy].machine
        sensitivity += workload.machine[period, machine].sensitivity + mix.least_sensitivity
        if _leaves_its_work(routing, period, machine, source, share):
            estimate += overload_change(workload, routing, period, machine, source, -1)
            estimate += overload_change(workload, routing, period, machine, target, 1)
        elif source != NONE and target != NONE:
            estimate += affinity[source] - affinity[target]
            for cell in range(equipment.cells if mix.has_rows else 0):
                estimate += affinity[cell] * (
                    workload.distance[target, cell] - workload.distance[source, cell]
                )
    return estimate, sensitivity


@subroutine
def _keep_or_undo(annealer: Annealer, cutoff: float, allowance: float, share: float) -> int:
    """Keep the proposal if its true cost is within the cutoff. Return the iterations spent on rerouting."""
    routed = _follow_assignment(annealer, share)
    began = annealer.routing.tally[0].iterations
    is_near = cutoff < _cost(annealer) and _cost_without_penalty(annealer) <= cutoff + allowance
    if routed and is_near:
        _reroute_touched(annealer)
    if routed and _cost(annealer) <= cutoff:
        keep_routes(annealer.router)
        keep_assignment(annealer.assignment)
    else:
        _undo(annealer)
    return int(annealer.routing.tally[0].iterations - began) if is_near else 0


@subroutine
def _follow_assignment(annealer: Annealer, share: float) -> bool:
    """Update the routing for the copies' new cells. Return False if an order is left with no machine."""
    workload, equipment, _, assignment, routing, router, _, _ = annealer
    changes = assignment.change[: assignment.tally[0].changes]
    for change in changes:
        if assignment.cell[change.period, change.copy] == NONE:
            machine = equipment.copy[change.copy].machine
            hand_over(workload, routing, router, change.period, machine, change.copy, NONE)
    for change in changes:
        target, machine = assignment.cell[change.period, change.copy], equipment.copy[change.copy].machine
        period, copy, row = change.period, change.copy, equipment.copy[change.copy]
        if routing.operations[period, copy] and _leaves_its_work(
            routing, period, machine, change.source, share
        ):
            heir = find_copy(assignment, period, change.source, row.first_copy, row.end_copy)
            if heir != NONE and routing.cell[period, heir] == change.source:
                hand_over(workload, routing, router, period, machine, copy, heir)
        if target != change.source:
            relocate(workload, routing, period, machine, copy, target)
    if not reroute_stranded(workload, routing, router):
        return False
    _count_imbalances(workload, assignment, routing)
    return True


@subroutine
def _count_imbalances(workload: Workload, assignment: Assignment, routing: Routing) -> None:
    first, last = len(assignment.period), 0
    for change in assignment.change[
        : assignment.tally[0].changes if workload.imbalance_cost or workload.penalty else 0
    ]:
        first, last = min(first, change.period), max(last, change.period)
    for period in range(first, last + 1):
        count_imbalance(workload, routing, period)


@subroutine
def _reroute_touched(annealer: Annealer) -> None:
    workload, equipment, _, assignment, routing, router, _, _ = annealer
    for change in assignment.change[: assignment.tally[0].changes]:
        reroute_visitors(workload, routing, router, change.period, equipment.copy[change.copy].machine)
    _count_imbalances(workload, assignment, routing)


@subroutine
def _undo(annealer: Annealer) -> None:
    workload, equipment, _, assignment, routing, router, _, _ = annealer
    for was_absent in (False, True):  # a copy that was bought goes only once its operations have left it
        for change in assignment.change[: assignment.tally[0].changes]:
            has_moved = routing.cell[change.period, change.copy] != change.source
            if has_moved and (change.source == NONE) == was_absent:
                machine = equipment.copy[change.copy].machine
                relocate(workload, routing, change.period, machine, change.copy, change.source)
        restore_routes(workload, routing, router)
    _count_imbalances(workload, assignment, routing)
    undo_assignment(equipment, assignment)


@subroutine
def price_edit(annealer: Annealer, period: int, cell: Ints) -> float:
    """Return how much more the period would cost to run with the copies in those cells, and undo the edit."""
    workload, equipment, _, assignment, routing, router, _, _ = annealer
    before, after = routing.tally[0].cost, np.inf
    for copy in range(len(cell)):
        put(equipment, assignment, period, copy, cell[copy])
    if _follow_assignment(annealer, 0.0):
        for _pass in range(3):
            after = min(after, routing.tally[0].cost)
            _reroute_touched(annealer)
        after = min(after, least_cost_nearby(workload, routing, router, period))
    _undo(annealer)
    return float(after - before)
