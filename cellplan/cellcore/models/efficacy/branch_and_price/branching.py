"""The search tree: two machines share a cell, or they do not (Ryan & Foster 1981).

Once the cells are settled, the families are an assignment problem, whose relaxation is exact.
"""

import heapq
from collections.abc import Callable
from dataclasses import replace
from itertools import count

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.models.efficacy.branch_and_price.matrix import BlockValue, Incidence, Partition
from cellplan.cellcore.models.efficacy.branch_and_price.relaxation import Node, relax
from cellplan.cellcore.search.stopping.budget import Budget

WHOLE = 1e-6
Completion = Callable[[Ints], Partition]
"""Finds the best families and routes, given each machine's cell."""


def best_formation(
    matrix: Incidence, start: Partition, complete: Completion, bound: float, budget: Budget
) -> tuple[Partition, float]:
    """Return the best formation found, and an upper bound on the efficacy, which is `bound` or less."""
    best = start
    while bound > float(matrix.efficacy(best)):
        better, new_bound = _beat(matrix, best, complete, budget)
        bound = min(bound, new_bound)
        if better is None:
            break
        best = better
    return best, bound


def _beat(
    matrix: Incidence, start: Partition, complete: Completion, budget: Budget
) -> tuple[Partition | None, float]:
    """The first better formation that turns up, and a bound."""
    efficacy = matrix.efficacy(start)
    value, break_even = matrix.value(efficacy), float(efficacy * matrix.fewest_ones)
    # Values are multiples of 1 / denominator, so a better formation is better by at least that.
    target = break_even + 0.99 / efficacy.denominator
    order = count()
    waiting = [(-np.inf, next(order), _root(matrix, start, value))]
    better, unsettled = None, break_even
    while waiting and better is None and not budget.expired():
        node = relax(matrix, value, target, heapq.heappop(waiting)[2], budget)
        if node.bound < target:
            continue
        if node.together is None:
            unsettled = max(unsettled, node.bound)
        elif pair := _undecided_pair(node.together, matrix):
            for ties in (node.ties.joined(*pair), node.ties.parted(*pair)):
                heapq.heappush(waiting, (-node.bound, next(order), replace(node, ties=ties)))
        else:
            unsettled = max(unsettled, node.bound)
            _, cells = np.unique((node.together > 0.5).argmax(axis=1), return_inverse=True)
            formation = complete(cells)
            better = formation if matrix.efficacy(formation) > efficacy else None
    highest = max([unsettled, *(node.bound for _, _, node in waiting)])
    # The excess over the break-even value is spread over the ones and voids, which are at least the ones.
    return better, float(efficacy) + (highest - break_even) / matrix.fewest_ones


def _root(matrix: Incidence, start: Partition, value: BlockValue) -> Node:
    """The first guess at the prices gives half of each entry of a block to its machine, half to its part."""
    cells = np.unique(start.machine_cell)[:, None]
    routes = np.zeros((len(cells), len(matrix.part)), bool)
    routes[:, start.route] = start.part_cell == cells
    blocks = np.column_stack([start.machine_cell == cells, routes, np.ones(len(cells), bool)])
    halves = value.entry[:, start.route] * (start.machine_cell[:, None] == start.part_cell) / 2
    return Node(matrix.ties, np.inf, np.concatenate([halves.sum(axis=1), halves.sum(axis=0), [0]]), blocks)


def _undecided_pair(together: Floats, matrix: Incidence) -> tuple[int, int] | None:
    fraction = np.minimum(together, 1 - together)
    if fraction.max() < WHOLE:
        return None
    ones = matrix.ones.sum(axis=1) + 1
    priority = (fraction > WHOLE) * fraction * np.outer(ones, ones)
    first, second = np.unravel_index(priority.argmax(), priority.shape)
    return int(first), int(second)
