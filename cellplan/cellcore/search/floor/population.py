"""Population annealing (Hukushima & Iba 2003): layouts cool together; better ones replace worse."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol, Self

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.plan.plan import Plan
from cellplan.cellcore.search.floor.neighbourhoods import Neighbourhood
from cellplan.cellcore.search.floor.state import Floor, Positions, Prices, Scratch
from cellplan.cellcore.search.floor.sweeps import NOISE, Sweep, total_violation
from cellplan.cellcore.search.rng import Rng, new_rng, systematic_sample
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.threads import on_all_cores

BRIEF_SWEEP = 5000  # iterations × copies


class Costs(Protocol):
    """A model's costs of one layout, and whatever else the model decides for it, such as routes."""

    @property
    def prices(self) -> Prices: ...

    def follow(self, floor: Floor, positions: Positions, rng: Rng, sweep: Sweep) -> float:
        """Adapt to the layout, and return its cost. A sweep with iterations may also change the layout."""

    def plan(self, positions: Positions) -> Plan: ...

    def copy(self) -> Self: ...


@dataclass(frozen=True, eq=False)
class Candidate:
    positions: Positions
    costs: Costs
    cost: float
    violation: float
    seconds: float = 0.0  # that it took to price, which on a large plant the time limit must allow for

    def copy(self) -> Self:
        return replace(self, positions=self.positions.copy(), costs=self.costs.copy())

    def plan(self) -> Plan:
        return self.costs.plan(self.positions)

    @property
    def rank(self) -> tuple[float, float]:
        return round(self.violation, 6), self.cost


def best_of(candidates: Iterable[Candidate]) -> Candidate:
    """Return the candidate with the least violation, and of those the cheapest."""
    return min(candidates, key=lambda candidate: candidate.rank)


@dataclass
class Population:
    """The state of one run. Each iteration of its cooling schedule is one sweep of every layout."""

    neighbourhood: Neighbourhood
    candidates: list[Candidate]
    best: Candidate
    sweep_length: int
    pools_hold_below: float  # above this temperature, pools of copies may change at an estimated cost
    seed: int
    budget: Budget

    def __post_init__(self) -> None:
        self._rng, self._temperature = np.random.default_rng(self.seed), 0.0
        self._kernel_rngs = [new_rng(self.seed, number) for number in range(len(self.candidates))]
        self._scratches = [Scratch.of(self.neighbourhood.floor) for _ in self.candidates]

    def sweep(self, temperature: float) -> int:
        if self._temperature and temperature:
            costs = np.array([candidate.cost for candidate in self.candidates])
            chosen = _survivors(costs, 1 / temperature - 1 / self._temperature, self._rng.random())
            self.candidates = [
                self.candidates[k].copy() if k in chosen[:place] else self.candidates[k]
                for place, k in enumerate(chosen)
            ]
        sweep = Sweep(self.sweep_length, temperature, temperature <= self.pools_hold_below)
        is_brief = self.sweep_length * self.neighbourhood.floor.copies < BRIEF_SWEEP
        records = on_all_cores(partial(self._advance, sweep), range(len(self.candidates)), is_brief)
        self.best, self._temperature = best_of([self.best, *filter(None, records)]), temperature
        return 1

    def _advance(self, sweep: Sweep, number: int) -> Candidate | None:
        """Sweep one layout, and return the best that it passed if that beats the population's best."""
        if self.budget.expired():
            return None
        floor, rng, start = self.neighbourhood.floor, self._kernel_rngs[number], self.candidates[number]
        positions, costs, scratch = start.positions, start.costs, self._scratches[number]
        lowest, record = positions.copy(), None
        _, gain = self.neighbourhood.sweep(costs.prices, positions, lowest, scratch, rng, sweep)
        if sweep.pools_hold and start.violation == 0 and _beats((0.0, start.cost + gain), self.best.rank):
            record = replace(start, positions=lowest, costs=costs.copy(), cost=start.cost + gain)
        cost = costs.follow(floor, positions, rng, sweep)
        violation = start.violation and total_violation(floor, positions, scratch)
        self.candidates[number] = swept = replace(start, cost=cost, violation=violation)
        return swept.copy() if _beats(swept.rank, (record or self.best).rank) else record


def _survivors(costs: Floats, pressure: float, offset: float) -> Ints:
    """Resample systematically, so that layouts of about equal cost all survive."""
    return systematic_sample(np.exp(-pressure * (costs - costs.min())), len(costs), offset)


def _beats(rank: tuple[float, float], other: tuple[float, float]) -> bool:
    return (rank[0], rank[1] * (1 + NOISE)) < other
