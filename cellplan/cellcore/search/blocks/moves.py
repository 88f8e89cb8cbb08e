"""Annealing machines and parts together.

A cell opens or closes by passing through a residual state, so such states are allowed at a penalty, but are
never recorded. Temperatures and penalties are measured in ones of the matrix, and so suit any matrix.
"""

from typing import NamedTuple

from cellplan.cellcore.search.annealing import Epoch, accepts, run_sweeps
from cellplan.cellcore.search.blocks.matrix import Matrix
from cellplan.cellcore.search.blocks.state import (
    NOW,
    TRIAL,
    Assignment,
    State,
    move_part,
    move_unit,
    objective,
    try_part,
    try_unit,
    value_of_a_one,
)
from cellplan.cellcore.search.cells.units import Units, can_move, can_swap
from cellplan.cellcore.search.compiled import inlined_subroutine, kernel, merged_subroutine, subroutine
from cellplan.cellcore.search.copying import copy_into
from cellplan.cellcore.search.rng import Rng, randint, uniform

UNIT_MOVES = 0.4
RANDOM_TARGETS = 0.15
"""The other moves go to a cell in which the part or machine has a 1."""
SWAPS = 0.05
LEAST_PENALTY, MOST_PENALTY = 0.3, 100.0


class Annealer(NamedTuple):
    matrix: Matrix
    units: Units
    state: State
    best: Assignment
    rng: Rng
    compound_moves: tuple[float, float]  # in a sweep: those that start from a unit, and from a part


@kernel
def run_epoch(annealer: Annealer, epoch: Epoch) -> int:
    return run_sweeps(_sweep, annealer, epoch)


@merged_subroutine
def _sweep(annealer: Annealer, temperature: float) -> int:
    """Try a single move for each machine and part, on average, and then the compound moves."""
    _, _, state, best, rng, compound_moves = annealer
    state.penalty[0] *= state.penalty_step if state.residuals[NOW] else state.penalty_step**-4
    state.penalty[0] = min(MOST_PENALTY, max(LEAST_PENALTY, state.penalty[0]))
    scale = value_of_a_one(state)
    temperature, price = scale * temperature, scale * state.penalty[0]
    _single_moves(annealer, temperature, price)
    _record(state, best)
    for kind in range(2):
        for _move in range(int(compound_moves[kind] + uniform(rng))):
            _compound_move(annealer, kind == 0, temperature, price)
            _record(state, best)
    return len(state.cell) + len(state.family)


@inlined_subroutine
def _priced(state: State, row: int, price: float) -> float:
    return float(objective(state, row) - price * state.residuals[row])


@inlined_subroutine
def _try(annealer: Annealer, is_unit: bool, item: int, other: int, target: int) -> None:
    """Put a move on trial. `other` is a unit to swap with or a route for the part, or -1."""
    if is_unit:
        try_unit(annealer.units, annealer.state, item, other, target)
    else:
        try_part(annealer.matrix, annealer.state, item, other, target)


@inlined_subroutine
def _adopt(annealer: Annealer, is_unit: bool, item: int, other: int, target: int) -> None:
    if is_unit:
        move_unit(annealer.units, annealer.state, item, other, target)
    else:
        move_part(annealer.matrix, annealer.state, item, other, target)


@inlined_subroutine
def _make(annealer: Annealer, is_unit: bool, item: int, other: int, target: int) -> None:
    _try(annealer, is_unit, item, other, target)
    _adopt(annealer, is_unit, item, other, target)


@subroutine
def _single_moves(annealer: Annealer, temperature: float, price: float) -> None:
    matrix, units, state, best, rng, _ = annealer
    value = _priced(state, NOW, price)
    for _move in range(len(state.cell) + len(state.family)):
        is_unit = uniform(rng) < UNIT_MOVES
        item, other, target = (
            _unit_move(matrix, units, state, rng) if is_unit else _part_move(matrix, state, rng)
        )
        if target < 0:
            continue
        _try(annealer, is_unit, item, other, target)
        trial = _priced(state, TRIAL, price)
        if accepts(rng, value - trial, temperature):
            if value > best.value[0] and trial < value:
                _record(state, best)
            _adopt(annealer, is_unit, item, other, target)
            value = trial


