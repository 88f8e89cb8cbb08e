"""Finding the prototypes, and how many there should be."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.sparse import csr_array

from cellplan.cellcore.base.arrays import Bools, Ints, distinct, members
from cellplan.cellcore.models.fuzzy.prototypes import (
    Annealer,
    Patterns,
    fuzzy_objective,
    memberships,
    run_epoch,
)
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.annealing import Cooling, anneal
from cellplan.cellcore.search.cells.similarity import jaccard
from cellplan.cellcore.search.methods.genetic import Evolution, genetic, stochastic_uniform
from cellplan.cellcore.search.restarts import Found, restarts
from cellplan.cellcore.search.rng import Rng
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.rules import StoppingRule

EVOLUTION = Evolution(
    40, StoppingRule(2000, patience=100), crossover_rate=0.8, mutation_rate=0.5, selection=stochastic_uniform
)
FLIP_PROBABILITY = 0.1
INITIAL_TEMPERATURE, FINAL_TEMPERATURE = 0.02, 0.001
SHORTEST, LONGEST = 200, 3200
"""Runs, in moves for each family."""
MOST_PATTERNS_COMPARED = 1500
COUNT_PATIENCE = 3
COUNT_SHARE = 0.15


def build_patterns(plant: Plant) -> tuple[Patterns, Ints]:
    """The machines of each part's first routes over the horizon, and each part's pattern, or NONE."""
    parts, pattern = np.flatnonzero(plant.demand.any(axis=0)), np.full(len(plant.parts), NONE)
    routes = np.setdiff1d(distinct(plant.first_routes), NONE)
    steps, place = members(plant.routes.first_step, routes)
    visits = np.searchsorted(parts, plant.routes.part[routes])[place], plant.steps.machine[steps]
    uses = csr_array((np.ones(len(steps), bool), visits), shape=(len(parts), len(plant.machines)))
    packed = np.packbits(uses.toarray(), axis=1)
    _, first, pattern[parts], repeats = np.unique(packed.view(f"S{packed.shape[1]}")[:, 0], True, True, True)
    uses, users = uses[first], uses[first].tocsc()
    patterns = Patterns(
        uses=uses.toarray(),
        weight=repeats.astype(np.float64),
        size=np.diff(uses.indptr).astype(np.int64),
        first_user=users.indptr.astype(np.int64),
        user=users.indices.astype(np.int64),
        fuzziness=float(plant.settings.fuzzy.fuzziness),
    )
    return patterns, pattern


def find_prototypes(patterns: Patterns, counts: range, method: str, budget: Budget) -> Bools:
    """Choose the count with the highest silhouette: in coarse steps upwards, then by bisection."""
    search = _by_genetics if method == "genetic" else _by_annealing
    if len(counts) == 1:
        return search(patterns, counts[0], budget)
    silhouette, tried = _Silhouette(patterns), dict[int, tuple[float, Bools]]()

    def best_after(count: int) -> int:
        prototypes = search(patterns, count, budget.share(COUNT_SHARE))
        tried[count] = silhouette(memberships(patterns, prototypes).argmax(axis=1)), prototypes
        return max(sorted(tried), key=lambda count: tried[count][0])

    count = best = best_after(counts[0])
    while count < counts[-1] and sum(each > best for each in tried) < COUNT_PATIENCE and not budget.expired():
        count = min(counts[-1], count + max(1, count // 3))
        best = best_after(count)
    while not budget.expired():
        below_best = max((each for each in tried if each < best), default=best)
        above_best = min((each for each in tried if each > best), default=best)
        if max(best - below_best, above_best - best) <= 1:
            break
        best = best_after((best + (below_best if best - below_best > above_best - best else above_best)) // 2)
    return tried[best][1]


class _Silhouette:
    """The parts' mean silhouette width (Rousseeuw 1987), on a sample if there are very many."""

    def __init__(self, patterns: Patterns) -> None:
        self.sample = np.random.default_rng(0).permutation(len(patterns.size))[:MOST_PATTERNS_COMPARED]
        self.weight = patterns.weight[self.sample]
        self.distance = 1 - jaccard(csr_array(patterns.uses[self.sample].T * 1.0))
        np.fill_diagonal(self.distance, 0)

    def __call__(self, family: Ints) -> float:
        held = family[self.sample, None] == np.unique(family[self.sample])
        if held.shape[1] < 2:
            return -1.0
        parts = held * self.weight[:, None]
        totals, sizes = self.distance @ parts, parts.sum(axis=0)
        companions = sizes[held.argmax(axis=1)] - 1
        own = totals[held] / np.maximum(companions, 1)
        nearest = np.where(held, np.inf, totals / sizes).min(axis=1)
        widths = np.where(companions > 0, (nearest - own) / np.maximum(np.maximum(nearest, own), 1e-12), 0)
        return float(np.average(widths, weights=self.weight))


def _by_annealing(patterns: Patterns, count: int, budget: Budget) -> Bools:
    def run(families: int, moves: int, rng: Rng) -> Found[Bools]:
        prototypes = patterns.uses[np.random.default_rng(rng).integers(len(patterns.size), size=families)]
        annealer = Annealer.of(patterns, prototypes, rng)
        anneal(run_epoch, annealer, Cooling(INITIAL_TEMPERATURE, FINAL_TEMPERATURE, moves), budget)
        return Found(fuzzy_objective(patterns, annealer.best), families, annealer.best)

    stop = StoppingRule(patience=3, confirmations=12)
    return restarts(run, range(count, count + 1), (SHORTEST * count, LONGEST * count), stop, budget).answer


def _by_genetics(patterns: Patterns, count: int, budget: Budget) -> Bools:
    return genetic(_Prototypes(patterns, count), EVOLUTION, np.random.default_rng(budget.seed), budget)


@dataclass(frozen=True, eq=False)
class _Prototypes:
    """The `Breeding` of the paper's §3.2."""

    patterns: Patterns
    count: int

    def founder(self, rng: Generator) -> Bools:
        uses, weight = self.patterns.uses, self.patterns.weight
        if rng.random() < 0.5:
            return rng.random((self.count, uses.shape[1])) < 0.5
        return uses[rng.choice(len(uses), self.count, p=weight / weight.sum())]

    def cost(self, chromosome: Bools) -> float:
        return fuzzy_objective(self.patterns, chromosome)

    def cross(self, mother: Bools, father: Bools, rng: Generator) -> Iterable[Bools]:
        taken = rng.integers(1, max(2, self.count))
        mother, father = rng.permutation(mother), rng.permutation(father)
        return np.vstack([mother[:taken], father[taken:]]), np.vstack([father[:taken], mother[taken:]])

    def mutate(self, chromosome: Bools, rng: Generator) -> Bools:
        chosen = rng.permutation(self.count) <= rng.integers(self.count)
        return np.asarray(chromosome ^ (chosen[:, None] & (rng.random(chromosome.shape) < FLIP_PROBABILITY)))
