"""Tabu search with mutation: HTSM (Chang 2010, §4.1.2.2)."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from cellplan.cellcore.methods.grouping import Grouping, Point, best_insertion, better, mutated
from cellplan.cellcore.search.budget import Budget
from cellplan.cellcore.search.chance import Stream


@dataclass(frozen=True)
class Tabu:
    """The defaults are those of the thesis's Table 6.2."""

    iterations: int = 3000
    patience: int = 1000
    tenure: int = 7
    staying: float = 0.8
    mutation_after: int = 15  # moves with no new best

    def __call__(self, grouping: Grouping, start: Point, stream: Stream, budget: Budget) -> Point:
        best = current = start
        undoing: deque[tuple[int, int, int]] = deque(maxlen=self.tenure)  # a unit, from a cell, to a cell
        idle = 0
        for _ in range(self.iterations):
            if idle > self.patience or budget.expired():
                break
            if idle and idle % self.mutation_after == 0:
                current = mutated(grouping, best, self.staying, stream)
                best = current if better(current.cost, best.cost) else best
            costs = grouping.move_costs(current.cell, budget)
            for unit, source, target in undoing:
                if current.cell[unit] == source and not better(costs[unit, target], best.cost):
                    costs[unit, target] = np.inf
            neighbour, unit = best_insertion(current, costs)
            undoing.append((unit, neighbour.cell[unit], current.cell[unit]))
            current = neighbour
            best, idle = (current, 0) if better(current.cost, best.cost) else (best, idle + 1)
        return best


METHOD = Tabu()
