"""Kernels that find blocks worth more than the prices of their machines and parts.

Given its machines, a block takes just the parts that gain from it, so only machines are searched.
"""

from typing import NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats, Ints
from cellplan.cellcore.search.compiled import inlined_subroutine, kernel, summing


class Subproblem(NamedTuple):
    value: Floats  # [unit, part]
    positive_value: Floats  # [unit, part]: the value, where it is positive
    value_by_part: Floats  # [part, unit]
    unit_price: Floats
    part_price: Floats
    size: Ints  # [unit]
    apart: Bools  # [unit, unit]
    min_size: int
    max_size: int
    needs_a_part: bool


class Tree(NamedTuple):
    """The path of a depth-first search. Each level has one more unit than the level above."""

    depth: Ints  # [1]; -1 when the search is over
    added: Ints  # [level]
    gain: Floats  # [level, part]
    price: Floats  # [level]
    size: Ints  # [level]
    free: Bools  # [level, unit]
    highest: Floats  # [part]: its gain with all the free units that add to it
    lowest: Floats  # [part]: its gain with all the free units that take from it
    potential: Floats  # [unit]


class Columns(NamedTuple):
    units: Bools  # [column, unit]
    total: Ints  # [1]
    best: Floats  # [1]: the profit to beat


def new_tree(problem: Subproblem) -> Tree:
    units, parts = problem.value.shape
    return Tree(
        depth=np.zeros(1, np.int64),
        added=np.zeros(units + 1, np.int64),
        gain=np.tile(-problem.part_price, (units + 1, 1)),
        price=np.zeros(units + 1),
        size=np.zeros(units + 1, np.int64),
        free=np.tile(problem.size <= problem.max_size, (units + 1, 1)),
        highest=np.zeros(parts),
        lowest=np.zeros(parts),
        potential=np.zeros(units),
    )


@summing
def _parts_profit(gain: Floats, needs_a_part: bool) -> float:
    total, best = 0.0, -np.inf
    for part in range(len(gain)):
        total += max(gain[part], 0.0)
        best = max(best, gain[part])
    return best if needs_a_part and best < 0 else total


@kernel
def climb(problem: Subproblem, blocks: Bools, gain: Floats, trial: Floats) -> None:
    """Improve each block, given as [block, unit], by adding or dropping a unit while that pays."""
    for block in blocks:
        size = 0
        for part in range(len(gain)):
            gain[part] = -problem.part_price[part]
        for unit in range(len(block)):
            if block[unit]:
                size += problem.size[unit]
                _add(gain, gain, problem.value[unit], 1.0)
        while True:
            unit = _best_flip(problem, block, size, gain, trial)
            if unit < 0:
                break
            sign = -1 if block[unit] else 1
            block[unit] = not block[unit]
            size += sign * problem.size[unit]
            _add(gain, gain, problem.value[unit], float(sign))


@inlined_subroutine
def _add(target: Floats, gain: Floats, value: Floats, times: float) -> None:
    for part in range(len(gain)):
        target[part] = gain[part] + times * value[part]


@inlined_subroutine
def _best_flip(problem: Subproblem, block: Bools, size: int, gain: Floats, trial: Floats) -> int:
    chosen = -1
    best = -np.inf if size < problem.min_size else _parts_profit(gain, problem.needs_a_part) + 1e-9
    for unit in range(len(block)):
        sign = -1 if block[unit] else 1
        if block[unit]:
            allowed = size - problem.size[unit] >= problem.min_size
        else:
            fits = size + problem.size[unit] <= problem.max_size
            allowed = fits and not _clashes(problem.apart[unit], block)
        if allowed:
            _add(trial, gain, problem.value[unit], float(sign))
            profit = _parts_profit(trial, problem.needs_a_part) - sign * problem.unit_price[unit]
            if profit > best:
                chosen, best = unit, profit
    return chosen


@inlined_subroutine
def _clashes(apart: Bools, block: Bools) -> bool:
    clashes = False
    for unit in range(len(block)):
        clashes |= apart[unit] & block[unit]
    return clashes


