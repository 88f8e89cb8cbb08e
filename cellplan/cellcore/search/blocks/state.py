"""A formation with its counts, so that a move costs a few look-ups in each period."""

import math
from typing import NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.search.blocks.matrix import Matrix
from cellplan.cellcore.search.cells.units import Units, move
from cellplan.cellcore.search.compiled import inlined, inlined_subroutine, kernel

NOW, TRIAL = 0, 1
INFEASIBLE = -1.0


class Assignment(NamedTuple):
    cell: Ints  # [unit]
    family: Ints  # [part]
    value: Floats  # [1]: the objective, or INFEASIBLE

    @property
    def cost(self) -> float:
        return -float(self.value[0])


class State(NamedTuple):
    """A violation is a part in a cell with no machine, or a machine in one with no part or too few others."""

    cell: Ints  # [unit]
    family: Ints  # [part]
    route: Ints  # [part, period], or -1
    sizes: Ints  # [cell], in machines
    members: Ints  # [cell]: its parts over the horizon
    made: Ints  # [cell, period]: its parts with demand
    visits: Ints  # [unit, cell, period], from the cell's family
    inside: Ints  # [now or on trial, period]: the ones in blocks
    span: Ints  # [now or on trial, period]: all ones, plus the blocks' area
    violations: Ints  # [now or on trial]
    followers: Ints  # [follower, 3]: room to note whether it is a unit, its number, and the cell that it left
    ones_by_cell: Ints  # [cell]: scratch, left at 0
    penalty: Floats  # [1]: the price of a violation, in ones
    penalty_step: float  # the factor by which it rises in a sweep
    fewest: int  # machines in a cell
    may_close: bool
    residuals_allowed: bool


def new_state(
    matrix: Matrix, units: Units, start: Assignment, cells: int, may_close: bool, residual: bool
) -> State:
    parts, periods = len(start.family), matrix.usable.shape[1]
    state = State(
        cell=start.cell.copy(),
        family=start.family.copy(),
        route=np.full((parts, periods), -1),
        sizes=np.zeros(cells, np.int64),
        members=np.zeros(cells, np.int64),
        made=np.zeros((cells, periods), np.int64),
        visits=np.zeros((len(start.cell), cells, periods), np.int32),
        inside=np.zeros((2, periods), np.int64),
        span=np.zeros((2, periods), np.int64),
        violations=np.zeros(2, np.int64),
        followers=np.zeros((parts + len(start.cell), 3), np.int64),
        ones_by_cell=np.zeros(cells, np.int64),
        penalty=np.zeros(1),
        penalty_step=1.0,
        fewest=units.fewest,
        may_close=may_close,
        residuals_allowed=residual,
    )
    _initialise(matrix, units, state)
    return state


@kernel
def _initialise(matrix: Matrix, units: Units, state: State) -> None:
    """Each part starts on the route that has most ones in its cell."""
    for unit in range(len(state.cell)):
        state.sizes[state.cell[unit]] += units.size[unit]
    for part in range(len(state.family)):
        home = state.family[part]
        state.members[home] += 1
        for period in range(matrix.usable.shape[1]):
            most = -1
            for route in range(matrix.first_route[part], matrix.first_route[part + 1]):
                ones = _ones_in(matrix, state, route, home)
                if matrix.usable[route, period] and ones > most:
                    most, state.route[part, period] = ones, route
            if most >= 0:
                _enter(matrix, state, state.route[part, period], home, period, 1)
                state.inside[NOW, period] += most
                state.span[NOW, period] += matrix.ones[state.route[part, period]] + state.sizes[home]
    for cell in range(len(state.sizes)):
        state.violations[NOW] += _violations(state, state.sizes[cell], state.members[cell])


@inlined
def objective(state: State, row: int) -> float:
    """The sum of the periods' efficacies, less their sample standard deviation."""
    inside, span, periods = state.inside, state.span, state.inside.shape[1]
    if periods == 1:
        return float(inside[row, 0] / max(1, span[row, 0] - inside[row, 0]))
    total = squares = 0.0
    for period in range(periods):
        efficacy = inside[row, period] / max(1, span[row, period] - inside[row, period])
        total += efficacy
        squares += efficacy * efficacy
    variance = (squares - total * total / periods) / (periods - 1)
    return total - math.sqrt(variance) if variance > 1e-14 else total


