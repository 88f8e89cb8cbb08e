"""Independent annealing runs over a range of cell counts, in rounds, until the runs agree."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from cellplan.cellcore.search.rng import Rng, new_rng
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.rules import Incumbent, StoppingRule, better
from cellplan.cellcore.search.threads import on_all_cores

Best = TypeVar("Best")

RUNS_A_ROUND = 8


@dataclass(frozen=True, eq=False)
class Found(Generic[Best]):
    """The result of a search with a given number of cells."""

    cost: float
    cells: int
    answer: Best


def restarts(
    run: Callable[[int, int, Rng], Found[Best] | None],
    counts: range,
    lengths: tuple[int, int],
    stop: StoppingRule,
    budget: Budget,
) -> Found[Best]:
    """Return the best of many `run(cells, iterations, rng)`. Of equals, it has the fewest cells.

    Runs double in length each round, from the first of `lengths` to the second. A run returns None if the
    rules forbid its number of cells. The first of `counts` must give an answer, even with no time left.
    """
    rng, (shortest, longest) = np.random.default_rng(budget.seed), lengths

    def run_round(number: int, tried: list[int]) -> list[Found[Best]]:
        def attempt(numbered: tuple[int, int]) -> Found[Best] | None:
            seed, cells = numbered
            iterations = min(shortest << number, longest)
            return None if seed and budget.expired() else run(cells, iterations, new_rng(budget.seed, seed))

        return list(filter(None, on_all_cores(attempt, enumerate(tried, number * RUNS_A_ROUND))))

    def record(results: list[Found[Best]]) -> None:
        for found in results:
            incumbent.offer(found, found.cost)
            if not better(incumbent.cost, found.cost):
                incumbent.confirmations += 1
                incumbent.best = min(incumbent.best, found, key=lambda each: each.cells)

    first = run_round(0, [round(cells) for cells in np.geomspace(counts[0], counts[-1], RUNS_A_ROUND)])
    incumbent = Incumbent(first[0], first[0].cost)
    record(first)
    for number in replace(stop, warm_up=math.ceil(math.log2(longest / shortest)) - 1).run(incumbent, budget):
        record(run_round(number + 1, _near(incumbent.best.cells, counts, rng)))
    return incumbent.best


def _near(cells: int, counts: range, rng: np.random.Generator) -> list[int]:
    """Half of the runs try the best number of cells so far, and the rest try its neighbours."""
    far = 1 + rng.geometric(1 / (1 + cells / 8), 2)
    steps = (0, 0, 0, 0, 1, -1, far[0], -far[1])
    return [int(cells + step) if cells + step in counts else cells for step in steps]
