"""The linear relaxation under one set of ties, by column generation."""

from dataclasses import dataclass

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats
from cellplan.cellcore.models.efficacy.branch_and_price.master import Cover, Master
from cellplan.cellcore.models.efficacy.branch_and_price.matrix import BlockWorth, Incidence, Ties
from cellplan.cellcore.models.efficacy.branch_and_price.pricing import Pricer
from cellplan.cellcore.search.stopping.budget import Budget

FIRST_PRICE_DROP = 0.1
PRICE_DROP_GROWTH = 1.5
LEAST_PROFIT = 1e-7
INHERITED_BLOCKS_A_ROW = 4


@dataclass(frozen=True, eq=False)
class Relaxed:
    """`ceiling` is the most that the blocks of any formation that keeps the ties can be worth."""

    ties: Ties
    ceiling: float
    prices: Floats
    blocks: Bools
    together: Floats | None = None  # [machine, machine] in the optimum, if that was reached


def relax(matrix: Incidence, worth: BlockWorth, target: float, parent: Relaxed, budget: Budget) -> Relaxed:
    """Stops as soon as the ceiling falls below `target`, or time is up.

    The ceiling is Lagrangian: it holds for any prices, and so does not rest on the simplex's accuracy.
    """
    ties, ceiling, drop = parent.ties, parent.ceiling, FIRST_PRICE_DROP
    master, pricer = Master(matrix, worth), Pricer(matrix, worth, ties, budget)
    master.add(parent.blocks[ties.allow(parent.blocks[:, : len(matrix.ones)])])
    master.set_floors(parent.prices - drop)
    while not budget.expired() and (cover := master.solve(budget.seconds_left)):
        priced = float(cover.prices @ master.needs)
        # Blocks with less profit than this cannot, between them, lift a formation to the target.
        enough = max(LEAST_PROFIT, 0.999 * (target - priced) / matrix.most_cells)
        in_use = master.blocks[cover.shares > 0]
        if any(map(master.add, pricer.climb(cover.prices, in_use, enough))):
            continue
        # A full search is dear. It pays only where it can end the relaxation, or give it a first ceiling.
        if cover.is_whole or priced < target or ceiling == np.inf:
            blocks, most_profit = pricer.explore(cover.prices, enough)
            ceiling = min(ceiling, priced + matrix.most_cells * most_profit)
            if ceiling < target:
                break
            if master.add(blocks) or most_profit == np.inf:
                continue
        if cover.is_whole:
            return _optimum(master, cover, ties, ceiling)
        drop *= PRICE_DROP_GROWTH
        master.set_floors(cover.prices - drop)
    return Relaxed(ties, ceiling, parent.prices, parent.blocks)


def _optimum(master: Master, cover: Cover, ties: Ties, ceiling: float) -> Relaxed:
    machines = master.blocks[:, : len(ties.unit)]
    kept = np.argsort(master.losses(cover.prices), kind="stable")[
        : INHERITED_BLOCKS_A_ROW * len(cover.prices)
    ]
    return Relaxed(ties, ceiling, cover.prices, master.blocks[kept], (machines.T * cover.shares) @ machines)
