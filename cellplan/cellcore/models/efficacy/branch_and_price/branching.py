"""The search tree: two machines share a cell, or they do not (Ryan & Foster 1981).

Once the cells are settled, the families are an assignment problem, whose relaxation is exact.
"""

import heapq
from dataclasses import replace
from itertools import count

import numpy as np

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.models.efficacy.branch_and_price.matrix import BlockWorth, Incidence, Partition
from cellplan.cellcore.models.efficacy.branch_and_price.relaxation import Relaxed, relax
from cellplan.cellcore.search.stopping.budget import Budget

WHOLE = 1e-6


def best_formation(
    matrix: Incidence, start: Partition, bound: float, budget: Budget
) -> tuple[Partition, float]:
    """The best formation found, and an efficacy that none can pass, which is `bound` or less."""
    best = start
    while bound > float(matrix.efficacy(best)):
        better, new_bound = _beat(matrix, best, budget)
        bound = min(bound, new_bound)
        if better is None:
            break
        best = better
    return best, bound


def _beat(matrix: Incidence, start: Partition, budget: Budget) -> tuple[Partition | None, float]:
    """The first better formation that turns up, and a bound."""
    efficacy = matrix.efficacy(start)
    worth, par = matrix.worth(efficacy), float(efficacy * matrix.fewest_ones)
    # Worths are multiples of 1 / denominator, so a better formation is better by at least that.
    target = par + 0.99 / efficacy.denominator
    order = count()
    waiting = [(-np.inf, next(order), _root(matrix, start, worth))]
    better, unsettled = None, par
    while waiting and better is None and not budget.expired():
        node = relax(matrix, worth, target, heapq.heappop(waiting)[2], budget)
        if node.ceiling < target:
            continue
        if node.together is None:
            unsettled = max(unsettled, node.ceiling)
        elif pair := _undecided_pair(node.together, matrix):
            for ties in (node.ties.joined(*pair), node.ties.parted(*pair)):
                heapq.heappush(waiting, (-node.ceiling, next(order), replace(node, ties=ties)))
        else:
            unsettled = max(unsettled, node.ceiling)
            _, cells = np.unique((node.together > 0.5).argmax(axis=1), return_inverse=True)
            formation = matrix.with_best_families(cells, worth)
            better = formation if matrix.efficacy(formation) > efficacy else None
    ceiling = max([unsettled, *(node.ceiling for _, _, node in waiting)])
    # The excess over par is spread over the ones and voids, which are at least the ones.
    return better, float(efficacy) + (ceiling - par) / matrix.fewest_ones


def _root(matrix: Incidence, start: Partition, worth: BlockWorth) -> Relaxed:
    """The first guess at the prices gives half of each entry of a block to its machine, half to its part."""
    cells = np.unique(start.machine_cell)[:, None]
    routes = np.zeros((len(cells), len(matrix.part)), bool)
    routes[:, start.route] = start.part_cell == cells
    blocks = np.column_stack([start.machine_cell == cells, routes, np.ones(len(cells), bool)])
    halves = worth.entry[:, start.route] * (start.machine_cell[:, None] == start.part_cell) / 2
    return Relaxed(matrix.ties, np.inf, np.concatenate([halves.sum(axis=1), halves.sum(axis=0), [0]]), blocks)


def _undecided_pair(together: Floats, matrix: Incidence) -> tuple[int, int] | None:
    doubt = np.minimum(together, 1 - together)
    if doubt.max() < WHOLE:
        return None
    ones = matrix.ones.sum(axis=1) + 1
    first, second = np.unravel_index(((doubt > WHOLE) * doubt * np.outer(ones, ones)).argmax(), doubt.shape)
    return int(first), int(second)
