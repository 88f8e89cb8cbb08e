"""A generational genetic algorithm over a model's own chromosome."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Generic, Protocol, TypeVar

import numpy as np
from numpy.random import Generator

from cellplan.cellcore.arrays import Floats, Ints
from cellplan.cellcore.search.budget import Budget

Chromosome = TypeVar("Chromosome")
Selection = Callable[[Floats, int, Generator], Ints]
"""Picks that many members, given each one's chance."""

RELATIVE_TOLERANCE = 1e-6


class Breeding(Protocol[Chromosome]):
    """What a model gives the algorithm. No operator may change a chromosome that it is given."""

    def founder(self, rng: Generator) -> Chromosome:
        """A member of the first population."""

    def cost(self, chromosome: Chromosome) -> float:
        """Lower is better. Infinite for one that must not breed."""

    def cross(self, mother: Chromosome, father: Chromosome, rng: Generator) -> Iterable[Chromosome]:
        """Their children, usually two."""

    def mutate(self, chromosome: Chromosome, rng: Generator) -> Chromosome: ...


def roulette_wheel(chances: Floats, count: int, rng: Generator) -> Ints:
    return rng.choice(len(chances), count, p=chances)


def stochastic_uniform(chances: Floats, count: int, rng: Generator) -> Ints:
    """One spin of a wheel with evenly spaced pointers (Baker 1987)."""
    pointers = (rng.random() + np.arange(count)) / count
    return rng.permutation(np.searchsorted(np.cumsum(chances)[:-1], pointers, side="right"))


@dataclass(frozen=True)
class Evolution:
    population: int
    generations: int
    patience: int  # generations with no better member, after which it stops
    crossover_rate: float  # of a pair of parents
    mutation_rate: float  # of a child
    selection: Selection = roulette_wheel
    elite: int = 2  # the best members, which survive unchanged


@dataclass(frozen=True, eq=False)
class _Population(Generic[Chromosome]):
    """The best first."""

    members: list[Chromosome]
    costs: Floats


def genetic(
    breeding: Breeding[Chromosome],
    evolution: Evolution,
    rng: Generator,
    budget: Budget,
    variant: Callable[[Chromosome], Chromosome] | None = None,
) -> Chromosome:
    """The best chromosome found. `variant` makes one more candidate from each member, each generation."""

    def ranked(
        survivors: list[tuple[float, Chromosome]], born: Iterable[Chromosome]
    ) -> _Population[Chromosome]:
        for chromosome in born:
            survivors.append((breeding.cost(chromosome), chromosome))
            if budget.expired():
                break
        best = sorted(survivors, key=lambda member: member[0])[: evolution.population]
        return _Population([member for _, member in best], np.array([cost for cost, _ in best]))

    population = ranked([], (breeding.founder(rng) for _ in range(evolution.population)))
    idle = 0
    for _ in range(evolution.generations):
        if idle >= evolution.patience or budget.expired():
            break
        before = float(population.costs[0])
        elite = list(zip(population.costs, population.members, strict=True))[: max(1, evolution.elite)]
        variants = map(variant, population.members) if variant else ()
        population = ranked(elite, chain(_children(breeding, evolution, population, rng), variants))
        idle = (
            0
            if population.costs[0] + RELATIVE_TOLERANCE * abs(float(population.costs[0])) < before
            else idle + 1
        )
    return population.members[0]


def _children(
    breeding: Breeding[Chromosome], evolution: Evolution, parents: _Population[Chromosome], rng: Generator
) -> Iterator[Chromosome]:
    pairs = max(1, (evolution.population - evolution.elite + 1) // 2)
    for pair in evolution.selection(_chances(parents.costs), 2 * pairs, rng).reshape(pairs, 2):
        mother, father = (parents.members[parent] for parent in pair)
        crossed = rng.random() < evolution.crossover_rate
        for child in breeding.cross(mother, father, rng) if crossed else (mother, father):
            yield breeding.mutate(child, rng) if rng.random() < evolution.mutation_rate else child


def _chances(costs: Floats) -> Floats:
    """By rank, so that neither the costs' scale nor a penalty decides how hard selection presses."""
    fitness = 1 / np.sqrt(np.arange(len(costs)) + 1.0)
    if np.isfinite(costs[0]):
        fitness[np.isinf(costs)] = 0
    return np.asarray(fitness / fitness.sum())