@kernel
def explore(problem: Subproblem, tree: Tree, columns: Columns, steps: int) -> None:
    """Go on with the search of all blocks for that many steps. Each column found beats the one before."""
    level = tree.depth[0]
    while level >= 0 and steps > 0:
        steps -= 1
        unit = _promising_unit(problem, tree, level, columns.best[0])
        if unit < 0:
            level -= 1
            continue
        _descend(problem, tree, level, unit)
        level += 1
        profit = _parts_profit(tree.gain[level], problem.needs_a_part) - tree.price[level]
        if profit > columns.best[0] and tree.size[level] >= problem.min_size:
            found = columns.units[columns.total[0] % len(columns.units)]
            found[:] = False
            for above in range(level):
                found[tree.added[above]] = True
            columns.total[0] += 1
            columns.best[0] = profit
    tree.depth[0] = level


@inlined_subroutine
def _descend(problem: Subproblem, tree: Tree, level: int, unit: int) -> None:
    tree.free[level, unit] = False
    tree.added[level] = unit
    tree.price[level + 1] = tree.price[level] + problem.unit_price[unit]
    tree.size[level + 1] = tree.size[level] + problem.size[unit]
    _add(tree.gain[level + 1], tree.gain[level], problem.value[unit], 1.0)
    room = problem.max_size - tree.size[level + 1]
    for other in range(len(problem.size)):
        fits = (problem.size[other] <= room) & ~problem.apart[unit, other]
        tree.free[level + 1, other] = tree.free[level, other] & fits


@inlined_subroutine
def _promising_unit(problem: Subproblem, tree: Tree, level: int, to_beat: float) -> int:
    """The free unit to try next, or -1 if no choice of free units can beat that profit."""
    free, gain, highest, lowest = tree.free[level], tree.gain[level], tree.highest, tree.lowest
    _add(highest, gain, gain, 0.0)
    _add(lowest, gain, gain, 0.0)
    for unit in range(len(free)):
        if free[unit]:
            for part in range(len(gain)):
                highest[part] += max(problem.value[unit, part], 0.0)
                lowest[part] += min(problem.value[unit, part], 0.0)
    to_beat += tree.price[level]
    if _bound_by_chords(problem, tree, level) <= to_beat or _bound_by_shares(problem, tree, level) <= to_beat:
        return -1
    chosen, most = -1, -np.inf
    for unit in range(len(free)):
        if free[unit] and tree.potential[unit] - problem.unit_price[unit] > most:
            chosen, most = unit, tree.potential[unit] - problem.unit_price[unit]
    return chosen


@inlined_subroutine
def _bound_by_chords(problem: Subproblem, tree: Tree, level: int) -> float:
    """Tight on dense matrices. A part's profit is convex in its gain, so it lies under a chord."""
    bound, potential = 0.0, tree.potential
    _add(potential, problem.unit_price, problem.unit_price, -2.0)
    for part in range(len(tree.highest)):
        if tree.highest[part] > 0:
            worst = min(tree.lowest[part], 0.0)
            slope = tree.highest[part] / (tree.highest[part] - worst)
            bound += slope * (tree.gain[level, part] - worst)
            _add(potential, potential, problem.value_by_part[part], slope)
    for unit in range(len(potential)):
        bound += tree.free[level, unit] * max(potential[unit], 0.0)
    return bound


@inlined_subroutine
def _bound_by_shares(problem: Subproblem, tree: Tree, level: int) -> float:
    """Tight on sparse ones. Each part that can gain takes its best units, and shares their prices."""
    highest, potential = tree.highest, tree.potential
    bound = min(0.0, _parts_profit(highest, problem.needs_a_part))
    potential[:] = 0.0
    for part in range(len(highest)):
        if highest[part] > 0:
            for unit in range(len(potential)):
                potential[unit] += max(problem.value_by_part[part, unit], 0.0)
    for unit in range(len(potential)):
        price = problem.unit_price[unit]
        if tree.free[level, unit] and price <= 0:
            bound -= price
        elif tree.free[level, unit]:
            _add(highest, highest, problem.positive_value[unit], -price / max(price, potential[unit]))
    return bound + _parts_profit(highest, False)
