"""The electromagnetism-like mechanism (Birbil & Fang 2003), as Wei et al. apply it to part families.

A point has a coordinate for each item, whose whole part is the item's group.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.random import Generator

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.search.methods.grouping import Candidate
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.rules import Incumbent, StoppingRule


class Partitioning(Protocol):
    @property
    def cells(self) -> int: ...

    def cost(self, group: Ints) -> float:
        """Return the cost of putting each item in its `group`."""

    def neighbour(self, group: Ints, rng: Generator) -> Ints:
        """Return a copy with one small move made."""


@dataclass(frozen=True)
class Electromagnetism:
    stop: StoppingRule = StoppingRule(rounds=10_000, patience=100)
    points: int = 10
    first_search: int = 100  # tries around each point at the start
    later_search: int = 3  # and in each iteration

    def __call__(self, problem: Partitioning, start: Ints, rng: Generator, budget: Budget) -> Candidate:
        groups = [start, *(problem.neighbour(start, rng) for _ in range(self.points - 1))]
        coordinates = np.array(groups) + rng.random((self.points, len(start)))
        incumbent = Incumbent(start, problem.cost(start))
        for iteration in self.stop.run(incumbent, budget):
            tries = self.later_search if iteration else self.first_search
            points = [_searched(problem, row.astype(np.int64), tries, rng, budget) for row in coordinates]
            leader = min(points, key=lambda point: point.cost)
            incumbent.offer(leader.cell, leader.cost)
            coordinates = np.array([point.cell for point in points]) + coordinates % 1
            coordinates = _moved(coordinates, np.array([point.cost for point in points]), problem.cells, rng)
        return Candidate(incumbent.best, incumbent.cost)


def _searched(problem: Partitioning, group: Ints, tries: int, rng: Generator, budget: Budget) -> Candidate:
    point = Candidate(group, problem.cost(group))
    for _ in range(tries):
        if budget.expired():
            break
        neighbour = problem.neighbour(point.cell, rng)
        if (cost := problem.cost(neighbour)) <= point.cost:
            point = Candidate(neighbour, cost)
    return point


def _moved(coordinates: Floats, costs: Floats, cells: int, rng: Generator) -> Floats:
    """Better points attract and worse ones repel. All but the best take a random step along their force."""
    excess = costs - costs.min()
    charges = np.exp(-len(costs) * excess / (excess.sum() or 1))
    towards = coordinates - coordinates[:, None]  # [point, other point, item]
    pull = np.where(costs < costs[:, None], 1, -1) * charges * charges[:, None]
    forces = np.einsum("po,poi->pi", pull / np.maximum((towards**2).sum(axis=2), 1e-12), towards)
    forces /= np.maximum(np.linalg.norm(forces, axis=1, keepdims=True), 1e-300)
    forces[costs.argmin()] = 0
    room = np.where(forces > 0, cells - coordinates, coordinates)
    return np.asarray(np.clip(coordinates + rng.random((len(costs), 1)) * forces * room, 0, cells - 1e-6))
