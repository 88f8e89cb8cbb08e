"""The genetic algorithm of Golmohammadi et al. (2014, section 4).

Its chromosome is `Positions`: the matrices X, Y and Z, with a row for each period. Its second phase, the
parts' families, needs no search: once the cells are known, each part's best one is found on its own.
"""

from collections.abc import Iterator
from itertools import chain, count

import numpy as np
from numpy.random import Generator

from cellplan.cellcore.search.floor.annealer import FloorAnnealer
from cellplan.cellcore.search.floor.costs import total_cost
from cellplan.cellcore.search.floor.idle_changes import without_idle_changes
from cellplan.cellcore.search.floor.population import best_of
from cellplan.cellcore.search.floor.search import FloorSearch
from cellplan.cellcore.search.floor.state import Positions, Scratch
from cellplan.cellcore.search.floor.sweeps import Sweep, repair, total_violation
from cellplan.cellcore.search.methods.genetic import Evolution, genetic
from cellplan.cellcore.search.rng import drawn_rng
from cellplan.cellcore.search.solution import Solution
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.rules import StoppingRule

# The paper's population and rates. It stops after 100 generations; this, after 100 that gain nothing.
EVOLUTION = Evolution(20, StoppingRule(2000, patience=100), crossover_rate=0.85, mutation_rate=0.25)
RUNS = 10  # as in the paper
REPAIR = Sweep(iterations=500, temperature=0.03)
"""The paper does not say what becomes of a child that breaks a rule. It gets this repair, or never breeds."""
ALL_ROWS = 0.5
"""How often an operator works on every period. On one row alone it nearly always adds moves."""

Pair = tuple[int, int]


def evolve(search: FloorSearch, budget: Budget) -> Solution:
    problem = search.problem
    annealer, given = search.annealer(problem, budget), search.given_plans(budget)
    known = [each for each in (problem.baseline, problem.today) if each and len(each.machine)]
    candidates = annealer.feasible_starts(known or [None], budget)
    for run in range(RUNS):
        if budget.expired():
            break
        budget.progress(f"Breeding layouts, run {run + 1} of {RUNS}")
        drawn = (annealer.starts([None], budget)[0] for _ in count())
        founders = (each.positions for each in chain(candidates[: len(known)], drawn))
        breeding = LayoutBreeding(annealer, founders)
        candidates.append(annealer.candidate(genetic(breeding, EVOLUTION, annealer.rng, budget)))
    return search.solution(annealer, without_idle_changes(annealer, best_of(candidates), budget), given)


class LayoutBreeding:
    def __init__(self, annealer: FloorAnnealer, founders: Iterator[Positions]) -> None:
        self.floor, self.prices, self.founders = annealer.floor, annealer.costs.prices, founders
        self.scratch, self.kernel_rng = Scratch.of(self.floor), drawn_rng(annealer.rng)

    def founder(self, rng: Generator) -> Positions:
        return next(self.founders)

    def cost(self, chromosome: Positions) -> float:
        if total_violation(self.floor, chromosome, self.scratch) > 0:
            return np.inf
        return total_cost(self.floor, self.prices, chromosome, self.scratch)

    def cross(self, mother: Positions, father: Positions, rng: Generator) -> list[Positions]:
        """The parents trade a stretch of one row."""
        first, last = sorted(rng.integers(self.floor.copies, size=2))
        stretch = self._rows(rng), slice(first, last + 1)
        children = [mother.copy(), father.copy()]
        for child, donor in zip(children, (father, mother), strict=True):
            for genes, given in zip(child, donor, strict=True):
                genes[stretch] = given[stretch]
        return [self._repaired(child, mother) for child in children]

    def mutate(self, chromosome: Positions, rng: Generator) -> Positions:
        """Apply one of the five operators."""
        child, operator = chromosome.copy(), MUTATIONS[rng.integers(len(MUTATIONS))]
        one, other = rng.integers(self.floor.copies, size=2).tolist()
        operator(self, child, self._rows(rng), (one, other), rng)
        return self._repaired(child, chromosome)

    def swap_cells(self, child: Positions, rows: slice, pair: Pair, rng: Generator) -> None:
        """The paper's "machine relocation in cells"."""
        child.cell[rows, pair] = child.cell[rows, pair[::-1]]

    def swap_positions(self, child: Positions, rows: slice, pair: Pair, rng: Generator) -> None:
        """Its "relocation of two machines"."""
        for genes in (child.x, child.y):
            genes[rows, pair] = genes[rows, pair[::-1]]

    def swap_both(self, child: Positions, rows: slice, pair: Pair, rng: Generator) -> None:
        """Its "relocation and cell change of two machines"."""
        self.swap_cells(child, rows, pair, rng)
        self.swap_positions(child, rows, pair, rng)

    def approach(self, child: Positions, rows: slice, pair: Pair, rng: Generator) -> None:
        """Its "approaching one machine to another": in x or in y, the first comes next to the second."""
        axis, (one, other) = rng.integers(2), pair
        halves = (self.floor.half_width, self.floor.half_depth)[axis]
        child[axis][rows, one] = child[axis][rows, other] + rng.choice((-1, 1)) * halves[[one, other]].sum()

    def join_by_flow(self, child: Positions, rows: slice, pair: Pair, rng: Generator) -> None:
        """Its "assigning the machines with more flow to a single cell": one joins its busiest partner."""
        flows = self.prices.intercell[rows, pair[0]].sum(axis=0)
        child.cell[rows, pair[0]] = child.cell[rows, flows.argmax()]

    def _rows(self, rng: Generator) -> slice:
        period = int(rng.integers(self.floor.periods))
        return slice(self.floor.periods) if rng.random() < ALL_ROWS else slice(period, period + 1)

    def _repaired(self, child: Positions, parent: Positions) -> Positions:
        """Restore what may not change from the parent, pull machines inside the walls, and repair."""
        floor = self.floor
        for axis, half, side in ((0, floor.half_width, floor.width), (1, floor.half_depth, floor.depth)):
            inside = np.minimum(np.maximum(child[axis][:-1], half), side - half)
            child[axis][:-1] = np.where(floor.pinned, parent[axis][:-1], inside)
        keeps_cell = floor.held | (parent.cell[:-1] < 0) | (child.cell[:-1] < 0)
        np.copyto(child.cell[:-1], parent.cell[:-1], where=keeps_cell)
        repair(floor, child, self.scratch, self.kernel_rng, REPAIR)
        return child


MUTATIONS = (
    LayoutBreeding.swap_cells,
    LayoutBreeding.swap_positions,
    LayoutBreeding.swap_both,
    LayoutBreeding.approach,
    LayoutBreeding.join_by_flow,
)
