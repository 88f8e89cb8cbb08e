"""The thesis's frame about its three methods: one more cell for as long as that pays (Chang 2010, §4)."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.search.methods.grouping import Grouping, Point
from cellplan.cellcore.search.restarts import Found
from cellplan.cellcore.search.rng import Rng, new_rng
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.rules import better
from cellplan.cellcore.search.threads import on_all_cores

Best = TypeVar("Best")
Method = Callable[[Grouping, Point, Rng, Budget], Point]

RUNS = 5
"""The thesis reports the best of five runs."""


def while_better(
    solve: Callable[[int], Found[Best] | None], counts: Iterable[int], budget: Budget
) -> Found[Best]:
    """`solve` gives None for a number of cells that the rules forbid, which the first is not."""
    answers = filter(None, map(solve, counts))
    best = next(answers)
    while not budget.expired() and (found := next(answers, None)) and better(found.cost, best.cost):
        best = found
    return best


@dataclass(frozen=True)
class Hybrid:
    """A model's side of the search."""

    grouping: Callable[[int], Grouping]  # for that many cells
    start: Callable[[int], Ints | None]  # each unit's cell, by similarity

    def started(self, cells: int) -> Found[Ints] | None:
        cell = self.start(cells)
        return None if cell is None else Found(self.grouping(cells).cost(cell), cells, cell)

    def estimate(self, counts: range, budget: Budget) -> range:
        """Stage I of HCFA: the counts from the one at which the start stops improving."""
        return range(while_better(self.started, counts, budget).cells, counts.stop)

    def search(self, method: Method, counts: range, budget: Budget) -> Found[Ints]:
        def improved(cells: int) -> Found[Ints] | None:
            if (start := self.started(cells)) is None:
                return None
            grouping, point = self.grouping(cells), Point(start.answer, start.cost)
            rngs = [new_rng(budget.seed, cells, run) for run in range(RUNS)]
            runs = on_all_cores(lambda rng: method(grouping, point, rng, budget), rngs)
            best = min(runs, key=lambda run: run.cost)
            return Found(best.cost, cells, best.cell)

        return while_better(improved, counts, budget)
