"""One period's traffic between units, and kernels that cost a grouping with parts on their best routes."""

from typing import NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints, distinct, offsets, owners, total_by
from cellplan.cellcore.models.routing.legs import route_legs
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.annealing import Epoch, accepts, run_sweeps
from cellplan.cellcore.search.cells.units import Units, can_move, can_swap, move
from cellplan.cellcore.search.compiled import inlined_subroutine, kernel, merged_subroutine, subroutine
from cellplan.cellcore.search.copying import copy_into
from cellplan.cellcore.search.rng import Rng, randint, uniform

SWAPS = 0.4
MOVES_A_UNIT = 4
"""In one sweep."""


class Traffic(NamedTuple):
    """A flow is a part with a choice of routes, or all the other parts' trips between two units."""

    first_route: Ints  # [flow + 1]
    base: Floats  # [route]: what no grouping changes
    first_leg: Ints  # [route + 1]
    leg: Ints  # [leg, 2]: two units, the lower first
    intercell: Floats  # [leg], for a unit of distance
    intracell: Floats
    first_flow: Ints  # [unit + 1]
    flow: Ints  # the flows that may visit the unit
    constant: float


class State(NamedTuple):
    cell: Ints  # [unit]
    sizes: Ints  # [cell]
    distance: Floats  # [cell, cell]
    cost: Floats  # [flow]
    trial: Floats  # [flow]


def build_traffic(plant: Plant, unit_of: Ints) -> Traffic:
    """For a `Plant.one_period`."""
    units, route_part, steps = unit_of.max() + 1, plant.routes.part, np.arange(len(plant.steps))
    route, machines, intercell, intracell = route_legs(plant, 0)
    ends = np.sort(unit_of[machines], axis=1)
    settled = (ends[:, 0] == ends[:, 1]) | (ends[:, 0] == NONE)
    base = total_by(plant.step_route, plant.breakdown_cost(0, steps), len(route_part))
    base += total_by(
        route, np.where(ends[:, 0] == ends[:, 1], intracell, intercell) * settled, len(route_part)
    )
    route, ends, intercell, intracell = (each[~settled] for each in (route, ends, intercell, intracell))

    has_choice = np.bincount(route_part) > 1
    chosen, routes = has_choice[route_part[route]], has_choice[route_part]
    codes, pair = np.unique(ends[~chosen] @ [units, 1], return_inverse=True)
    pairs = np.column_stack(np.divmod(codes, units))
    ones = np.ones(len(pairs), np.int64)
    first_route = offsets(np.append(np.bincount(route_part)[has_choice], ones))
    first_leg = offsets(np.append(np.bincount(route, minlength=len(routes))[routes], ones))
    leg, flows = np.concatenate([ends[chosen], pairs]), len(first_route) - 1
    unit, flow = np.divmod(distinct(leg * flows + owners(first_leg[first_route])[:, None]), max(1, flows))
    return Traffic(
        first_route=first_route,
        base=np.append(base[routes], np.zeros(len(pairs))),
        first_leg=first_leg,
        leg=np.ascontiguousarray(leg),
        intercell=np.append(intercell[chosen], total_by(pair, intercell[~chosen], len(pairs))),
        intracell=np.append(intracell[chosen], total_by(pair, intracell[~chosen], len(pairs))),
        first_flow=offsets(np.bincount(unit, minlength=units)),
        flow=flow,
        constant=float(base[~routes].sum()),
    )


@inlined_subroutine
def _flow_cost(traffic: Traffic, state: State, flow: int) -> float:
    least = np.inf
    for route in range(traffic.first_route[flow], traffic.first_route[flow + 1]):
        cost = traffic.base[route]
        for leg in range(traffic.first_leg[route], traffic.first_leg[route + 1]):
            one, other = state.cell[traffic.leg[leg, 0]], state.cell[traffic.leg[leg, 1]]
            between = state.distance[one, other] * traffic.intercell[leg]
            cost += traffic.intracell[leg] if one == other else between
        least = min(least, cost)
    return least


@kernel
def total_cost(traffic: Traffic, state: State) -> float:
    """Recompute the cost of every flow, and return the total."""
    total = traffic.constant
    for flow in range(len(state.cost)):
        state.cost[flow] = _flow_cost(traffic, state, flow)
        total += state.cost[flow]
    return total


