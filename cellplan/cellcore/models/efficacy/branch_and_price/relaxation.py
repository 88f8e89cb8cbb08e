"""The linear relaxation under one set of ties, by column generation."""

from dataclasses import dataclass

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats
from cellplan.cellcore.models.efficacy.branch_and_price.master import Master, MasterSolution
from cellplan.cellcore.models.efficacy.branch_and_price.matrix import BlockValue, Incidence, Ties
from cellplan.cellcore.models.efficacy.branch_and_price.pricing import Pricer
from cellplan.cellcore.search.stopping.budget import Budget

FIRST_PRICE_DROP = 0.1
PRICE_DROP_GROWTH = 1.5
LEAST_PROFIT = 1e-7
INHERITED_BLOCKS_A_ROW = 4


@dataclass(frozen=True, eq=False)
class Node:
    """`bound` is the most that the blocks of any formation that keeps the ties can be worth."""

    ties: Ties
    bound: float
    prices: Floats
    blocks: Bools
    together: Floats | None = None  # [machine, machine] in the optimum, if that was reached


def relax(matrix: Incidence, value: BlockValue, target: float, parent: Node, budget: Budget) -> Node:
    """Stops as soon as the bound falls below `target`, or time is up.

    The bound is Lagrangian: it holds for any prices, and so does not rest on the simplex's accuracy.
    """
    ties, bound, drop = parent.ties, parent.bound, FIRST_PRICE_DROP
    master, pricer = Master(matrix, value), Pricer(matrix, value, ties, budget)
    master.add(parent.blocks[ties.allow(parent.blocks[:, : len(matrix.ones)])])
    master.set_floors(parent.prices - drop)
    while not budget.expired() and (solution := master.solve(budget.seconds_left)):
        priced = float(solution.prices @ master.needs)
        # Blocks with less profit than this cannot, between them, lift a formation to the target.
        enough = max(LEAST_PROFIT, 0.999 * (target - priced) / matrix.most_cells)
        in_use = master.blocks[solution.shares > 0]
        if any(map(master.add, pricer.climb(solution.prices, in_use, enough))):
            continue
        # A full search is slow. It pays only where it can end the relaxation, or give it a first bound.
        if solution.is_whole or priced < target or bound == np.inf:
            blocks, most_profit = pricer.explore(solution.prices, enough)
            bound = min(bound, priced + matrix.most_cells * most_profit)
            if bound < target:
                break
            if master.add(blocks) or most_profit == np.inf:
                continue
        if solution.is_whole:
            return _optimum(master, solution, ties, bound)
        drop *= PRICE_DROP_GROWTH
        master.set_floors(solution.prices - drop)
    return Node(ties, bound, parent.prices, parent.blocks)


def _optimum(master: Master, solution: MasterSolution, ties: Ties, bound: float) -> Node:
    machines = master.blocks[:, : len(ties.unit)]
    most_kept = INHERITED_BLOCKS_A_ROW * len(solution.prices)
    kept = np.argsort(master.reduced_costs(solution.prices), kind="stable")[:most_kept]
    return Node(ties, bound, solution.prices, master.blocks[kept], (machines.T * solution.shares) @ machines)
