"""The genetic algorithm of Golmohammadi et al. (2014, section 4).

Its chromosome is `Spots`: the matrices X, Y and Z, with a row for each period. Its second phase, the parts'
families, needs no search: once the cells are known, each part's best one is found on its own.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, repeat
from typing import Self

import numpy as np
from numpy.random import Generator

from cellplan.cellcore.floor.annealing import Sweep, repair, total_strain
from cellplan.cellcore.floor.costs import total_cost
from cellplan.cellcore.floor.population import Candidate, best_of
from cellplan.cellcore.floor.stage import Stage
from cellplan.cellcore.floor.state import Floor, Prices, Scratch, Spots
from cellplan.cellcore.methods.genetic import Evolution, genetic
from cellplan.cellcore.models.common.floor_search import FloorSearch
from cellplan.cellcore.models.layout.prices import FixedCosts
from cellplan.cellcore.models.model import Solution
from cellplan.cellcore.search.budget import Budget
from cellplan.cellcore.search.chance import Stream, new_stream

# The paper's population and rates. It stops after 100 generations; this, after 100 that gain nothing.
EVOLUTION = Evolution(population=20, generations=2000, patience=100, crossover_rate=0.85, mutation_rate=0.25)
RUNS = 10
"""The paper reports the best of ten."""
MENDING = Sweep(effort=500, temperature=0.03)
"""The paper does not say what becomes of a child that breaks a rule. It gets this repair, or never breeds."""
ALL_ROWS = 0.5
"""How often an operator works on every period. On one row alone it nearly always adds moves."""

Pair = tuple[int, int]


def evolve(search: FloorSearch[FixedCosts], budget: Budget) -> Solution:
    site = search.site
    stage, as_today = search.stage(site, budget), search.as_today(budget)
    known = [given for given in (site.baseline, site.today) if given and len(given.machine)]
    candidates = stage.sound_starts(known or [None], budget)
    for run in range(RUNS):
        if budget.expired():
            break
        budget.progress(f"Breeding layouts, run {run + 1} of {RUNS}")
        founders = chain(candidates[: len(known)], _random_layouts(stage, budget))
        breeding = LayoutBreeding.of(
            stage, candidates[0].costs.prices, (candidate.spots for candidate in founders)
        )
        candidates.append(stage.candidate(genetic(breeding, EVOLUTION, stage.rng, budget)))
    return search.solution(stage, stage.calmed(best_of(candidates), budget), as_today)


def _random_layouts(stage: Stage[FixedCosts], budget: Budget) -> Iterator[Candidate[FixedCosts]]:
    return (stage.starts([given], budget)[0] for given in repeat(None))


@dataclass(frozen=True, eq=False)
class LayoutBreeding:
    floor: Floor
    prices: Prices
    founders: Iterator[Spots]
    scratch: Scratch
    stream: Stream

    @classmethod
    def of(cls, stage: Stage[FixedCosts], prices: Prices, founders: Iterator[Spots]) -> Self:
        stream = new_stream(int(stage.rng.integers(2**62)))
        return cls(stage.floor, prices, founders, Scratch.of(stage.floor), stream)

    def founder(self, rng: Generator) -> Spots:
        return next(self.founders)

    def cost(self, chromosome: Spots) -> float:
        if total_strain(self.floor, chromosome, self.scratch) > 0:
            return np.inf
        return total_cost(self.floor, self.prices, chromosome, self.scratch)

    def cross(self, mother: Spots, father: Spots, rng: Generator) -> list[Spots]:
        """The parents trade a stretch of one row."""
        first, last = sorted(rng.integers(self.floor.copies, size=2))
        stretch = self._rows(rng), slice(first, last + 1)
        children = [mother.copy(), father.copy()]
        for child, donor in zip(children, (father, mother), strict=True):
            for genes, given in zip(child, donor, strict=True):
                genes[stretch] = given[stretch]
        return [self._mended(child, mother) for child in children]

    def mutate(self, chromosome: Spots, rng: Generator) -> Spots:
        """By one of the five operators."""
        child, operator = chromosome.copy(), MUTATIONS[rng.integers(len(MUTATIONS))]
        one, other = rng.integers(self.floor.copies, size=2).tolist()
        operator(self, child, self._rows(rng), (one, other), rng)
        return self._mended(child, chromosome)

    def swap_cells(self, child: Spots, rows: slice, pair: Pair, rng: Generator) -> None:
        """The paper's "machine relocation in cells"."""
        child.cell[rows, pair] = child.cell[rows, pair[::-1]]

    def swap_positions(self, child: Spots, rows: slice, pair: Pair, rng: Generator) -> None:
        """Its "relocation of two machines"."""
        for genes in (child.x, child.y):
            genes[rows, pair] = genes[rows, pair[::-1]]

    def swap_both(self, child: Spots, rows: slice, pair: Pair, rng: Generator) -> None:
        """Its "relocation and cell change of two machines"."""
        self.swap_cells(child, rows, pair, rng)
        self.swap_positions(child, rows, pair, rng)

    def approach(self, child: Spots, rows: slice, pair: Pair, rng: Generator) -> None:
        """Its "approaching one machine to another": in x or in y, the first comes next to the second."""
        axis, (one, other) = rng.integers(2), pair
        halves = (self.floor.half_width, self.floor.half_depth)[axis]
        child[axis][rows, one] = child[axis][rows, other] + rng.choice((-1, 1)) * halves[[one, other]].sum()

    def join_by_flow(self, child: Spots, rows: slice, pair: Pair, rng: Generator) -> None:
        """Its "assigning the machines with more flow to a single cell": one joins its busiest partner."""
        flows = self.prices.intercell[rows, pair[0]].sum(axis=0)
        child.cell[rows, pair[0]] = child.cell[rows, flows.argmax()]

    def _rows(self, rng: Generator) -> slice:
        period = int(rng.integers(self.floor.periods))
        return slice(self.floor.periods) if rng.random() < ALL_ROWS else slice(period, period + 1)

    def _mended(self, child: Spots, parent: Spots) -> Spots:
        """What may not change is the parent's again, and nothing stands beyond the walls."""
        floor = self.floor
        for genes, old, half, side in zip(
            child, parent, (floor.half_width, floor.half_depth), (floor.width, floor.depth), strict=False
        ):
            genes[:-1] = np.where(
                floor.pinned, old[:-1], np.minimum(np.maximum(genes[:-1], half), side - half)
            )
        keeps_cell = floor.held | (parent.cell[:-1] < 0) | (child.cell[:-1] < 0)
        np.copyto(child.cell[:-1], parent.cell[:-1], where=keeps_cell)
        repair(floor, child, self.scratch, self.stream, MENDING)
        return child


MUTATIONS = (
    LayoutBreeding.swap_cells,
    LayoutBreeding.swap_positions,
    LayoutBreeding.swap_both,
    LayoutBreeding.approach,
    LayoutBreeding.join_by_flow,
)
