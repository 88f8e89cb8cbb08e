"""The simulated annealing driver: the cooling schedule, its pacing, and the Metropolis rule.

A model supplies a state and a sweep. `sweep(state, temperature)` tries a small batch of moves and returns
how many iterations they count for. Numba cannot cache a kernel that takes another kernel as an argument,
so each model binds its sweep to the shared loop in a one-line kernel:

    @kernel
    def run_epoch(state, epoch):
        return run_sweeps(_sweep, state, epoch)
"""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self, TypeVar

from cellplan.cellcore.search.compiled import inlined, inlined_subroutine, merged_subroutine, search_clock
from cellplan.cellcore.search.rng import Rng, uniform
from cellplan.cellcore.search.stopping.budget import Budget

State = TypeVar("State")

UNTIL_DEADLINE = 2**50
"""The iterations of a run that cools by the clock, and so uses its whole budget."""
EPOCH_SECONDS, MOST_EPOCH_GROWTH = 0.025, 32
ALLOWED_LAG, COLD_BY = 0.25, 0.95
"""Shares of a run's time. A run that lags further behind skips ahead, so that it still ends cold."""
LARGEST_ACCEPTED_LOSS = 12.0
"""In temperatures. A larger loss is refused without drawing a random number."""


@dataclass(frozen=True)
class Cooling:
    """The temperature falls geometrically over `iterations`, and then stays at 0 for `quench` more."""

    initial: float
    final: float
    iterations: int = UNTIL_DEADLINE
    quench: int = 0

    @classmethod
    def descent(cls, iterations: int) -> Self:
        """Accept only improvements."""
        return cls(1.0, 1.0, 0, quench=iterations)


def temperature_at(level: float, coldest: float, hottest: float) -> float:
    """A level places a temperature between the coldest (0) and the hottest (1), on a log scale."""
    return float(hottest**level * coldest ** (1 - level))


class Epoch(NamedTuple):
    """The iterations between two looks at the clock. Where a run is cut into epochs does not change it."""

    first: int
    end: int
    initial: float  # the temperature at iteration 0
    rate: float  # the logarithm of the factor by which it falls in each iteration
    quench_from: int


def anneal(run_epoch: Callable[[State, Epoch], int], state: State, cooling: Cooling, budget: Budget) -> None:
    """Run one cooling schedule on the state, or as much of it as the budget allows."""
    iterations, seconds = int(cooling.iterations), budget.seconds_left
    rate, end = math.log(cooling.final / cooling.initial) / max(1, iterations), iterations + cooling.quench
    lag = ALLOWED_LAG if iterations < UNTIL_DEADLINE else 0.0
    done, length = 0, 1
    while done < end and not budget.expired():
        due = int(iterations * min(1.0, (1 - budget.seconds_left / seconds - lag) / (COLD_BY - lag)))
        if due > done:
            budget.cut_short()
            done = due
        began = search_clock()
        ran = run_epoch(state, Epoch(done, min(done + length, end), float(cooling.initial), rate, iterations))
        growth = EPOCH_SECONDS / max(search_clock() - began, EPOCH_SECONDS / MOST_EPOCH_GROWTH)
        done, length = done + ran, 1 + int(ran * growth)


@merged_subroutine
def run_sweeps(sweep: Callable[[State, float], int], state: State, epoch: Epoch) -> int:
    """Sweep until the epoch is over, and return the iterations done."""
    done = epoch.first
    while done < epoch.end:
        done += sweep(state, epoch.initial * math.exp(epoch.rate * done) if done < epoch.quench_from else 0.0)
    return done - epoch.first


def in_python(sweep: Callable[[State, float], int]) -> Callable[[State, Epoch], int]:
    """The `run_epoch` for a sweep that is not compiled."""
    return partial(inspect.unwrap(run_sweeps), sweep)


@inlined_subroutine
def accepts(rng: Rng, loss: float, temperature: float) -> bool:
    """The Metropolis rule: whether to accept a move that adds `loss` to the cost."""
    possible = loss < LARGEST_ACCEPTED_LOSS * temperature
    return loss <= 0 or (possible and uniform(rng) < math.exp(-loss / temperature))


@inlined
def threshold(rng: Rng, temperature: float) -> float:
    """The Metropolis rule, drawn before the move is costed: the largest loss to accept."""
    return -temperature * math.log(1.0 - uniform(rng))
