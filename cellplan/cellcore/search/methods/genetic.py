"""A generational genetic algorithm over a model's own chromosome."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Protocol, TypeVar

import numpy as np
from numpy.random import Generator

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.search.rng import systematic_sample
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.rules import Incumbent, StoppingRule

Chromosome = TypeVar("Chromosome")
Population = list[tuple[Chromosome, float]]
"""The members with their costs, the best first."""
Selection = Callable[[Floats, int, Generator], Ints]
"""Picks that many members, given each one's probability."""


class Breeding(Protocol[Chromosome]):
    """What a model gives the algorithm. No operator may change a chromosome that it is given."""

    def founder(self, rng: Generator) -> Chromosome:
        """A member of the first population."""

    def cost(self, chromosome: Chromosome) -> float:
        """Lower is better. Infinite for one that must not breed."""

    def cross(self, mother: Chromosome, father: Chromosome, rng: Generator) -> Iterable[Chromosome]:
        """Their children, usually two."""

    def mutate(self, chromosome: Chromosome, rng: Generator) -> Chromosome: ...


def roulette_wheel(probabilities: Floats, count: int, rng: Generator) -> Ints:
    return rng.choice(len(probabilities), count, p=probabilities)


def stochastic_uniform(probabilities: Floats, count: int, rng: Generator) -> Ints:
    return rng.permutation(systematic_sample(probabilities, count, rng.random()))


@dataclass(frozen=True)
class Evolution:
    population: int
    stop: StoppingRule  # its rounds are generations
    crossover_rate: float  # of a pair of parents
    mutation_rate: float  # of a child
    selection: Selection = roulette_wheel
    elite: int = 2  # the best members, which survive unchanged


def genetic(
    breeding: Breeding[Chromosome],
    evolution: Evolution,
    rng: Generator,
    budget: Budget,
    variant: Callable[[Chromosome], Chromosome] | None = None,
) -> Chromosome:
    """Return the best chromosome found. Each generation, `variant` makes one more child from each member."""

    def ranked(survivors: Population[Chromosome], born: Iterable[Chromosome]) -> Population[Chromosome]:
        for chromosome in born:
            survivors.append((chromosome, breeding.cost(chromosome)))
            if budget.expired():
                break
        return sorted(survivors, key=lambda member: member[1])[: evolution.population]

    population = ranked([], (breeding.founder(rng) for _ in range(evolution.population)))
    incumbent = Incumbent(*population[0])
    for _ in evolution.stop.run(incumbent, budget):
        variants = (variant(member) for member, _ in population) if variant else ()
        children = _children(breeding, evolution, population, rng)
        population = ranked(population[: max(1, evolution.elite)], chain(children, variants))
        incumbent.offer(*population[0])
    return incumbent.best


def _children(
    breeding: Breeding[Chromosome], evolution: Evolution, parents: Population[Chromosome], rng: Generator
) -> Iterator[Chromosome]:
    pairs = max(1, (evolution.population - evolution.elite + 1) // 2)
    probabilities = _probabilities(np.array([cost for _, cost in parents]))
    for pair in evolution.selection(probabilities, 2 * pairs, rng).reshape(pairs, 2):
        mother, father = (parents[parent][0] for parent in pair)
        crossed = rng.random() < evolution.crossover_rate
        for child in breeding.cross(mother, father, rng) if crossed else (mother, father):
            yield breeding.mutate(child, rng) if rng.random() < evolution.mutation_rate else child


def _probabilities(costs: Floats) -> Floats:
    """Fitness goes by rank, so that selection pressure does not depend on the scale of the costs."""
    fitness = 1 / np.sqrt(np.arange(len(costs)) + 1.0)
    if np.isfinite(costs[0]):
        fitness[np.isinf(costs)] = 0
    return np.asarray(fitness / fitness.sum())
