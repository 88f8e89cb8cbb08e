"""The costs of the stretch search, and the copies that follow a shift of work.

Capacities and cell sizes are soft, as in an augmented Lagrangian: each has a price, and a quadratic penalty
that stiffens as the run cools. A step may be done in a cell that lacks its machine, at the cost of a detour.
"""

import numpy as np

from cellplan.cellcore.models.integrated.stretches.state import Stretches
from cellplan.cellcore.search.compiled import inlined_subroutine, subroutine

POOL_PRICE_STEP, SIZE_PRICE_STEP = 0.2, 0.12
SHORTFALL = 0.1
"""The cost of each machine that a cell lacks to its least size, in the stiffness of a pool."""


@inlined_subroutine
def pool_cost(state: Stretches, machine: int, cell: int, copies: int, sign: float) -> float:
    """Return a pool's cost with that many copies, and with the shifted work added (1), taken (-1) or not."""
    pool, row, shift = state.pool[machine, cell], state.machine[machine], state.shift[machine]
    stiffness = state.tally[0].pool_stiffness
    pull = max(0.0, stiffness * (pool.load + sign * shift.load - copies) + pool.price)
    capped = min(pull, row.overload_cost)
    cost = capped * (pull - capped / 2) * (1 / stiffness) + row.move_cost * max(0, pool.today - copies)
    if copies == 0:
        cost += state.tally[0].detour_factor * (pool.detour + sign * shift.detour)
    for tie in range(row.first_tie, row.end_tie):
        # It counts the copies that would have to leave, so that each one that does is a gain.
        others = state.pool[state.tie[tie].machine, cell].copies
        alone = (copies + others) * (copies * others == 0)
        cost += stiffness * (alone if state.tie[tie].together else min(copies, others))
    return float(cost)


@inlined_subroutine
def size_cost(state: Stretches, cell: int, copies: int) -> float:
    stiffness = state.tally[0].size_stiffness
    pull = max(0.0, stiffness * (copies - state.max_machines) + state.size[cell].price)
    short = max(0, min(state.min_machines - copies, copies if state.may_be_empty else state.min_machines))
    return float(pull * pull * (0.5 / stiffness) + SHORTFALL * state.tally[0].pool_stiffness * short)


@inlined_subroutine
def purchase_cost(state: Stretches, machine: int, used: int) -> float:
    row = state.machine[machine]
    return float(row.purchase_cost * max(0, used - row.owned)) if row.least <= used <= row.most else np.inf


@inlined_subroutine
def price_shift(state: Stretches, source: int, target: int, hopeless: float) -> float:
    """Return the cost of the proposed shift of work, with each type's copies following it where that pays.

    It is infinite if the first few types already cost more than `hopeless`.
    """
    source_size, target_size = int(state.size[source].copies), int(state.size[target].copies)
    change = 0.0
    for machine in state.touched[: state.tally[0].touched]:
        shift, used = state.shift[machine], int(state.machine[machine].used)
        here, there = int(state.pool[machine, source].copies), int(state.pool[machine, target].copies)
        change -= pool_cost(state, machine, source, here, 0.0) + pool_cost(state, machine, target, there, 0.0)
        cost_here = pool_cost(state, machine, source, here, -1.0)
        cost_there = pool_cost(state, machine, target, there, 1.0)
        way = 1 if shift.load >= 0 else -1
        for _ in range(1 + int(abs(shift.load)) if state.copies_follow else 0):
            next_here = pool_cost(state, machine, source, here - way, -1.0) if here >= way else np.inf
            next_there = pool_cost(state, machine, target, there + way, 1.0) if there >= -way else np.inf
            leaving = next_here - cost_here + size_cost(state, source, source_size - way)
            leaving -= size_cost(state, source, source_size)
            coming = next_there - cost_there + size_cost(state, target, target_size + way)
            coming -= size_cost(state, target, target_size)
            # Of equal choices, the one with the fewest copies wins.
            bought, tie = purchase_cost(state, machine, used), 1e-9 * state.copy_worth * way
            only_leaving = leaving - tie + purchase_cost(state, machine, used - way) - bought
            only_coming = coming + tie + purchase_cost(state, machine, used + way) - bought
            best = min(only_leaving, only_coming, leaving + coming)
            if best >= 0:
                break
            if best != only_coming:
                here, used, source_size, cost_here = here - way, used - way, source_size - way, next_here
            if best != only_leaving or best == only_coming:
                there, used, target_size, cost_there = there + way, used + way, target_size + way, next_there
            change += purchase_cost(state, machine, used) - bought
        change += cost_here + cost_there
        shift.source, shift.target = here, there
        state.tally[0].iterations += 2
        if change > hopeless:
            return np.inf
    for cell, size in ((source, source_size), (target, target_size)):
        change += size_cost(state, cell, size) - size_cost(state, cell, state.size[cell].copies)
    return change


@inlined_subroutine
def add_copies(state: Stretches, machine: int, cell: int, copies: int) -> None:
    state.pool[machine, cell].copies += copies
    state.size[cell].copies += copies
    state.machine[machine].used += copies


@subroutine
def adjust_prices(state: Stretches) -> None:
    """Raise the prices of overloaded pools and overfull cells, and lower the others."""
    tally = state.tally[0]
    for size in state.size:
        excess = size.copies - state.max_machines
        size.price = max(0.0, size.price + SIZE_PRICE_STEP * tally.size_stiffness * excess)
    for machine in range(len(state.machine)):
        for pool in state.pool[machine]:
            price = pool.price + POOL_PRICE_STEP * tally.pool_stiffness * (pool.load - pool.copies)
            pool.price = min(state.machine[machine].overload_cost, max(0.0, price))
    tally.iterations += state.pool.size // 16
