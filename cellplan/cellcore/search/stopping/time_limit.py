"""Sharing a run's time limit among its steps, whether they run on threads or on a cluster."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self, TypeVar

import numpy as np

from cellplan.cellcore.base.arrays import GOLDEN_RATIO
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.compiled import search_clock
from cellplan.cellcore.search.stopping.budget import Budget, Progress, interrupt
from cellplan.cellcore.search.stopping.reserve import search_seconds
from cellplan.cellcore.search.threads import on_all_cores

Result = TypeVar("Result")
Batch = Callable[[Sequence[int], float], Iterable[tuple[Result, float]]]
"""Runs those steps side by side, each for at most so many seconds. Gives each one's result and seconds."""

CLOSING_SECONDS_A_STEP = 4e-7


@dataclass
class TimeLimit:
    """Time is counted by the steps' own clocks, which leave out compiling and tasks that a cluster lost."""

    seconds: float
    spent: float = 0.0
    closing: float = 0.0  # what it takes to turn a solution into a plan

    @classmethod
    def of(cls, plant: Plant) -> Self:
        return cls(search_seconds(plant), closing=_closing_seconds(plant))

    def run_formations(
        self, run: Batch[Result], periods: Iterable[int], at_once: int, share: float, needs_all: bool
    ) -> dict[int, Result]:
        """Spend that share of the limit on the periods, and return the results of those that were formed.

        Unless all are needed, a few good formations make better starts than many hurried ones. So each may
        take all the time left, and they are taken in an order in which the first few span the horizon.
        """
        order = sorted(periods, key=lambda period: period * GOLDEN_RATIO % 1)
        until = share * (self.seconds - self.closing)
        return self._run(run, order, at_once, until, evenly=needs_all, may_skip=not needs_all)

    def run_attempts(self, run: Batch[Result], attempts: int, at_once: int) -> list[Result]:
        """Share the rest of the limit evenly among the attempts. The first is made even with no time left."""
        results = self._run(run, range(attempts), at_once, self.seconds, evenly=True, may_skip=True)
        return list(results.values())

    def _run(
        self,
        run: Batch[Result],
        steps: Sequence[int],
        at_once: int,
        until: float,
        evenly: bool,
        may_skip: bool,
    ) -> dict[int, Result]:
        results: dict[int, Result] = {}
        batches = [steps[first : first + at_once] for first in range(0, len(steps), at_once)]
        for done, batch in enumerate(batches):
            left = 0.0 if interrupt.is_set() else max(0.0, until - self.spent)
            if done and may_skip and not left:
                break
            found, seconds = zip(*run(batch, left / (len(batches) - done) if evenly else left), strict=True)
            results |= zip(batch, found, strict=True)
            self.spent += max(seconds)
        return results


def timed(step: Callable[[], Result]) -> tuple[Result, float]:
    began = search_clock()
    return step(), search_clock() - began


def on_threads(step: Callable[[int, float], Result]) -> Batch[Result]:
    """The `Batch` that runs `step(number, seconds)` on this computer."""

    def run(numbers: Sequence[int], seconds: float) -> list[tuple[Result, float]]:
        return on_all_cores(lambda number: timed(partial(step, number, seconds)), numbers)

    return run


def attempt_budget(plant: Plant, attempt: int, seconds: float, progress: Progress) -> Budget:
    """Each attempt has its own seed, and keeps back time to turn its best solution into a plan."""
    seed = plant.settings.search.seed
    if attempt:
        seed = int(np.random.SeedSequence([seed, attempt]).generate_state(1)[0])
    return Budget.of(seconds - _closing_seconds(plant), seed, progress)


def _closing_seconds(plant: Plant) -> float:
    steps = (plant.demand > 0).sum(axis=0)[plant.routes.part] @ np.diff(plant.routes.first_step)
    return float(steps) * CLOSING_SECONDS_A_STEP
