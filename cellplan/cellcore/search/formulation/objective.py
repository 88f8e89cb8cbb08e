"""The cost terms, as `measures.costs` defines them."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.plan.measures.distance import cell_distances
from cellplan.cellcore.search.formulation.transfers import transfers
from cellplan.cellcore.search.formulation.variables import CellVariables, RoutingVariables, detects, follows
from cellplan.cellcore.search.solvers.cpsat import Program, Variable, Variables, weighted

Detours = list[tuple[float, Variable]]
"""A distance beyond 1, in pieces: a length, and a flag that is set if the trip goes that far."""


def charge_breakdowns(routing: RoutingVariables) -> None:
    plant = routing.cells.plant
    by_step = plant.breakdown_cost(routing.period, routing.steps)
    costs = np.bincount(plant.step_route[routing.steps], by_step, len(plant.routes))
    for cost, taken in zip(costs[routing.routes], routing.taken, strict=True):
        routing.cells.program.charge(cost, taken)


def charge_purchases(cells: CellVariables, price: Floats) -> None:
    """Charge the price of each copy beyond the scope's fewest."""
    program, scope = cells.program, cells.scope
    for machine in np.flatnonzero(scope.most_copies > scope.fewest_copies):
        bought = program.new_int_var(0, int(scope.most_copies[machine]), "")
        program.add(bought == cells.stock[machine] - int(scope.fewest_copies[machine]))
        program.charge(price[machine], bought)


def charge_overload(routing: RoutingVariables) -> None:
    program, plant = routing.cells.program, routing.cells.plant
    rate = plant.overload_hour_cost
    for machine, hours, loads in pools_at_risk(routing) if rate else ():
        capacity = -program.units(-rate * plant.machines.capacity_hours[routing.period, machine])
        costs = [program.units(rate * each) for each in hours]
        for flags, copies in loads:
            excess = program.new_int_var(0, min(sum(costs), program.ceiling), "")
            program.add(excess >= weighted(flags, costs) - capacity * copies)
            program.charge_units(1, excess)


def pools_at_risk(
    routing: RoutingVariables,
) -> Iterator[tuple[int, Floats, list[tuple[list[Variable], Variable]]]]:
    """Each type that could be overloaded, its steps' hours, and for each pool their flags and its copies."""
    cells, plant = routing.cells, routing.cells.plant
    hours = plant.load_hours(routing.period, routing.steps)
    at_most = np.bincount(routing.machine, hours, len(plant.machines))
    for machine in np.flatnonzero(at_most > plant.machines.capacity_hours[routing.period]):
        cells.program.checkpoint()
        steps = np.flatnonzero(routing.machine == machine)
        if routing.has_choice[steps[0]]:
            pools = list(zip(routing.where[steps].T.tolist(), cells.copies[machine], strict=True))
        else:
            pools = [(routing.done[steps].tolist(), cells.stock[machine])]
        yield int(machine), hours[steps], pools


def charge_handling(routing: RoutingVariables) -> None:
    """Transfers between machines that leave a step no choice are added up by pair, and charged together."""
    cells, program, shared = routing.cells, routing.cells.program, routing.cells.plant.machines.shared
    distances = cell_distances(cells.scope.cell_names, cells.plant.rules.rows)
    by_pair: dict[tuple[int, int], dict[int, Floats]] = defaultdict(lambda: defaultdict(lambda: np.zeros(2)))
    flags = {}
    for steps, (first, second), done, within, between in transfers(routing):
        if shared[first] or shared[second]:
            program.charge(within if shared[first] and shared[second] else between, done)
        elif routing.has_choice[steps].any():
            ends = routing.where[steps]
            stays = _stays(routing, ends, first, second)
            _charge_transfer(program, done, stays, _detours(program, stays, ends, distances), within, between)
        elif first != second:
            by_pair[first, second][done.index] += (within, between)
            flags[done.index] = done
    for pair, rates in by_pair.items():
        program.checkpoint()
        stays = cells.meet(*pair)
        detours = _detours(program, stays, cells.has[list(pair)], distances)
        for flag, (within, between) in rates.items():
            _charge_transfer(program, flags[flag], stays, detours, within, between)


def _stays(routing: RoutingVariables, ends: Variables, first: int, second: int) -> Variable:
    program = routing.cells.program
    stays = program.new_bool_var("")
    follows(program, stays, ends[0], ends[1])
    follows(program, stays, ends[1], ends[0])
    detects(program, stays, ends[0], ends[1])
    if first != second:
        # A step that is not done is nowhere, and must not force its machines together.
        program.add_implication(stays, routing.cells.meet(first, second))
    return stays


def _detours(program: Program, stays: Variable, ends: Variables, distances: Floats) -> Detours:
    detours, nearer = [], stays.Not()
    for shorter, longer in pairwise(np.unique(distances)):
        program.checkpoint()
        beyond = program.new_bool_var("")
        program.add_implication(beyond, nearer)
        for one, other in (ends, ends[::-1]):
            for here, far in zip(one, distances >= longer, strict=True):
                if far.any():
                    program.add(here + sum(other[far]) <= 1 + beyond)
        detours.append((longer - shorter, beyond))
        nearer = beyond
    return detours


def _charge_transfer(
    program: Program, done: Variable, stays: Variable, detours: Detours, within: float, between: float
) -> None:
    program.charge(min(within, between), done)
    if within != between:
        program.charge(abs(between - within), program.both(done, ~stays if between > within else stays))
    for length, beyond in detours:
        program.charge(between * length, program.both(done, beyond))
