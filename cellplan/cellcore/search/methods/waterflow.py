"""The water flow-like algorithm: HWFAM (Chang 2010, §2.2.2.3 and §4.1.2.3)."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from cellplan.cellcore.search.methods.grouping import Candidate, Grouping, best_insertion, mutated
from cellplan.cellcore.search.rng import Rng
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.rules import Incumbent, StoppingRule, better

GRAVITY = 9.8


@dataclass(frozen=True, eq=False)
class _Flow:
    position: Candidate
    mass: float
    velocity: float


@dataclass(frozen=True)
class WaterFlow:
    """The defaults are those of the thesis's Table 6.2."""

    stop: StoppingRule = StoppingRule(rounds=100)
    mass: float = 40
    velocity: float = 15
    base_momentum: float = 100
    keep_probability: float = 0.8
    keep_probability_in_rain: float = 0.5
    most_subflows: int = 5
    most_flows: int = 12

    def __call__(self, grouping: Grouping, start: Candidate, rng: Rng, budget: Budget) -> Candidate:
        incumbent, flows = Incumbent(start, start.cost), [_Flow(start, self.mass, self.velocity)]
        for _ in self.stop.run(incumbent, budget):
            moved = _merged(subflow for flow in flows for subflow in self._split(grouping, flow, rng, budget))
            incumbent.offer(moved[0].position, moved[0].position.cost)
            flows = [flow for flow in moved if flow.mass > 0][: self.most_flows]
            vapour = self.mass - sum(flow.mass for flow in flows)
            if vapour >= self.mass / 2:
                flows = _merged([*flows, *self._rain(grouping, incumbent.best, flows, vapour, rng)])
        return incumbent.best

    def _split(self, grouping: Grouping, flow: _Flow, rng: Rng, budget: Budget) -> Iterator[_Flow]:
        """Equations 2.8, 4.2 and 2.10, and then evaporation by equation 4.3."""
        count = min(max(1, int(flow.mass * flow.velocity / self.base_momentum)), self.most_subflows)
        starts = (mutated(grouping, flow.position, self.keep_probability, rng) for _ in range(count))
        ends = [_descended(grouping, start, budget) for start in starts]
        merits = [1e-12 - end.cost if end.cost < 0 else 1 / (end.cost + 1e-12) for end in ends]
        for end, merit in zip(ends, merits, strict=True):
            velocity = math.sqrt(max(0, flow.velocity**2 + 2 * GRAVITY * (flow.position.cost - end.cost)))
            yield _Flow(end, flow.mass * merit / sum(merits) * min(1, velocity / flow.velocity), velocity)

    def _rain(
        self, grouping: Grouping, best: Candidate, flows: list[_Flow], vapour: float, rng: Rng
    ) -> Iterator[_Flow]:
        """Equation 2.15: for each remaining flow, start a new one near the best position."""
        masses = [flow.mass for flow in flows] or [1.0]
        for mass in masses:
            position = mutated(grouping, best, self.keep_probability_in_rain, rng)
            yield _Flow(position, vapour * mass / sum(masses), self.velocity)


def _descended(grouping: Grouping, position: Candidate, budget: Budget) -> Candidate:
    while not budget.expired():
        lower, _ = best_insertion(position, grouping.move_costs(position.cell, budget))
        if not better(lower.cost, position.cost):
            break
        position = lower
    return position


def _merged(flows: Iterable[_Flow]) -> list[_Flow]:
    """Flows of the same cost become one (equations 2.11 and 2.12). The lowest comes first."""
    merged: list[_Flow] = []
    for flow in sorted(flows, key=lambda flow: flow.position.cost):
        if not merged or better(merged[-1].position.cost, flow.position.cost):
            merged.append(flow)
        elif flow.mass > 0:
            first, mass = merged[-1], merged[-1].mass + flow.mass
            momentum = first.mass * first.velocity + flow.mass * flow.velocity
            merged[-1] = _Flow(first.position, mass, momentum / mass)
    return merged
