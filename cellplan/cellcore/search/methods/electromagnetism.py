"""The electromagnetism-like mechanism (Birbil & Fang 2003), as Wei et al. apply it to part families.

A point has a coordinate for each item, whose whole part is the item's group.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.random import Generator

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.search.methods.grouping import Point
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.rules import Incumbent, StoppingRule


class Charged(Protocol):
    @property
    def cells(self) -> int: ...

    def cost(self, group: Ints) -> float:
        """Of each item being in that group."""

    def neighbour(self, group: Ints, rng: Generator) -> Ints:
        """A copy after one small move."""


@dataclass(frozen=True)
class Electromagnetism:
    stop: StoppingRule = StoppingRule(rounds=10_000, patience=100)
    points: int = 10
    first_search: int = 100  # tries about each point at the start
    later_search: int = 3  # and in each iteration

    def __call__(self, problem: Charged, start: Ints, rng: Generator, budget: Budget) -> Point:
        groups = [start, *(problem.neighbour(start, rng) for _ in range(self.points - 1))]
        places = np.array(groups) + rng.random((self.points, len(start)))
        incumbent = Incumbent(start, problem.cost(start))
        for iteration in self.stop.run(incumbent, budget):
            tries = self.later_search if iteration else self.first_search
            points = [_searched(problem, place.astype(np.int64), tries, rng, budget) for place in places]
            leader = min(points, key=lambda point: point.cost)
            incumbent.offer(leader.cell, leader.cost)
            places = np.array([point.cell for point in points]) + places % 1
            places = _moved(places, np.array([point.cost for point in points]), problem.cells, rng)
        return Point(incumbent.best, incumbent.cost)


def _searched(problem: Charged, group: Ints, tries: int, rng: Generator, budget: Budget) -> Point:
    point = Point(group, problem.cost(group))
    for _ in range(tries):
        if budget.expired():
            break
        neighbour = problem.neighbour(point.cell, rng)
        if (cost := problem.cost(neighbour)) <= point.cost:
            point = Point(neighbour, cost)
    return point


def _moved(places: Floats, costs: Floats, cells: int, rng: Generator) -> Floats:
    """Better points attract and worse ones repel. All but the best go a random way towards the bounds."""
    excess = costs - costs.min()
    charges = np.exp(-len(costs) * excess / (excess.sum() or 1))
    towards = places - places[:, None]  # [point, other point, item]
    pull = np.where(costs < costs[:, None], 1, -1) * charges * charges[:, None]
    forces = np.einsum("po,poi->pi", pull / np.maximum((towards**2).sum(axis=2), 1e-12), towards)
    forces /= np.maximum(np.linalg.norm(forces, axis=1, keepdims=True), 1e-300)
    forces[costs.argmin()] = 0
    room = np.where(forces > 0, cells - places, places)
    return np.asarray(np.clip(places + rng.random((len(costs), 1)) * forces * room, 0, cells - 1e-6))
