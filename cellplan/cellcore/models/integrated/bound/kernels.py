"""Finding the cell of most worth: quickly by local search, and with a proof by branch and bound.

A cell is a row of machine types, one for each copy, padded with NONE. It is worth the value of each copy
plus the weight of each pair of types.
"""

from typing import NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.compiled import kernel, subroutine
from cellplan.cellcore.search.references import by_reference
from cellplan.cellcore.search.threads import unshared_zeros

MOST_PASSES = 10
ROUNDING = 1e-9


@by_reference
class Market(NamedTuple):
    """One place in one period. A slot's cells hold its anchor, if it has one, and no earlier type."""

    value: Floats  # [type, copies held]: of one more copy
    weight: Floats  # [type, type]
    anchor: Ints  # [slot]
    known: Ints  # [slot, cell, member]: good cells met so far, the best first
    worth: Floats  # [slot]: of its best cell
    smallest: int
    held: Ints  # [type]
    link: Floats  # [type]: its weight to the types held
    cell: Ints  # [member]


@subroutine
def _change(market: Market, machine: int, first: int, step: int) -> float:
    """Add or remove a copy, and return what it is worth in the cell."""
    others = market.held[machine] - (step < 0)
    market.held[machine] += step
    if others:
        return float(market.value[machine, others])
    for other in range(np.uint64(first), np.uint64(len(market.link))):
        market.link[other] += step * market.weight[np.uint64(machine), other]
    return float(market.value[machine, 0] + market.link[machine])


@subroutine
def _remember(market: Market, slot: int, instead_of: int, worth: float) -> None:
    """Make `market.cell` the slot's best, and forget the known cell in that row."""
    known, size = market.known, 0
    for row in range(instead_of, 0, -1):
        for member in range(known.shape[2]):
            known[slot, row, member] = known[slot, row - 1, member]
    for member in range(known.shape[2]):
        known[slot, 0, member] = NONE
        if market.cell[member] != NONE:
            known[slot, 0, size] = market.cell[member]
            size += 1
    market.worth[slot] = worth


@kernel
def improve(market: Market, row: int, dropped: int) -> None:
    """Find good cells at new prices. Start from the known cell in that row, less a bit mask of members."""
    for slot in range(len(market.anchor)):
        _recall(market, slot)
        for member in range(len(market.cell)):
            market.cell[member] = NONE if dropped >> (member % 60) & 1 else market.known[slot, row, member]
        if market.anchor[slot] != NONE:
            market.cell[0] = market.anchor[slot]
        worth = _climb(market, market.anchor[slot])
        if worth > market.worth[slot] + ROUNDING * (1 + abs(worth)):
            _remember(market, slot, market.known.shape[1] - 1, worth)


@subroutine
def _recall(market: Market, slot: int) -> None:
    """Price the slot's known cells, and put the best first."""
    held, known, types = market.held, market.known, market.cell
    best, best_row = -np.inf, 0
    for row in range(known.shape[1]):
        worth, size = 0.0, 0
        for member in range(known.shape[2]):
            machine = known[slot, row, member]
            if machine == NONE:
                break
            worth += market.value[machine, held[machine]]
            if held[machine] == 0:
                for other in range(size):
                    worth += market.weight[machine, types[other]]
                types[size] = machine
                size += 1
            held[machine] += 1
        for other in range(size):
            held[types[other]] = 0
        if size and worth > best:
            best, best_row = worth, row
    for member in range(known.shape[2]):
        market.cell[member] = known[slot, best_row, member]
    _remember(market, slot, best_row, best)


@subroutine
def _climb(market: Market, anchor: int) -> float:
    """Replace, add or drop one member of `market.cell` at a time while that gains. Return its worth."""
    cell, held, link = market.cell, market.held, market.link
    first, worth, size = max(anchor, 0), 0.0, 0
    for machine in range(len(link)):
        link[machine] = 0
    for member in range(len(cell)):
        if cell[member] != NONE:
            worth, size = worth + _change(market, cell[member], first, 1), size + 1
    visits, unchanged = 0, 0
    while unchanged < len(cell) and visits < MOST_PASSES * len(cell):
        visits, unchanged = visits + 1, unchanged + 1
        member = visits % len(cell)
        if member == 0 and anchor != NONE:
            continue
        pick, gain = cell[member], 0.0
        if pick != NONE:
            gain = _change(market, pick, first, -1)
            worth, size = worth - gain, size - 1
        if size >= market.smallest and gain < 0:
            pick, gain = NONE, 0.0
        gain = -np.inf if pick == NONE and size < market.smallest else gain + ROUNDING * (1 + abs(gain))
        for machine in range(first, len(link)):
            more = market.value[machine, held[machine]] + (link[machine] if held[machine] == 0 else 0.0)
            if more > gain:
                pick, gain = machine, more
        if pick != cell[member]:
            cell[member], unchanged = pick, 1
        if pick != NONE:
            worth, size = worth + _change(market, pick, first, 1), size + 1
    for machine in range(len(link)):
        held[machine] = 0
    return worth if size >= market.smallest else -np.inf


