"""Annealing machines and parts together.

Cells open and close by way of residual ones, so these are priced, though never recorded. Temperatures and
prices are in ones of the matrix, which makes them suit any matrix.
"""

from cellplan.cellcore.methods.units import Units, can_move, can_swap
from cellplan.cellcore.models.blocks.matrix import Matrix
from cellplan.cellcore.models.blocks.state import (
    NOW,
    TRIAL,
    Choice,
    State,
    move_part,
    move_unit,
    objective,
    try_part,
    try_unit,
    worth_of_a_one,
)
from cellplan.cellcore.search.chance import Stream, below, uniform
from cellplan.cellcore.search.compiled import inlined_subroutine, kernel, subroutine
from cellplan.cellcore.search.restarts import Schedule, accepts

UNIT_MOVES = 0.4
BLIND_MOVES = 0.15
"""The other moves go to a cell in which the part or machine has a 1."""
SWAPS = 0.05
LEAST_PENALTY, MOST_PENALTY = 0.3, 100.0


@kernel
def anneal(
    matrix: Matrix,
    units: Units,
    state: State,
    best: Choice,
    stream: Stream,
    schedule: Schedule,
    leads: tuple[float, float],
) -> None:
    """Sweeps of single moves, each followed by about so many `leads`: by a machine, and by a part."""
    temperature, factor, moves = schedule
    sweep = len(state.cell) + len(state.family)
    for _ in range(0, moves, sweep):
        state.penalty[0] *= state.penalty_step if state.strays[NOW] else state.penalty_step**-4
        state.penalty[0] = min(MOST_PENALTY, max(LEAST_PENALTY, state.penalty[0]))
        worth = worth_of_a_one(state)
        heat, price = worth * temperature, worth * state.penalty[0]
        _single_moves(matrix, units, state, best, stream, heat, price)
        _record(state, best)
        for _ in range(int(leads[0] + uniform(stream))):
            _lead_parts(matrix, units, state, stream, heat, price)
            _record(state, best)
        for _ in range(int(leads[1] + uniform(stream))):
            _lead_units(matrix, units, state, stream, heat, price)
            _record(state, best)
        temperature *= factor**sweep
    _record(state, best)


@inlined_subroutine
def _priced(state: State, row: int, price: float) -> float:
    return float(objective(state, row) - price * state.strays[row])


@subroutine
def _single_moves(
    matrix: Matrix, units: Units, state: State, best: Choice, stream: Stream, heat: float, price: float
) -> None:
    value = _priced(state, NOW, price)
    for _ in range(len(state.cell) + len(state.family)):
        of_unit = uniform(stream) < UNIT_MOVES
        item, other, target = (
            _unit_move(matrix, units, state, stream) if of_unit else _part_move(matrix, state, stream)
        )
        if target < 0:
            continue
        if of_unit:
            try_unit(units, state, item, other, target)
        else:
            try_part(matrix, state, item, other, target)
        trial = _priced(state, TRIAL, price)
        if not accepts(stream, value - trial, heat):
            continue
        if value > best.value[0] and trial < value:
            _record(state, best)
        if of_unit:
            move_unit(units, state, item, other, target)
        else:
            move_part(matrix, state, item, other, target)
        value = trial


@subroutine
def _lead_parts(
    matrix: Matrix, units: Units, state: State, stream: Stream, heat: float, price: float
) -> None:
    """Move a machine and let the parts that it concerns find their best cells: all of it, or none."""
    unit, other, target = _unit_move(matrix, units, state, stream)
    if target < 0:
        return
    source, before, followers = state.cell[unit], _priced(state, NOW, price), 0
    try_unit(units, state, unit, other, target)
    move_unit(units, state, unit, other, target)
    for visit in range(matrix.first_visitor[unit], matrix.first_visitor[unit + 1]):
        followers = _follow_unit(matrix, state, matrix.visitor[visit], price, followers)
    for part in range(len(state.family)):
        if state.family[part] == source or state.family[part] == target:
            followers = _follow_unit(matrix, state, part, price, followers)
    if accepts(stream, before - _priced(state, NOW, price), heat):
        return
    for follower in range(followers - 1, -1, -1):
        part, home = state.followers[follower, 0], state.followers[follower, 1]
        try_part(matrix, state, part, -1, home)
        move_part(matrix, state, part, -1, home)
    try_unit(units, state, unit, other, source)
    move_unit(units, state, unit, other, source)