@inlined_subroutine
def value_of_a_one(state: State) -> float:
    """What one more 1 in a block adds to the objective, roughly."""
    worth = 0.0
    for period in range(state.inside.shape[1]):
        worth += 1 / max(1, state.span[NOW, period] - state.inside[NOW, period])
    return worth


@inlined_subroutine
def try_part(matrix: Matrix, state: State, part: int, route: int, target: int) -> None:
    """Cost a part's move. It takes the route in every period that allows it; -1 keeps its routes."""
    source = state.family[part]
    for period in range(state.inside.shape[1]):
        inside, span, old = state.inside[NOW, period], state.span[NOW, period], state.route[part, period]
        if old >= 0:
            new = route if route >= 0 and matrix.usable[route, period] else old
            inside += _ones_in(matrix, state, new, target) - _ones_in(matrix, state, old, source)
            span += matrix.ones[new] - matrix.ones[old] + state.sizes[target] - state.sizes[source]
        state.inside[TRIAL, period], state.span[TRIAL, period] = inside, span
    _try_violations(state, source, target, 0, 1)


@inlined_subroutine
def move_part(matrix: Matrix, state: State, part: int, route: int, target: int) -> None:
    """Make the move that is on trial."""
    source = state.family[part]
    for period in range(state.inside.shape[1]):
        if state.route[part, period] >= 0:
            _enter(matrix, state, state.route[part, period], source, period, -1)
            if route >= 0 and matrix.usable[route, period]:
                state.route[part, period] = route
            _enter(matrix, state, state.route[part, period], target, period, 1)
    state.members[source] -= 1
    state.members[target] += 1
    state.family[part] = target
    _adopt_trial(state)


@inlined_subroutine
def try_unit(units: Units, state: State, unit: int, other: int, target: int) -> None:
    """Cost a unit's move, or its swap with `other` unless that is -1."""
    source, visits = state.cell[unit], state.visits
    machines = units.size[unit] - (units.size[other] if other >= 0 else 0)
    for period in range(state.inside.shape[1]):
        inside = state.inside[NOW, period] + visits[unit, target, period] - visits[unit, source, period]
        if other >= 0:
            inside += visits[other, source, period] - visits[other, target, period]
        area = machines * (state.made[target, period] - state.made[source, period])
        state.inside[TRIAL, period], state.span[TRIAL, period] = inside, state.span[NOW, period] + area
    _try_violations(state, source, target, machines, 0)


@inlined_subroutine
def move_unit(units: Units, state: State, unit: int, other: int, target: int) -> None:
    """Make the move that is on trial."""
    if other >= 0:
        move(units, state.cell, state.sizes, other, state.cell[unit])
    move(units, state.cell, state.sizes, unit, target)
    _adopt_trial(state)


@inlined_subroutine
def _adopt_trial(state: State) -> None:
    for period in range(state.inside.shape[1]):
        state.inside[NOW, period] = state.inside[TRIAL, period]
        state.span[NOW, period] = state.span[TRIAL, period]
    state.violations[NOW] = state.violations[TRIAL]


@inlined_subroutine
def _ones_in(matrix: Matrix, state: State, route: int, cell: int) -> int:
    ones = 0
    for visit in range(matrix.first_visit[route], matrix.first_visit[route + 1]):
        ones += state.cell[matrix.visited[visit]] == cell
    return ones


@inlined_subroutine
def _enter(matrix: Matrix, state: State, route: int, cell: int, period: int, sign: int) -> None:
    state.made[cell, period] += sign
    for visit in range(matrix.first_visit[route], matrix.first_visit[route + 1]):
        state.visits[matrix.visited[visit], cell, period] += sign


@inlined_subroutine
def _violations(state: State, machines: int, parts: int) -> int:
    """A cell that is too small counts the machines that it must gain or lose, whichever are fewer."""
    residuals = 0 if state.residuals_allowed else parts * (machines == 0) + machines * (parts == 0)
    return residuals + max(0, min(machines, state.fewest - machines))


@inlined_subroutine
def _try_violations(state: State, source: int, target: int, machines: int, parts: int) -> None:
    """Count the violations after that many machines and parts have gone from the source to the target."""
    sizes, members, count = state.sizes, state.members, state.violations[NOW]
    if source != target:
        count += _violations(state, sizes[source] - machines, members[source] - parts)
        count += _violations(state, sizes[target] + machines, members[target] + parts)
        count -= _violations(state, sizes[source], members[source])
        count -= _violations(state, sizes[target], members[target])
    state.violations[TRIAL] = count
