"""The water flow-like algorithm: HWFAM (Chang 2010, §2.2.2.3 and §4.1.2.3)."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from cellplan.cellcore.search.methods.grouping import Grouping, Point, best_insertion, mutated
from cellplan.cellcore.search.rng import Rng
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.rules import Incumbent, StoppingRule, better

GRAVITY = 9.8


@dataclass(frozen=True, eq=False)
class _Flow:
    point: Point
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

    def __call__(self, grouping: Grouping, start: Point, rng: Rng, budget: Budget) -> Point:
        incumbent, flows = Incumbent(start, start.cost), [_Flow(start, self.mass, self.velocity)]
        for _ in self.stop.run(incumbent, budget):
            moved = _merged(subflow for flow in flows for subflow in self._split(grouping, flow, rng, budget))
            incumbent.offer(moved[0].point, moved[0].point.cost)
            flows = [flow for flow in moved if flow.mass > 0][: self.most_flows]
            vapour = self.mass - sum(flow.mass for flow in flows)
            if vapour >= self.mass / 2:
                flows = _merged([*flows, *self._rain(grouping, incumbent.best, flows, vapour, rng)])
        return incumbent.best

    def _split(self, grouping: Grouping, flow: _Flow, rng: Rng, budget: Budget) -> Iterator[_Flow]:
        """Equations 2.8, 4.2 and 2.10, and then evaporation by equation 4.3."""
        count = min(max(1, int(flow.mass * flow.velocity / self.base_momentum)), self.most_subflows)
        points = [
            _run_down(grouping, mutated(grouping, flow.point, self.keep_probability, rng), budget)
            for _ in range(count)
        ]
        merits = [1e-12 - point.cost if point.cost < 0 else 1 / (point.cost + 1e-12) for point in points]
        for point, merit in zip(points, merits, strict=True):
            velocity = math.sqrt(max(0, flow.velocity**2 + 2 * GRAVITY * (flow.point.cost - point.cost)))
            yield _Flow(point, flow.mass * merit / sum(merits) * min(1, velocity / flow.velocity), velocity)

    def _rain(
        self, grouping: Grouping, best: Point, flows: list[_Flow], vapour: float, rng: Rng
    ) -> Iterator[_Flow]:
        """Equation 2.15: a new flow near the best point for each that is left."""
        masses = [flow.mass for flow in flows] or [1.0]
        for mass in masses:
            point = mutated(grouping, best, self.keep_probability_in_rain, rng)
            yield _Flow(point, vapour * mass / sum(masses), self.velocity)


def _run_down(grouping: Grouping, point: Point, budget: Budget) -> Point:
    while not budget.expired():
        lower, _ = best_insertion(point, grouping.move_costs(point.cell, budget))
        if not better(lower.cost, point.cost):
            break
        point = lower
    return point


def _merged(flows: Iterable[_Flow]) -> list[_Flow]:
    """Flows of the same cost become one (equations 2.11 and 2.12). The lowest comes first."""
    merged: list[_Flow] = []
    for flow in sorted(flows, key=lambda flow: flow.point.cost):
        if not merged or better(merged[-1].point.cost, flow.point.cost):
            merged.append(flow)
        elif flow.mass > 0:
            first, mass = merged[-1], merged[-1].mass + flow.mass
            merged[-1] = _Flow(
                first.point, mass, (first.mass * first.velocity + flow.mass * flow.velocity) / mass
            )
    return merged


METHOD = WaterFlow()