@by_reference
class Tree(NamedTuple):
    """A branch adds one more copy of a candidate type, or else rules that type out."""

    partner: Ints  # [type, rank]: heaviest first
    partner_weight: Floats
    candidate: Ints  # [depth, rank]
    candidates: Ints  # [depth]
    worth: Floats  # [depth]
    score: Floats  # [type]: the most that its next copy can add
    alive: Ints  # [type]: 1 for a candidate that is not yet held
    top: Floats  # [member]: the highest scores
    work: Ints  # [1]: done so far

    @classmethod
    def of(cls, market: Market) -> "Tree":
        types, depths, partner = len(market.link), len(market.cell) + 1, np.argsort(-market.weight)
        return cls(
            partner=partner,
            partner_weight=np.take_along_axis(market.weight, partner, axis=1),
            candidate=unshared_zeros((depths, types), np.int64),
            candidates=unshared_zeros(depths, np.int64),
            worth=unshared_zeros(depths),
            score=unshared_zeros(types),
            alive=unshared_zeros(types, np.int64),
            top=unshared_zeros(depths),
            work=unshared_zeros(1, np.int64),
        )


@subroutine
def _look_ahead(market: Market, tree: Tree, depth: int, cutoff: float) -> float:
    """Return the most that more copies can make the cell worth. Drop candidates that miss the cutoff.

    A new type adds at most its value, its links, and half the weight of its heaviest possible partners.
    """
    room, held, top = len(market.cell) - depth, market.held, tree.top
    candidate, count = tree.candidate, tree.candidates[depth]
    for rank in range(room):
        top[rank] = 0
    for rank in range(count):
        tree.alive[candidate[depth, rank]] = held[candidate[depth, rank]] == 0
    work = 0
    for rank in range(count):
        machine = candidate[depth, rank]
        level = held[machine]
        score = market.value[machine, level]
        if level == 0:
            score += market.link[machine]
            left, place = room - 1, 0
            while left and tree.partner_weight[machine, place] > 0:
                alive = tree.alive[tree.partner[machine, place]]
                score += 0.5 * alive * tree.partner_weight[machine, place]
                left, place = left - alive, place + 1
            work += place
        tree.score[machine] = score
        while level == 0 or score > top[room - 1]:
            carried = score
            for place in range(room if score > top[room - 1] else 0):
                top[place], carried = max(top[place], carried), min(top[place], carried)
            level += 1
            score = market.value[machine, level]
    most, kept = tree.worth[depth], 0
    for rank in range(room):
        most += top[rank]
    for rank in range(count):
        machine = candidate[depth, rank]
        tree.alive[machine] = 0
        if most - top[room - 1] + tree.score[machine] > cutoff:
            candidate[depth, kept] = machine
            kept += 1
    tree.candidates[depth] = kept
    tree.work[0] += work + 8 * count + 40
    return most if kept else -np.inf


@kernel
def prove(market: Market, tree: Tree, slot: int, cutoff: float, most_work: int) -> float:
    """Return the most that a cell of the slot can be worth, or the cutoff if that is more."""
    cell, candidate, anchor = market.cell, tree.candidate, market.anchor[slot]
    first, depth, pick, unexplored = max(anchor, 0), 0, anchor, -np.inf
    cutoff, most_work = max(cutoff, market.worth[slot]), tree.work[0] + most_work
    tree.worth[0], tree.candidates[0] = 0, len(market.link) - first
    for machine in range(first, len(market.link)):
        candidate[0, machine - first], market.link[machine] = machine, 0
    for member in range(len(cell)):
        cell[member] = NONE
    while True:
        if pick != NONE:
            kept = 0
            for rank in range(tree.candidates[depth]):
                machine = candidate[depth + 1, rank] = candidate[depth, rank]
                candidate[depth, kept] = machine
                kept += machine != pick
            tree.candidates[depth + 1], tree.candidates[depth] = tree.candidates[depth], kept
            cell[depth], depth = pick, depth + 1
            tree.worth[depth] = tree.worth[depth - 1] + _change(market, pick, first, 1)
            if depth >= market.smallest and tree.worth[depth] > market.worth[slot]:
                cutoff = max(cutoff, tree.worth[depth])
                _remember(market, slot, market.known.shape[1] - 1, tree.worth[depth])
        most = _look_ahead(market, tree, depth, cutoff) if depth < len(cell) else -np.inf
        if most > cutoff and tree.work[0] < most_work:
            pick = candidate[depth, 0]
            for rank in range(tree.candidates[depth]):
                if tree.score[candidate[depth, rank]] > tree.score[pick]:
                    pick = candidate[depth, rank]
            continue
        unexplored, pick = max(unexplored, most), NONE
        if depth:
            depth -= 1
            _change(market, cell[depth], first, -1)
            cell[depth] = NONE
            if depth or anchor == NONE:
                continue
        return max(cutoff, unexplored)
