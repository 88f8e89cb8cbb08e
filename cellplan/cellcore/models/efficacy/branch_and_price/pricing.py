"""Finding blocks that are worth more than the prices of their rows: by climbing, or by a full search."""

from collections.abc import Iterator

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats
from cellplan.cellcore.models.efficacy.branch_and_price import kernels
from cellplan.cellcore.models.efficacy.branch_and_price.matrix import BlockWorth, Incidence, Ties
from cellplan.cellcore.search.stopping.budget import Budget

FINDS_KEPT = 32
SHAKEN_STARTS = 300
MOST_SHAKEN = 0.4  # of the units
ENTRIES_BETWEEN_LOOKS = 20_000_000  # some 20 ms
# A find well clear of rounding noise is sure to be new to the linear program, so the search may stop.
CLEAR_PROFIT = 1e-4


class Pricer:
    """To the kernels each route is a part, so a block may take two routes of one part, and pay twice.

    That loosens the relaxation, but not once the cells are settled: the better route then does as well.
    """

    def __init__(self, matrix: Incidence, worth: BlockWorth, ties: Ties, budget: Budget) -> None:
        self._members, self._budget = ties.members, budget
        self._rng = np.random.default_rng(budget.seed)
        self._row_of, self._toll = matrix.rows, worth.toll
        merged = self._members @ worth.entry
        self._unpriced = kernels.Market(
            worth=merged,
            upside=np.maximum(merged, 0),
            worth_by_part=np.ascontiguousarray(merged.T),
            unit_price=np.zeros(0),
            part_price=np.zeros(0),
            size=np.bincount(ties.unit),
            apart=ties.apart,
            min_size=matrix.min_machines,
            max_size=matrix.max_machines,
            needs_a_part=not matrix.allow_residual,
        )

    def climb(self, prices: Floats, in_use: Bools, enough: float) -> Iterator[Bools]:
        """Batches of blocks with that much profit: from lone units and the blocks in use, then from afar."""
        market = self._market(prices)
        units, parts = market.worth.shape
        near = np.vstack([np.eye(units, dtype=bool), in_use[:, : self._members.shape[1]] @ self._members.T])
        yield self._profitable(market, near, prices[-1] + enough)
        odds = self._rng.uniform(0, MOST_SHAKEN, (SHAKEN_STARTS, 1))
        shaken = self._rng.choice(near, SHAKEN_STARTS) ^ (self._rng.random((SHAKEN_STARTS, units)) < odds)
        for starts in (near, shaken):
            batches = 1 + len(starts) * units * market.worth.size // (4 * ENTRIES_BETWEEN_LOOKS)
            for batch in np.array_split(starts, batches):
                if not self._budget.expired():
                    kernels.climb(market, batch, np.zeros(parts), np.zeros(parts))
            yield self._profitable(market, starts, prices[-1] + enough)

    def explore(self, prices: Floats, enough: float) -> tuple[Bools, float]:
        """Blocks with that much profit, and a cap on any block's: infinite if the search stopped early."""
        market, cell_price = self._market(prices), prices[-1]
        tree = kernels.new_tree(market)
        finds = kernels.Finds(
            units=np.zeros((FINDS_KEPT, len(market.size)), bool),
            made=np.zeros(1, np.int64),
            best=np.array([cell_price + enough]),
        )
        while tree.depth[0] >= 0 and finds.best[0] < cell_price + enough + CLEAR_PROFIT:
            if self._budget.expired():
                break
            kernels.explore(market, tree, finds, 1 + ENTRIES_BETWEEN_LOOKS // market.worth.size)
        blocks = self._profitable(market, finds.units[: finds.made[0]], cell_price)
        return blocks, float(finds.best[0] - cell_price) if tree.depth[0] < 0 else np.inf

    def _market(self, prices: Floats) -> kernels.Market:
        machine_prices, part_prices = np.split(prices[self._row_of[:-1]], [self._members.shape[1]])
        return self._unpriced._replace(
            unit_price=self._members @ machine_prices, part_price=part_prices + self._toll
        )

    def _profitable(self, market: kernels.Market, units: Bools, to_beat: float) -> Bools:
        """Of those sets of units, the ones that keep the rules and pay, each with its best parts."""
        gain = units @ market.worth - market.part_price
        parts = gain > 0
        if market.needs_a_part:
            parts[np.arange(len(parts)), gain.argmax(axis=1)] = True
        pays = (gain * parts).sum(axis=1) - units @ market.unit_price > to_beat
        size = units @ market.size
        fits = (market.min_size <= size) & (size <= market.max_size)
        clashes = ((units @ market.apart) & units).any(axis=1)
        blocks = np.column_stack([units @ self._members, parts, np.ones(len(units), bool)])
        return np.asarray(blocks[pays & fits & ~clashes])