@subroutine
def _compound_move(annealer: Annealer, is_unit: bool, temperature: float, price: float) -> None:
    """Move a unit and let its parts follow, or a part and let its units follow. Keep all of it, or none."""
    matrix, units, state, _, rng, _ = annealer
    if is_unit:
        item, other, target = _unit_move(matrix, units, state, rng)
        related = matrix.visitor[matrix.first_visitor[item] : matrix.first_visitor[item + 1]]
        source, cells = state.cell[item], state.family
    else:
        item, route, target = _part_move(matrix, state, rng)
        related = matrix.visited[matrix.first_visit[route] : matrix.first_visit[route + 1]]
        source, cells, other = state.family[item], state.cell, -1
    if target < 0 or target == source:
        return
    before, moved = _priced(state, NOW, price), 0
    _make(annealer, is_unit, item, other, target)
    for place in range(len(related) + len(cells)):
        follower = related[place] if place < len(related) else place - len(related)
        home = cells[follower]
        if (place < len(related) or home in (source, target)) and moved < len(state.followers):
            cell = _best_cell(annealer, not is_unit, follower, home, price)
            if cell != home:
                _make(annealer, not is_unit, follower, -1, cell)
                state.followers[moved, 0], state.followers[moved, 1] = follower, home
                moved += 1
    if not accepts(rng, before - _priced(state, NOW, price), temperature):
        for last in range(moved - 1, -1, -1):
            _make(annealer, not is_unit, state.followers[last, 0], -1, state.followers[last, 1])
        _make(annealer, is_unit, item, other, source)


@inlined_subroutine
def _best_cell(annealer: Annealer, is_unit: bool, item: int, home: int, price: float) -> int:
    """Return the best cell among those of the unit's parts, or of the part's machines."""
    matrix, units, state, _, _, _ = annealer
    best, highest = home, _priced(state, NOW, price)
    first = 0 if is_unit else matrix.first_visit[matrix.first_route[item]]
    end = len(state.sizes) if is_unit else matrix.first_visit[matrix.first_route[item + 1]]
    for index in range(first, end):
        cell = index if is_unit else state.cell[matrix.visited[index]]
        if is_unit:
            visits = 0
            for period in range(state.visits.shape[2]):
                visits += state.visits[item, cell, period]
            if not (visits and can_move(units, state.cell, state.sizes, item, cell, state.may_close)):
                continue
        if cell != home and cell != best:
            _try(annealer, is_unit, item, -1, cell)
            value = _priced(state, TRIAL, price)
            if value > highest:
                best, highest = cell, value
    return best


@inlined_subroutine
def _part_move(matrix: Matrix, state: State, rng: Rng) -> tuple[int, int, int]:
    """A part, a route for it and a cell; the cell is -1 if nothing would change."""
    part = randint(rng, len(state.family))
    route, routes = matrix.first_route[part], matrix.first_route[part + 1] - matrix.first_route[part]
    if routes > 1:
        route += randint(rng, routes)
    visits = matrix.first_visit[route + 1] - matrix.first_visit[route]
    if visits == 0 or uniform(rng) < RANDOM_TARGETS:
        target = randint(rng, len(state.sizes))
    else:
        target = state.cell[matrix.visited[matrix.first_visit[route] + randint(rng, visits)]]
    return part, route, -1 if routes == 1 and target == state.family[part] else target


@inlined_subroutine
def _unit_move(matrix: Matrix, units: Units, state: State, rng: Rng) -> tuple[int, int, int]:
    """A unit, another to swap with or -1, and its new cell; the cell is -1 if the rules forbid it."""
    unit = randint(rng, len(state.cell))
    visitors = matrix.first_visitor[unit + 1] - matrix.first_visitor[unit]
    if visitors == 0 or uniform(rng) < RANDOM_TARGETS:
        target = randint(rng, len(state.sizes))
    else:
        target = state.family[matrix.visitor[matrix.first_visitor[unit] + randint(rng, visitors)]]
    if target == state.cell[unit]:
        return unit, -1, -1
    if uniform(rng) > SWAPS and can_move(units, state.cell, state.sizes, unit, target, state.may_close):
        return unit, -1, target
    other = randint(rng, len(state.cell))
    return unit, other, state.cell[other] if can_swap(units, state.cell, state.sizes, unit, other) else -1


@inlined_subroutine
def _record(state: State, best: Assignment) -> None:
    value = objective(state, NOW)
    if state.residuals[NOW] == 0 and value > best.value[0]:
        best.value[0] = value
        copy_into(best.cell, state.cell)
        copy_into(best.family, state.family)
