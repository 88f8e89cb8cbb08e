"""Annealing machines and parts together.

A cell opens or closes by passing through a state with violations, so those are allowed at a penalty, but are
never recorded. Temperatures and penalties are measured in ones of the matrix, and so suit any matrix.
"""

import math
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
from cellplan.cellcore.search.references import by_reference
from cellplan.cellcore.search.rng import Rng, randint, uniform

UNIT_MOVES = 0.4
RANDOM_TARGETS = 0.15
"""The other moves go to a cell in which the part or machine has a 1."""
SWAPS = 0.05
LEAST_PENALTY, MOST_PENALTY = 0.3, 100.0


@by_reference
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
    state, best, rng = annealer.state, annealer.best, annealer.rng
    state.penalty[0] *= state.penalty_step if state.violations[NOW] else state.penalty_step**-4
    state.penalty[0] = min(MOST_PENALTY, max(LEAST_PENALTY, state.penalty[0]))
    scale = value_of_a_one(state)
    temperature, price = scale * temperature, scale * state.penalty[0]
    _single_moves(annealer, temperature, price)
    _record(state, best)
    for kind in range(2):
        for _move in range(int(annealer.compound_moves[kind] + uniform(rng))):
            _compound_move(annealer, kind == 0, temperature, price)
            _record(state, best)
    return len(state.cell) + len(state.family)


@inlined_subroutine
def _priced(state: State, row: int, price: float) -> float:
    return float(objective(state, row) - price * state.violations[row])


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


@subroutine
def _make(annealer: Annealer, is_unit: bool, item: int, other: int, target: int) -> None:
    _try(annealer, is_unit, item, other, target)
    _adopt(annealer, is_unit, item, other, target)


@subroutine
def _single_moves(annealer: Annealer, temperature: float, price: float) -> None:
    matrix, units, state, rng = annealer.matrix, annealer.units, annealer.state, annealer.rng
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
            if value > annealer.best.value[0] and trial < value:
                _record(state, annealer.best)
            _adopt(annealer, is_unit, item, other, target)
            value = trial


@subroutine
def _compound_move(annealer: Annealer, is_unit: bool, temperature: float, price: float) -> None:
    """Move a unit and let its parts follow, or a part and let its units follow. Keep all of it, or none."""
    matrix, state, rng = annealer.matrix, annealer.state, annealer.rng
    if is_unit:
        item, other, target = _unit_move(matrix, annealer.units, state, rng)
        related = matrix.visitor[matrix.first_visitor[item] : matrix.first_visitor[item + 1]]
        peers, partners = state.cell, state.family
    else:
        item, route, target = _part_move(matrix, state, rng)
        # A cell of idle machines keeps one part only because it must, and any other may suit it better.
        anywhere = state.cell[randint(rng, len(state.cell))]
        target = anywhere if state.members[anywhere] == 1 else target
        related = matrix.visited[matrix.first_visit[route] : matrix.first_visit[route + 1]]
        peers, partners, other = state.family, state.cell, -1
    source, before = peers[item], _priced(state, NOW, price)
    if target < 0 or target == source:
        return
    _make(annealer, is_unit, item, other, target)
    moved = 0
    for peer in range(len(peers) if not is_unit and state.members[target] == 2 else 0):
        if peers[peer] == target and peer != item:
            moved = _follow(annealer, False, peer, price, moved)
    for partner in related:
        if partners[partner] != target:
            moved = _follow(annealer, not is_unit, partner, price, moved)
    # Partners in the target may have gained a void, and those in the source may be left in a residual cell.
    deserted = source if state.violations[NOW] else target
    for partner in range(len(partners)):
        if partners[partner] == target or partners[partner] == deserted:
            moved = _follow(annealer, not is_unit, partner, price, moved)
    if not accepts(rng, before - _priced(state, NOW, price), temperature):
        for last in range(moved - 1, -1, -1):
            entry = state.followers[last]
            _make(annealer, entry[0] == 1, entry[1], -1, entry[2])
        _make(annealer, is_unit, item, other, source)


@subroutine
def _follow(annealer: Annealer, is_unit: bool, item: int, price: float, moved: int) -> int:
    """Move a unit or part to a better cell, if it has one. Return the number of followers that have moved."""
    state, efficacy = annealer.state, objective(annealer.state, NOW) / annealer.matrix.usable.shape[1]
    if is_unit:
        home, (cell, gain) = state.cell[item], _next_best_cell(annealer.units, state, item, efficacy)
    else:
        home, (cell, gain) = state.family[item], _next_best_family(annealer.matrix, state, item, efficacy)
    if cell == home or moved == len(state.followers) or (gain <= 0 and not state.violations[NOW]):
        return moved
    _try(annealer, is_unit, item, -1, cell)
    if _priced(state, TRIAL, price) <= _priced(state, NOW, price):
        return moved
    _adopt(annealer, is_unit, item, -1, cell)
    state.followers[moved, 0], state.followers[moved, 1], state.followers[moved, 2] = is_unit, item, home
    return moved + 1


@inlined_subroutine
def _next_best_family(matrix: Matrix, state: State, part: int, efficacy: float) -> tuple[int, float]:
    """Return the best other cell among those of the part's machines, and roughly what it gains there.

    At a given efficacy, a 1 in a block is worth 1, and a void costs that efficacy (Dinkelbach 1967).
    """
    home, ones, route = state.family[part], state.ones_by_cell, -1
    for period in range(state.route.shape[1]):
        route = max(route, state.route[part, period])
    visits = range(matrix.first_visit[route], matrix.first_visit[route + 1])
    for visit in visits:
        ones[state.cell[matrix.visited[visit]]] += 1
    best, highest, at_home = home, -math.inf, (1 + efficacy) * ones[home] - efficacy * state.sizes[home]
    for visit in visits:
        cell = state.cell[matrix.visited[visit]]
        worth, ones[cell] = (1 + efficacy) * ones[cell] - efficacy * state.sizes[cell], 0
        if cell != home and worth > highest:
            best, highest = cell, worth
    return best, highest - at_home


@inlined_subroutine
def _next_best_cell(units: Units, state: State, unit: int, efficacy: float) -> tuple[int, float]:
    """The same for a unit, among the cells of its parts."""
    home = best = state.cell[unit]
    highest, at_home = -math.inf, 0.0
    for cell in range(len(state.sizes)):
        ones = area = 0
        for period in range(state.visits.shape[2]):
            ones += state.visits[unit, cell, period]
            area += state.made[cell, period] * units.size[unit]
        worth = (1 + efficacy) * ones - efficacy * area
        if cell == home:
            at_home = worth
        elif (
            ones and worth > highest and can_move(units, state.cell, state.sizes, unit, cell, state.may_close)
        ):
            best, highest = cell, worth
    return best, highest - at_home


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
    if state.violations[NOW] == 0 and value > best.value[0]:
        best.value[0] = value
        copy_into(best.cell, state.cell)
        copy_into(best.family, state.family)
