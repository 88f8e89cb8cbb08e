"""Kernels that find blocks worth more than the prices of their machines and parts.

Given its machines, a block takes just the parts that gain from it, so only machines are searched.
"""

from typing import NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats, Ints
from cellplan.cellcore.search.compiled import inlined_subroutine, kernel, summing


class Market(NamedTuple):
    worth: Floats  # [unit, part]
    upside: Floats  # [unit, part]: the worth, where it is positive
    worth_by_part: Floats  # [part, unit]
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
    hope: Floats  # [part]: its gain with all the free units that it likes
    fear: Floats  # [part]: and with all that it dislikes
    reach: Floats  # [unit]


class Finds(NamedTuple):
    units: Bools  # [find, unit]
    made: Ints  # [1]
    best: Floats  # [1]: the profit to beat


def new_tree(market: Market) -> Tree:
    units, parts = market.worth.shape
    return Tree(
        depth=np.zeros(1, np.int64),
        added=np.zeros(units + 1, np.int64),
        gain=np.tile(-market.part_price, (units + 1, 1)),
        price=np.zeros(units + 1),
        size=np.zeros(units + 1, np.int64),
        free=np.tile(market.size <= market.max_size, (units + 1, 1)),
        hope=np.zeros(parts),
        fear=np.zeros(parts),
        reach=np.zeros(units),
    )


@summing
def _takings(gain: Floats, needs_a_part: bool) -> float:
    total, best = 0.0, -np.inf
    for part in range(len(gain)):
        total += max(gain[part], 0.0)
        best = max(best, gain[part])
    return best if needs_a_part and best < 0 else total


@kernel
def climb(market: Market, blocks: Bools, gain: Floats, trial: Floats) -> None:
    """Improve each block, given as [block, unit], by adding or dropping a unit while that pays."""
    for block in blocks:
        size = 0
        for part in range(len(gain)):
            gain[part] = -market.part_price[part]
        for unit in range(len(block)):
            if block[unit]:
                size += market.size[unit]
                _shift(gain, gain, market.worth[unit], 1.0)
        while True:
            unit = _best_flip(market, block, size, gain, trial)
            if unit < 0:
                break
            sign = -1 if block[unit] else 1
            block[unit] = not block[unit]
            size += sign * market.size[unit]
            _shift(gain, gain, market.worth[unit], float(sign))


@inlined_subroutine
def _shift(target: Floats, gain: Floats, worth: Floats, times: float) -> None:
    for part in range(len(gain)):
        target[part] = gain[part] + times * worth[part]


@inlined_subroutine
def _best_flip(market: Market, block: Bools, size: int, gain: Floats, trial: Floats) -> int:
    chosen = -1
    best = -np.inf if size < market.min_size else _takings(gain, market.needs_a_part) + 1e-9
    for unit in range(len(block)):
        sign = -1 if block[unit] else 1
        if block[unit]:
            allowed = size - market.size[unit] >= market.min_size
        else:
            allowed = size + market.size[unit] <= market.max_size and not _clashes(market.apart[unit], block)
        if allowed:
            _shift(trial, gain, market.worth[unit], float(sign))
            profit = _takings(trial, market.needs_a_part) - sign * market.unit_price[unit]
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
def explore(market: Market, tree: Tree, finds: Finds, steps: int) -> None:
    """Go on with the search of all blocks for that many steps. Each find beats the one before."""
    level = tree.depth[0]
    while level >= 0 and steps > 0:
        steps -= 1
        unit = _promising_unit(market, tree, level, finds.best[0])
        if unit < 0:
            level -= 1
            continue
        _descend(market, tree, level, unit)
        level += 1
        profit = _takings(tree.gain[level], market.needs_a_part) - tree.price[level]
        if profit > finds.best[0] and tree.size[level] >= market.min_size:
            found = finds.units[finds.made[0] % len(finds.units)]
            found[:] = False
            for above in range(level):
                found[tree.added[above]] = True
            finds.made[0] += 1
            finds.best[0] = profit
    tree.depth[0] = level


@inlined_subroutine
def _descend(market: Market, tree: Tree, level: int, unit: int) -> None:
    tree.free[level, unit] = False
    tree.added[level] = unit
    tree.price[level + 1] = tree.price[level] + market.unit_price[unit]
    tree.size[level + 1] = tree.size[level] + market.size[unit]
    _shift(tree.gain[level + 1], tree.gain[level], market.worth[unit], 1.0)
    room = market.max_size - tree.size[level + 1]
    for other in range(len(market.size)):
        fits = (market.size[other] <= room) & ~market.apart[unit, other]
        tree.free[level + 1, other] = tree.free[level, other] & fits


@inlined_subroutine
def _promising_unit(market: Market, tree: Tree, level: int, to_beat: float) -> int:
    """The free unit to try next, or -1 if no choice of free units can beat that profit."""
    free, gain, hope, fear = tree.free[level], tree.gain[level], tree.hope, tree.fear
    _shift(hope, gain, gain, 0.0)
    _shift(fear, gain, gain, 0.0)
    for unit in range(len(free)):
        if free[unit]:
            for part in range(len(gain)):
                hope[part] += max(market.worth[unit, part], 0.0)
                fear[part] += min(market.worth[unit, part], 0.0)
    to_beat += tree.price[level]
    if (
        _ceiling_by_chords(market, tree, level) <= to_beat
        or _ceiling_by_shares(market, tree, level) <= to_beat
    ):
        return -1
    chosen, most = -1, -np.inf
    for unit in range(len(free)):
        if free[unit] and tree.reach[unit] - market.unit_price[unit] > most:
            chosen, most = unit, tree.reach[unit] - market.unit_price[unit]
    return chosen


@inlined_subroutine
def _ceiling_by_chords(market: Market, tree: Tree, level: int) -> float:
    """Tight on dense matrices. A part's takings are convex in its gain, so they lie under a chord."""
    ceiling, reach = 0.0, tree.reach
    _shift(reach, market.unit_price, market.unit_price, -2.0)
    for part in range(len(tree.hope)):
        if tree.hope[part] > 0:
            worst = min(tree.fear[part], 0.0)
            slope = tree.hope[part] / (tree.hope[part] - worst)
            ceiling += slope * (tree.gain[level, part] - worst)
            _shift(reach, reach, market.worth_by_part[part], slope)
    for unit in range(len(reach)):
        ceiling += tree.free[level, unit] * max(reach[unit], 0.0)
    return ceiling


@inlined_subroutine
def _ceiling_by_shares(market: Market, tree: Tree, level: int) -> float:
    """Tight on sparse ones. Each part with a hope picks the units that it likes, and shares their prices."""
    hope, reach = tree.hope, tree.reach
    ceiling = min(0.0, _takings(hope, market.needs_a_part))
    reach[:] = 0.0
    for part in range(len(hope)):
        if hope[part] > 0:
            for unit in range(len(reach)):
                reach[unit] += max(market.worth_by_part[part, unit], 0.0)
    for unit in range(len(reach)):
        price = market.unit_price[unit]
        if tree.free[level, unit] and price <= 0:
            ceiling -= price
        elif tree.free[level, unit]:
            _shift(hope, hope, market.upside[unit], -price / max(price, reach[unit]))
    return ceiling + _takings(hope, False)
