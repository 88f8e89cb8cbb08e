"""Copies and steps in cells, with their running costs and a journal by which any change is undone."""

from typing import NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats, Ints
from cellplan.cellcore.models.balanced.workload import Workload
from cellplan.cellcore.search.compiled import inlined, inlined_subroutine, kernel, subroutine

COST, OVERLOAD, PENALTY = range(3)
ANY_OVERLOAD = 0.05
"""Added to each copy's excess share, so that the slightest is worth repairing."""
SLACK = 1e-12


class Cells(NamedTuple):
    distance: Floats  # [cell, cell]
    real: Bools  # [cell]: all but the shared one


class Assignment(NamedTuple):
    copies: Ints  # [machine, cell]
    cell: Ints  # [step]


class State(NamedTuple):
    distance: Floats
    real: Bools
    copies: Ints  # [machine, cell]
    cell: Ints  # [step]
    load: Floats  # [machine, cell], in copies
    copy_count: Ints  # [machine]: its copies
    sizes: Ints  # [cell]
    held: Ints  # [cell, up to its size]: a type for each copy
    mean: Floats  # [cell]: its utilisation
    spread: Floats  # [cell]; negative when both are out of date
    totals: Floats  # the cost, the overload, and the price of overload
    journal: Ints  # [entry, 2]: a step and the cell that it left. The first entry counts the others.


def new_state(workload: Workload, cells: Cells, assignment: Assignment) -> State:
    machines, count = assignment.copies.shape
    state = State(
        distance=cells.distance,
        real=cells.real,
        copies=np.zeros((machines, count), np.int64),
        cell=np.array(assignment.cell, np.int64),
        load=np.zeros((machines, count)),
        copy_count=np.zeros(machines, np.int64),
        sizes=np.zeros(count, np.int64),
        held=np.zeros((count, machines + assignment.copies.sum(axis=0).max()), np.int64),
        mean=np.zeros(count),
        spread=np.full(count, -1.0),
        totals=np.array([workload.constant, 0.0, 0.0]),
        journal=np.zeros((3 * len(assignment.cell) + 3, 2), np.int64),
    )
    _initialise(workload, state, np.ascontiguousarray(assignment.copies, np.int64))
    return state


@kernel
def _initialise(workload: Workload, state: State, copies: Ints) -> None:
    for machine in range(len(state.copy_count)):
        for cell in range(len(state.sizes)):
            for _ in range(copies[machine, cell]):
                install(workload, state, machine, cell, 1)
    for step in range(len(state.cell)):
        state.totals[COST] += leg_cost(workload, state, step, state.cell[max(0, step - 1)], state.cell[step])
        state.totals[COST] += _link_costs(workload, state, step, state.cell[step]) / 2
        add_load(state, workload.machine[step], state.cell[step], workload.share[step])


@kernel
def objective(workload: Workload, state: State) -> float:
    """The objective, plus the penalty for overload."""
    cells, spreads, lowest, highest = 0, 0.0, np.inf, 0.0
    for cell in range(len(state.sizes) if workload.within_weight + workload.between_weight else 0):
        if state.real[cell] and state.sizes[cell]:
            if state.spread[cell] < 0:
                _measure(state, cell)
            cells, spreads = cells + 1, spreads + state.spread[cell]
            lowest, highest = min(lowest, state.mean[cell]), max(highest, state.mean[cell])
    within, between = workload.within_weight * spreads, workload.between_weight * (highest - lowest)
    imbalance = within / cells + between if cells else 0.0
    return float(state.totals[COST] + imbalance + state.totals[PENALTY] * state.totals[OVERLOAD])


@inlined
def overloaded(state: State) -> bool:
    return bool(state.totals[OVERLOAD] > ANY_OVERLOAD / 2)


@inlined_subroutine
def _measure(state: State, cell: int) -> None:
    size, mean, spread = state.sizes[cell], 0.0, 0.0
    for index in range(size):
        mean += _utilisation(state, state.held[cell, index], cell)
    mean /= size
    for index in range(size):
        spread += abs(_utilisation(state, state.held[cell, index], cell) - mean)
    state.mean[cell], state.spread[cell] = mean, spread / size


@inlined_subroutine
def _utilisation(state: State, machine: int, cell: int) -> float:
    load, copies = state.load[machine, cell], state.copies[machine, cell]
    return float(load / copies if copies > 1 else load)


@inlined_subroutine
def excess(state: State, machine: int, cell: int, more: float) -> float:
    """The overload of the type in the cell, with that much more load."""
    over = state.load[machine, cell] + more - max(1, state.copies[machine, cell])
    return float(over + ANY_OVERLOAD if over > SLACK else 0.0)


@inlined_subroutine
def add_load(state: State, machine: int, cell: int, share: float) -> None:
    before = excess(state, machine, cell, 0.0)
    state.load[machine, cell] += share
    state.totals[OVERLOAD] += excess(state, machine, cell, 0.0) - before
    state.spread[cell] = -1


@inlined_subroutine
def leg_cost(workload: Workload, state: State, step: int, source: int, target: int) -> float:
    """The cost of the trips that lead to the step."""
    if source == target:
        return float(workload.intracell[step])
    return float(workload.intercell[step] * state.distance[source, target])


@inlined_subroutine
def _link_costs(workload: Workload, state: State, step: int, cell: int) -> float:
    cost = 0.0
    for link in range(workload.first_link[step], workload.first_link[step + 1]):
        other = state.cell[workload.linked[link]]
        between = workload.link_intercell[link] * state.distance[cell, other]
        cost += workload.link_intracell[link] if other == cell else between
    return cost


@inlined_subroutine
def handling(workload: Workload, state: State, step: int, cell: int) -> float:
    """The cost of the trips to and from the step, if it were done in that cell."""
    before, after = state.cell[max(0, step - 1)], state.cell[min(step + 1, len(state.cell) - 1)]
    along = leg_cost(workload, state, step, before, cell) + leg_cost(workload, state, step + 1, cell, after)
    return along + _link_costs(workload, state, step, cell)


@subroutine
def install(workload: Workload, state: State, machine: int, cell: int, copies: int) -> None:
    """Add a copy to the cell, or with -1 remove one. Its steps stay where they are."""
    if copies > 0:
        state.held[cell, state.sizes[cell]] = machine
    else:
        index = 0
        while state.held[cell, index] != machine:
            index += 1
        state.held[cell, index] = state.held[cell, state.sizes[cell] - 1]
    state.copies[machine, cell] += copies
    state.copy_count[machine] += copies
    state.sizes[cell] += copies
    state.totals[COST] += copies * workload.price[machine]
    state.spread[cell] = -1


@subroutine
def _shift(workload: Workload, state: State, step: int, target: int) -> None:
    source, machine = state.cell[step], workload.machine[step]
    state.totals[COST] += handling(workload, state, step, target) - handling(workload, state, step, source)
    add_load(state, machine, source, -workload.share[step])
    add_load(state, machine, target, workload.share[step])
    state.cell[step] = target


@inlined_subroutine
def send(workload: Workload, state: State, step: int, target: int) -> None:
    """Do the step in that cell, and note it in the journal."""
    state.journal[0, 0] += 1
    entry = state.journal[0, 0]
    state.journal[entry, 0], state.journal[entry, 1] = step, state.cell[step]
    _shift(workload, state, step, target)


@inlined_subroutine
def close_journal(workload: Workload, state: State, keep: bool) -> None:
    for entry in range(0 if keep else state.journal[0, 0], 0, -1):
        _shift(workload, state, state.journal[entry, 0], state.journal[entry, 1])
    state.journal[0, 0] = 0
