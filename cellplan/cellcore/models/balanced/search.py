"""Our own search for balanced cells, and the placing of cells in rows."""

from functools import cache
from itertools import combinations

import numpy as np

from cellplan.cellcore.arrays import Bools
from cellplan.cellcore.models.balanced.annealing import Groups, anneal
from cellplan.cellcore.models.balanced.shop import Shop
from cellplan.cellcore.models.balanced.start import Starts
from cellplan.cellcore.models.balanced.state import (
    ANY_OVERLOAD,
    OVERLOAD,
    Cells,
    Choice,
    new_state,
    objective,
)
from cellplan.cellcore.search.budget import Budget
from cellplan.cellcore.search.chance import Stream, new_stream
from cellplan.cellcore.search.restarts import Effort, Found, cooling, restarts

HOT, COLD = 0.06, 0.02
"""As shares of what is at stake in an average copy, and in an average step."""
SHORTEST, LONGEST = 100, 3200
"""Runs, in moves for each step."""
CHUNK = 100_000
UNFIT = 1e6
"""More than any plan within the capacities costs."""


def cost_of(shop: Shop, cells: Cells, choice: Choice) -> float:
    state = new_state(shop, cells, choice)
    overload = state.totals[OVERLOAD]
    return float(UNFIT * (1 + overload) if overload > ANY_OVERLOAD / 2 else objective(shop, state))


def auto(starts: Starts, budget: Budget) -> Found[Choice]:
    shop = starts.shop
    prepared = cache(lambda count: (starts.choice(count), starts.cells(count), starts.groups(count)))

    def run(count: int, moves: int, stream: Stream) -> Found[Choice] | None:
        start, cells, groups = prepared(count)
        if start is None:
            return None
        hot, cold = _temperatures(shop, start)
        best = _annealed(shop, groups, cells, start, (hot, cold, moves), stream, budget)
        placed = in_rows(shop, cells, best, groups.pinned)
        if placed is not best:
            best = _annealed(
                shop, groups, cells, placed, ((hot * cold) ** 0.5, cold, moves // 4), stream, budget
            )
        return Found(cost_of(shop, cells, best), count, best)

    size = len(shop.machine) + len(shop.price)
    return restarts(
        run, starts.counts, Effort(SHORTEST * size, LONGEST * size, agreement=8, patience=4), budget
    )


def best_steps(shop: Shop, cells: Cells, start: Choice, budget: Budget) -> Choice:
    """The cells of the steps, for copies that stay where they are."""
    none, no_rule = np.zeros(0, np.int64), np.zeros((0, 0), bool)
    standing = Groups(none, none, none, none, none, no_rule, no_rule, 0, 0, share_of_moves=0.0)
    if np.count_nonzero(start.copies, axis=1).max() < 2:
        return start
    schedule = (*_temperatures(shop, start), LONGEST * len(shop.machine))
    runs = (
        _annealed(shop, standing, cells, start, schedule, new_stream(budget.seed, run), budget)
        for run in range(4)
    )
    return min(runs, key=lambda choice: cost_of(shop, cells, choice))


def _temperatures(shop: Shop, start: Choice) -> tuple[float, float]:
    stake = 2 * np.abs(shop.intercell - shop.intracell).sum() + shop.within_weight + shop.between_weight
    stake = float(stake or shop.price.sum() or 1)
    copies = int(start.copies.sum())
    return HOT * stake / copies, COLD * stake / max(copies, len(shop.machine))


def _annealed(
    shop: Shop,
    groups: Groups,
    cells: Cells,
    start: Choice,
    schedule: tuple[float, float, int],
    stream: Stream,
    budget: Budget,
) -> Choice:
    state, least = new_state(shop, cells, start), cost_of(shop, cells, start)
    best = Choice(state.copies.copy(), state.cell.copy())
    chunk = int(CHUNK / max(1.0, len(shop.machine) / len(shop.price) / 100)) + 1
    for piece in cooling(*schedule, chunk, budget) if len(shop.machine) else ():
        least = anneal(shop, groups, state, best, least, stream, piece)
    return best


def in_rows(shop: Shop, cells: Cells, choice: Choice, pinned: Bools) -> Choice:
    """Step 10: exchange the places of two cells while that pays. The same choice if it never does."""
    if np.ptp(cells.distance) == 0:
        return choice
    traffic = np.zeros(cells.distance.shape)
    np.add.at(traffic, (choice.cell[:-1], choice.cell[1:]), shop.intercell[1:-1])
    place, improved = np.arange(len(traffic)), True
    least = first = float((traffic * cells.distance).sum())
    while improved:
        improved = False
        for pair in map(list, combinations(np.flatnonzero(~pinned.any(axis=0)), 2)):
            trial = place.copy()
            trial[pair] = place[pair[::-1]]
            if (cost := (traffic * cells.distance[np.ix_(trial, trial)]).sum()) < least * (1 - 1e-12):
                place, least, improved = trial, cost, True
    return choice if least == first else Choice(choice.copies[:, place.argsort()], place[choice.cell])