@subroutine
def _recost(traffic: Traffic, state: State, unit: int) -> float:
    """Put the unit's flows on trial, unless they already are, and return the change in their cost."""
    change = 0.0
    for index in range(traffic.first_flow[unit], traffic.first_flow[unit + 1]):
        flow = traffic.flow[index]
        if state.trial[flow] < 0:
            state.trial[flow] = _flow_cost(traffic, state, flow)
            change += state.trial[flow] - state.cost[flow]
    return change


@inlined_subroutine
def _end_trial(traffic: Traffic, state: State, unit: int, adopt: bool) -> None:
    for index in range(traffic.first_flow[unit], traffic.first_flow[unit + 1]):
        flow = traffic.flow[index]
        if adopt and state.trial[flow] >= 0:
            state.cost[flow] = state.trial[flow]
        state.trial[flow] = -1


@kernel
def insertions(traffic: Traffic, units: Units, state: State, movers: tuple[int, int], costs: Floats) -> None:
    """Fill `costs` [unit, cell] for each move that the rules allow to that range of units."""
    total = total_cost(traffic, state)
    for unit in range(movers[0], movers[1]):
        source = state.cell[unit]
        for target in range(len(state.sizes)):
            if can_move(units, state.cell, state.sizes, unit, target, False):
                state.cell[unit] = target
                costs[unit, target] = total + _recost(traffic, state, unit)
                _end_trial(traffic, state, unit, False)
                state.cell[unit] = source


@subroutine
def _try_units(traffic: Traffic, units: Units, state: State, rng: Rng, temperature: float) -> float:
    """Move a unit, or swap two; returns the change in cost."""
    unit, other = randint(rng, len(state.cell)), randint(rng, len(state.cell))
    source, target = state.cell[unit], state.cell[other]
    if uniform(rng) > SWAPS and can_move(units, state.cell, state.sizes, unit, target, False):
        other = unit
    elif can_swap(units, state.cell, state.sizes, unit, other):
        move(units, state.cell, state.sizes, other, source)
    else:
        return 0.0
    move(units, state.cell, state.sizes, unit, target)
    change = _recost(traffic, state, unit) + _recost(traffic, state, other)
    adopt = accepts(rng, change, temperature)
    _end_trial(traffic, state, unit, adopt)
    _end_trial(traffic, state, other, adopt)
    if adopt:
        return change
    move(units, state.cell, state.sizes, other, target)
    move(units, state.cell, state.sizes, unit, source)
    return 0.0


@subroutine
def _exchange_cells(units: Units, state: State, one: int, other: int) -> None:
    """Exchange the units of two cells, unless either holds a fixed machine."""
    for unit in range(len(state.cell)):
        if units.home[unit] == one or units.home[unit] == other:
            return
    for unit in range(len(state.cell)):
        if state.cell[unit] == one or state.cell[unit] == other:
            move(units, state.cell, state.sizes, unit, one + other - state.cell[unit])


class Annealer(NamedTuple):
    traffic: Traffic
    units: Units
    state: State
    best: Ints  # [unit]: the cheapest grouping so far
    best_cost: Floats  # [1]
    rng: Rng


@kernel
def run_epoch(annealer: Annealer, epoch: Epoch) -> int:
    return run_sweeps(_sweep, annealer, epoch)


@merged_subroutine
def _sweep(annealer: Annealer, temperature: float) -> int:
    """Try to exchange the places of two whole cells, which matters on a grid, and then to move units."""
    traffic, units, state, best, best_cost, rng = annealer
    before = total_cost(traffic, state)
    one, other = randint(rng, len(state.sizes)), randint(rng, len(state.sizes))
    _exchange_cells(units, state, one, other)
    total = total_cost(traffic, state)
    if not accepts(rng, total - before, temperature):
        _exchange_cells(units, state, one, other)
        total = total_cost(traffic, state)
    for _ in range(MOVES_A_UNIT * len(best)):
        total += _try_units(traffic, units, state, rng, temperature)
        if total < best_cost[0] - 1e-11 * abs(best_cost[0]):
            best_cost[0] = total
            copy_into(best, state.cell)
    return MOVES_A_UNIT * len(best)
