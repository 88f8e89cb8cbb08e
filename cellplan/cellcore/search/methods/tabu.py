"""Tabu search with mutation: HTSM (Chang 2010, §4.1.2.2)."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from cellplan.cellcore.search.methods.grouping import Candidate, Grouping, best_insertion, mutated
from cellplan.cellcore.search.rng import Rng
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.rules import Incumbent, StoppingRule, better


@dataclass(frozen=True)
class Tabu:
    """The defaults are those of the thesis's Table 6.2."""

    stop: StoppingRule = StoppingRule(rounds=3000, patience=1000)
    tenure: int = 7
    keep_probability: float = 0.8
    mutation_after: int = 15  # moves with no new best

    def __call__(self, grouping: Grouping, start: Candidate, rng: Rng, budget: Budget) -> Candidate:
        incumbent, current = Incumbent(start, start.cost), start
        tabu: deque[tuple[int, int, int]] = deque(maxlen=self.tenure)  # a unit, from a cell, to a cell
        for _ in self.stop.run(incumbent, budget):
            if (idle := incumbent.idle_rounds - 1) and idle % self.mutation_after == 0:
                current = mutated(grouping, incumbent.best, self.keep_probability, rng)
                incumbent.offer(current, current.cost)
            costs = grouping.move_costs(current.cell, budget)
            for unit, source, target in tabu:
                if current.cell[unit] == source and not better(costs[unit, target], incumbent.cost):
                    costs[unit, target] = np.inf
            neighbour, unit = best_insertion(current, costs)
            tabu.append((unit, neighbour.cell[unit], current.cell[unit]))
            current = neighbour
            incumbent.offer(current, current.cost)
        return incumbent.best
