"""Population annealing (Hukushima & Iba 2003): layouts cool side by side; cheap ones replace dear ones."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, Protocol, Self, TypeVar

import numpy as np

from cellplan.cellcore.arrays import Floats, Ints
from cellplan.cellcore.floor.annealing import NOISE, Sweep, improve, total_strain
from cellplan.cellcore.floor.state import Floor, Prices, Scratch, Spots
from cellplan.cellcore.search.budget import Budget
from cellplan.cellcore.search.chance import Stream, new_stream
from cellplan.cellcore.search.threads import on_all_cores

FEWEST_SWEEPS = 40
LONGEST_SWEEP = 200_000
"""In effort: some milliseconds."""
HEAD_START = 0.25
"""The share of its time by which a run may lag before it cools by the clock, so as to end cold."""


class Costs(Protocol):
    """A model's side of one layout's search."""

    @property
    def prices(self) -> Prices: ...

    def follow(self, floor: Floor, spots: Spots, stream: Stream, sweep: Sweep) -> float:
        """Adapts to the layout, and may change it, with about that effort. Gives its true cost."""

    def copy(self) -> Self: ...


ModelCosts = TypeVar("ModelCosts", bound=Costs)


@dataclass(frozen=True, eq=False)
class Candidate(Generic[ModelCosts]):
    spots: Spots
    costs: ModelCosts
    cost: float
    strain: float

    def copy(self) -> Self:
        return replace(self, spots=self.spots.copy(), costs=self.costs.copy())

    @property
    def rank(self) -> tuple[float, float]:
        return round(self.strain, 6), self.cost


def best_of(candidates: Iterable[Candidate[ModelCosts]]) -> Candidate[ModelCosts]:
    """The nearest to the rules, and of those the cheapest."""
    return min(candidates, key=lambda candidate: candidate.rank)


@dataclass(frozen=True)
class PopulationCooling:
    hot: float
    cold: float
    effort: int  # of all layouts together
    layouts: int
    loose_share: float = 0.0  # of the run, in which pools of copies may change at a guessed cost


def cool(
    floor: Floor,
    starts: Sequence[Candidate[ModelCosts]],
    cooling: PopulationCooling,
    seed: int,
    budget: Budget,
) -> Candidate[ModelCosts]:
    """The best layout on the way, the starts included."""
    best = best_of(starts)
    if budget.expired():
        return best
    starts = [start for start in starts if start.rank[0] == best.rank[0]]
    candidates = [starts[k % len(starts)].copy() for k in range(cooling.layouts)]
    streams = [new_stream(seed, k) for k in range(cooling.layouts)]
    rng, before = np.random.default_rng(seed), None
    for sweep in _sweeps(cooling, budget):
        if before and sweep.temperature:
            pressure = 1 / sweep.temperature - 1 / before
            chosen = _survivors(
                np.array([candidate.cost for candidate in candidates]), pressure, rng.random()
            )
            candidates = [
                candidates[k].copy() if k in chosen[:place] else candidates[k]
                for place, k in enumerate(chosen)
            ]
        step = partial(_advance, floor, sweep, best.rank, budget)
        results = on_all_cores(step, zip(candidates, streams, strict=True))
        candidates, before = [candidate for candidate, _ in results], sweep.temperature
        best = best_of([best, *(record for _, record in results if record)])
    return best


def _sweeps(cooling: PopulationCooling, budget: Budget) -> Iterator[Sweep]:
    count = max(FEWEST_SWEEPS, cooling.effort // (cooling.layouts * LONGEST_SWEEP))
    effort, seconds, progress = cooling.effort // (cooling.layouts * count), budget.seconds_left, 0.0
    while progress < 1 and not budget.expired():
        by_the_clock = (1 - budget.seconds_left / seconds - HEAD_START) / (0.95 - HEAD_START)
        if by_the_clock > progress:
            budget.cut_short()
            progress = min(1.0, by_the_clock)
        yield Sweep(
            effort, cooling.hot * (cooling.cold / cooling.hot) ** progress, progress >= cooling.loose_share
        )
        progress += 1 / count
    if not budget.expired():
        yield Sweep(effort, 0.0)


def _survivors(costs: Floats, pressure: float, offset: float) -> Ints:
    """Evenly spaced draws, so that layouts of about equal cost all go on."""
    weights = np.cumsum(np.exp(-pressure * (costs - costs.min())))
    pointers = (offset + np.arange(len(costs))) / len(costs) * weights[-1]
    return np.asarray(np.searchsorted(weights[:-1], pointers, "right"))


def _advance(
    floor: Floor,
    sweep: Sweep,
    to_beat: tuple[float, float],
    budget: Budget,
    job: tuple[Candidate[ModelCosts], Stream],
) -> tuple[Candidate[ModelCosts], Candidate[ModelCosts] | None]:
    """The layout after one sweep, and any new best one on the way."""
    candidate, stream = job
    if budget.expired():
        return candidate, None
    (spots, costs), scratch, record = (candidate.spots, candidate.costs), Scratch.of(floor), None
    lowest = spots.copy()
    _, gain = improve(floor, costs.prices, spots, lowest, scratch, stream, sweep)
    if sweep.pools_hold and candidate.strain == 0 and _beats((0.0, candidate.cost + gain), to_beat):
        record = Candidate(lowest, costs.copy(), candidate.cost + gain, 0.0)
        to_beat = record.rank
    cost = costs.follow(floor, spots, stream, sweep)
    candidate = Candidate(spots, costs, cost, candidate.strain and total_strain(floor, spots, scratch))
    return candidate, candidate.copy() if _beats(candidate.rank, to_beat) else record


def _beats(rank: tuple[float, float], other: tuple[float, float]) -> bool:
    return (rank[0], rank[1] * (1 + NOISE)) < other
