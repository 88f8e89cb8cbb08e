"""The bounds on matrices rest on the search for the most profitable block missing none."""

from itertools import product

import numpy as np
import pytest

import cellplan
from cellplan.cellcore.models.efficacy.branch_and_price.matrix import BlockValue, Incidence, Ties
from cellplan.cellcore.models.efficacy.branch_and_price.pricing import Pricer
from cellplan.cellcore.search.stopping.budget import Budget
from tests.support import SHARED, UNHURRIED, needs_shared

MACHINES, PARTS = 10, 14
EVERY_CELL = np.array(list(product([False, True], repeat=MACHINES)))


def test_no_block_has_more_profit_than_the_search_says():
    for seed in range(300):
        rng = np.random.default_rng(seed)
        ones = rng.random((MACHINES, PARTS)) < rng.uniform(0.1, 0.7)
        ties = (
            Ties(np.arange(MACHINES), np.zeros((MACHINES, MACHINES), bool))
            .joined(0, seed % 3)
            .parted(3, 4)
            .parted(0, 5)
        )
        fewest, most, residual = 1 + seed % 2, int(rng.integers(2, 11)), seed % 5 == 0
        matrix = Incidence(ones, ones.sum(axis=0), np.arange(PARTS), ties, None, fewest, most, residual)
        value = BlockValue(np.where(ones, 1, -rng.uniform(0.3, 0.9)), np.zeros(PARTS))
        prices = np.append(rng.normal(rng.uniform(0, 2), 1, MACHINES + PARTS), -100)

        sizes = EVERY_CELL.sum(axis=1)
        cells = EVERY_CELL[ties.allow(EVERY_CELL) & (fewest <= sizes) & (sizes <= most)]
        gains = cells @ value.entry - prices[MACHINES:-1]
        profits = gains.clip(0).sum(axis=1) + (not residual) * gains.max(axis=1).clip(None, 0)
        highest = (profits - cells @ prices[:MACHINES]).max() + 100

        pricer = Pricer(matrix, value, ties, Budget.of(600))
        blocks, _ = pricer.explore(prices, highest - 1e-6)
        assert (value.of(blocks) - blocks @ prices).max() == pytest.approx(highest), seed
        blocks, cap = pricer.explore(prices, highest + 1e-6)
        assert (len(blocks), cap) == (0, pytest.approx(highest)), seed


@needs_shared
def test_it_proves_a_hard_matrix_at_its_published_optimum():
    settings = {"search.method": "exact", **UNHURRIED}
    run = cellplan.solve(next(SHARED.glob("matrices/19-*")), settings=settings).tables["run"].iloc[0]
    assert (run["status"], round(run["bound"], 4)) == ("optimal", 0.5081)