@subroutine
def _follow_unit(matrix: Matrix, state: State, part: int, price: float, followers: int) -> int:
    """Send the part to the best cell of its machines, and note it if it goes."""
    home = state.family[part]
    best, highest = home, _priced(state, NOW, price)
    for visit in range(
        matrix.first_visit[matrix.first_route[part]], matrix.first_visit[matrix.first_route[part + 1]]
    ):
        cell = state.cell[matrix.visited[visit]]
        if cell != home and cell != best:
            try_part(matrix, state, part, -1, cell)
            value = _priced(state, TRIAL, price)
            if value > highest:
                best, highest = cell, value
    if best == home or followers == len(state.followers):
        return followers
    try_part(matrix, state, part, -1, best)
    move_part(matrix, state, part, -1, best)
    state.followers[followers, 0], state.followers[followers, 1] = part, home
    return followers + 1


@subroutine
def _lead_units(
    matrix: Matrix, units: Units, state: State, stream: Stream, heat: float, price: float
) -> None:
    """Move a part and let the machines that it concerns find their best cells: all of it, or none."""
    part, route, target = _part_move(matrix, state, stream)
    source, before, followers = state.family[part], _priced(state, NOW, price), 0
    if target < 0 or target == source:
        return
    try_part(matrix, state, part, -1, target)
    move_part(matrix, state, part, -1, target)
    for visit in range(matrix.first_visit[route], matrix.first_visit[route + 1]):
        followers = _follow_part(units, state, matrix.visited[visit], price, followers)
    for unit in range(len(state.cell)):
        if state.cell[unit] == source or state.cell[unit] == target:
            followers = _follow_part(units, state, unit, price, followers)
    if accepts(stream, before - _priced(state, NOW, price), heat):
        return
    for follower in range(followers - 1, -1, -1):
        unit, home = state.followers[follower, 0], state.followers[follower, 1]
        try_unit(units, state, unit, -1, home)
        move_unit(units, state, unit, -1, home)
    try_part(matrix, state, part, -1, source)
    move_part(matrix, state, part, -1, source)


@subroutine
def _follow_part(units: Units, state: State, unit: int, price: float, followers: int) -> int:
    """Send the unit to the best cell of its parts, and note it if it goes."""
    home = state.cell[unit]
    best, highest = home, _priced(state, NOW, price)
    for cell in range(len(state.sizes)):
        visits = 0
        for period in range(state.visits.shape[2]):
            visits += state.visits[unit, cell, period]
        if visits and can_move(units, state.cell, state.sizes, unit, cell, state.may_close):
            try_unit(units, state, unit, -1, cell)
            value = _priced(state, TRIAL, price)
            if value > highest:
                best, highest = cell, value
    if best == home or followers == len(state.followers):
        return followers
    try_unit(units, state, unit, -1, best)
    move_unit(units, state, unit, -1, best)
    state.followers[followers, 0], state.followers[followers, 1] = unit, home
    return followers + 1


@inlined_subroutine
def _part_move(matrix: Matrix, state: State, stream: Stream) -> tuple[int, int, int]:
    """A part, a route for it and a cell; the cell is -1 if nothing would change."""
    part = below(stream, len(state.family))
    route, routes = matrix.first_route[part], matrix.first_route[part + 1] - matrix.first_route[part]
    if routes > 1:
        route += below(stream, routes)
    visits = matrix.first_visit[route + 1] - matrix.first_visit[route]
    if visits == 0 or uniform(stream) < BLIND_MOVES:
        target = below(stream, len(state.sizes))
    else:
        target = state.cell[matrix.visited[matrix.first_visit[route] + below(stream, visits)]]
    return part, route, -1 if routes == 1 and target == state.family[part] else target


@inlined_subroutine
def _unit_move(matrix: Matrix, units: Units, state: State, stream: Stream) -> tuple[int, int, int]:
    """A unit, another to swap with or -1, and its new cell; the cell is -1 if the rules forbid it."""
    unit = below(stream, len(state.cell))
    visitors = matrix.first_visitor[unit + 1] - matrix.first_visitor[unit]
    if visitors == 0 or uniform(stream) < BLIND_MOVES:
        target = below(stream, len(state.sizes))
    else:
        target = state.family[matrix.visitor[matrix.first_visitor[unit] + below(stream, visitors)]]
    if target == state.cell[unit]:
        return unit, -1, -1
    if uniform(stream) > SWAPS and can_move(units, state.cell, state.sizes, unit, target, state.may_close):
        return unit, -1, target
    other = below(stream, len(state.cell))
    return unit, other, state.cell[other] if can_swap(units, state.cell, state.sizes, unit, other) else -1


@inlined_subroutine
def _record(state: State, best: Choice) -> None:
    value = objective(state, NOW)
    if state.strays[NOW] == 0 and value > best.value[0]:
        best.value[0] = value
        for unit in range(len(state.cell)):
            best.cell[unit] = state.cell[unit]
        for part in range(len(state.family)):
            best.family[part] = state.family[part]
