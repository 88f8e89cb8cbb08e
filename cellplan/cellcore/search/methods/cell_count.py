"""Choosing the number of cells: add one for as long as the cost falls (Chang 2010, §4)."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.search.cells.similarity import SimilarityStarts
from cellplan.cellcore.search.methods.grouping import Candidate, Grouping
from cellplan.cellcore.search.restarts import Found
from cellplan.cellcore.search.rng import Rng, new_rng
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.rules import better
from cellplan.cellcore.search.threads import on_all_cores

Best = TypeVar("Best")
Method = Callable[[Grouping, Candidate, Rng, Budget], Candidate]

RUNS = 5
"""The thesis reports the best of five runs."""


def while_better(
    solve: Callable[[int], Found[Best] | None], counts: Iterable[int], budget: Budget
) -> Found[Best]:
    """`solve` returns None for a number of cells that the rules forbid. They must allow the first."""
    answers = filter(None, map(solve, counts))
    best = next(answers)
    while not budget.expired() and (found := next(answers, None)) and better(found.cost, best.cost):
        best = found
    return best


def search_cell_counts(
    method: Method,
    grouping: Callable[[int], Grouping],
    starts: SimilarityStarts,
    counts: range,
    budget: Budget,
) -> Found[Ints]:
    """Run the method from the similarity start, on `grouping(cells)` for each number of cells in turn."""

    def solve(cells: int) -> Found[Ints] | None:
        if (cell := starts.by_pairs(cells)) is None:
            return None
        problem, rngs = grouping(cells), [new_rng(budget.seed, cells, run) for run in range(RUNS)]
        start = Candidate(cell, problem.cost(cell))
        runs = on_all_cores(lambda rng: method(problem, start, rng, budget), rngs)
        best = min(runs, key=lambda run: run.cost)
        return Found(best.cost, cells, best.cell)

    return while_better(solve, counts, budget)
