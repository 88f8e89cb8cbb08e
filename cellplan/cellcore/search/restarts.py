"""Annealing many times, for longer each round, until the runs agree."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from cellplan.cellcore.search.budget import Budget
from cellplan.cellcore.search.chance import Stream, new_stream, uniform
from cellplan.cellcore.search.compiled import inlined_subroutine
from cellplan.cellcore.search.threads import on_all_cores

Answer = TypeVar("Answer")
Schedule = tuple[float, float, int]
"""A temperature, what each move multiplies it by, and the number of moves."""

RUNS_A_ROUND = 8
SAME_COST = 1e-10
HOPELESS = 12.0
"""In temperatures: a loss that is refused with no draw."""


@dataclass(frozen=True, eq=False)
class Found(Generic[Answer]):
    cost: float
    cells: int
    answer: Answer


@dataclass(frozen=True)
class Effort:
    """Runs double in length from `shortest` to `longest` moves."""

    shortest: int
    longest: int
    agreement: int  # it stops once this many runs have found the best
    patience: int  # or after this many rounds of the longest runs with nothing better


def restarts(
    run: Callable[[int, int, Stream], Found[Answer] | None], counts: range, effort: Effort, budget: Budget
) -> Found[Answer]:
    """The best of many `run(cells, moves, stream)`, which is None if no such number of cells can be packed.

    The first of `counts` must give an answer, even with no time left.
    """
    rng = np.random.default_rng(budget.seed)
    best: Found[Answer] | None = None
    moves, agreed, idle, runs = effort.shortest, 0, 0, 0

    def attempt(job: tuple[int, int]) -> Found[Answer] | None:
        number, cells = job
        return None if number and budget.expired() else run(cells, moves, new_stream(budget.seed, number))

    while best is None or (agreed < effort.agreement and idle < effort.patience and not budget.expired()):
        tried = _spread(counts) if best is None else _near(best.cells, counts, rng)
        idle += moves >= effort.longest
        for found in filter(None, on_all_cores(attempt, enumerate(tried, runs))):
            margin = SAME_COST * max(1, abs(found.cost))
            if best is None or found.cost < best.cost - margin:
                best, agreed, idle = found, 1, 0
            elif found.cost <= best.cost + margin:
                agreed += 1
                best = min(best, found, key=lambda each: each.cells)
        runs, moves = runs + RUNS_A_ROUND, min(2 * moves, effort.longest)
    return best


def _spread(counts: range) -> list[int]:
    return [round(cells) for cells in np.geomspace(counts[0], counts[-1], RUNS_A_ROUND)]


def _near(cells: int, counts: range, rng: np.random.Generator) -> list[int]:
    """Half of the runs try the best number so far, and the rest try its neighbours."""
    far = 1 + rng.geometric(1 / (1 + cells / 8), 2)
    steps = (0, 0, 0, 0, 1, -1, far[0], -far[1])
    return [int(cells + step) if cells + step in counts else cells for step in steps]


def cooling(hot: float, cold: float, moves: int, chunk: int, budget: Budget) -> Iterator[Schedule]:
    """A geometric schedule in pieces of `chunk` moves, while there is time."""
    factor = math.exp(math.log(cold / hot) / max(1, moves))
    for done in range(0, moves, chunk):
        if budget.expired():
            return
        yield hot * factor**done, factor, min(chunk, moves - done)


@inlined_subroutine
def accepts(stream: Stream, loss: float, temperature: float) -> bool:
    """The Metropolis rule."""
    return loss <= 0 or (loss < HOPELESS * temperature and uniform(stream) < math.exp(-loss / temperature))
