"""Finding blocks that are worth more than the prices of their rows: by climbing, or by a full search."""

from collections.abc import Iterator

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats
from cellplan.cellcore.models.efficacy.branch_and_price import kernels
from cellplan.cellcore.models.efficacy.branch_and_price.matrix import BlockValue, Incidence, Ties
from cellplan.cellcore.search.stopping.budget import Budget

COLUMNS_KEPT = 32
PERTURBED_STARTS = 300
MOST_PERTURBED = 0.4  # of the units
ENTRIES_A_BATCH = 20_000_000  # some 20 ms
# A profit well clear of rounding noise shows that a block is new to the master, so the search may stop.
CLEAR_PROFIT = 1e-4


class Pricer:
    """To the kernels each route is a part, so a block may take two routes of one part, and pay twice.

    That loosens the relaxation, but not once the cells are settled: the better route then does as well.
    """

    def __init__(self, matrix: Incidence, value: BlockValue, ties: Ties, budget: Budget) -> None:
        self._members, self._budget = ties.members, budget
        self._rng = np.random.default_rng(budget.seed)
        self._row_of, self._route_cost = matrix.rows, value.route_cost
        merged = self._members @ value.entry
        self._unpriced = kernels.Subproblem(
            value=merged,
            positive_value=np.maximum(merged, 0),
            value_by_part=np.ascontiguousarray(merged.T),
            unit_price=np.zeros(0),
            part_price=np.zeros(0),
            size=np.bincount(ties.unit),
            apart=ties.apart,
            min_size=matrix.min_machines,
            max_size=matrix.max_machines,
            needs_a_part=not matrix.allow_residual,
        )

    def climb(self, prices: Floats, in_use: Bools, enough: float) -> Iterator[Bools]:
        """Yield blocks with that much profit: from lone units and the blocks in use, then at random."""
        problem = self._priced(prices)
        units, parts = problem.value.shape
        near = np.vstack([np.eye(units, dtype=bool), in_use[:, : self._members.shape[1]] @ self._members.T])
        yield self._profitable(problem, near, prices[-1] + enough)
        probability = self._rng.uniform(0, MOST_PERTURBED, (PERTURBED_STARTS, 1))
        starts = self._rng.choice(near, PERTURBED_STARTS)
        perturbed = starts ^ (self._rng.random(starts.shape) < probability)
        for starts in (near, perturbed):
            batches = 1 + len(starts) * units * problem.value.size // (4 * ENTRIES_A_BATCH)
            for batch in np.array_split(starts, batches):
                if not self._budget.expired():
                    kernels.climb(problem, batch, np.zeros(parts), np.zeros(parts))
            yield self._profitable(problem, starts, prices[-1] + enough)

    def explore(self, prices: Floats, enough: float) -> tuple[Bools, float]:
        """Blocks with that much profit, and a cap on any block's: infinite if the search stopped early."""
        problem, cell_price = self._priced(prices), prices[-1]
        tree = kernels.new_tree(problem)
        columns = kernels.Columns(
            units=np.zeros((COLUMNS_KEPT, len(problem.size)), bool),
            total=np.zeros(1, np.int64),
            best=np.array([cell_price + enough]),
        )
        while tree.depth[0] >= 0 and columns.best[0] < cell_price + enough + CLEAR_PROFIT:
            if self._budget.expired():
                break
            kernels.explore(problem, tree, columns, 1 + ENTRIES_A_BATCH // problem.value.size)
        blocks = self._profitable(problem, columns.units[: columns.total[0]], cell_price)
        return blocks, float(columns.best[0] - cell_price) if tree.depth[0] < 0 else np.inf

    def _priced(self, prices: Floats) -> kernels.Subproblem:
        machine_prices, part_prices = np.split(prices[self._row_of[:-1]], [self._members.shape[1]])
        return self._unpriced._replace(
            unit_price=self._members @ machine_prices, part_price=part_prices + self._route_cost
        )

    def _profitable(self, problem: kernels.Subproblem, units: Bools, to_beat: float) -> Bools:
        """Of those sets of units, the ones that keep the rules and pay, each with its best parts."""
        gain = units @ problem.value - problem.part_price
        parts = gain > 0
        if problem.needs_a_part:
            parts[np.arange(len(parts)), gain.argmax(axis=1)] = True
        pays = (gain * parts).sum(axis=1) - units @ problem.unit_price > to_beat
        size = units @ problem.size
        fits = (problem.min_size <= size) & (size <= problem.max_size)
        clashes = ((units @ problem.apart) & units).any(axis=1)
        blocks = np.column_stack([units @ self._members, parts, np.ones(len(units), bool)])
        return np.asarray(blocks[pays & fits & ~clashes])
