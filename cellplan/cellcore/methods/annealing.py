"""Simulated annealing with mutation: HSAM (Chang 2010, §4.1.2.1)."""

from dataclasses import dataclass

from cellplan.cellcore.methods.grouping import Grouping, Point, best_insertion, better, mutated
from cellplan.cellcore.search.budget import Budget
from cellplan.cellcore.search.chance import Stream, tolerance


@dataclass(frozen=True)
class Annealing:
    """The defaults are those of the thesis's Table 6.2."""

    first_temperature: float = 80
    last_temperature: float = 0.002
    cooling_rate: float = 0.7
    chain_length: int = 30
    staying: float = 0.8
    mutation_after: int = 1  # moves in a row that gain nothing

    def __call__(self, grouping: Grouping, start: Point, stream: Stream, budget: Budget) -> Point:
        best = current = start
        temperature, refused = self.first_temperature, 0
        while temperature > self.last_temperature:
            for _ in range(self.chain_length):
                if budget.expired():
                    return best
                if refused >= self.mutation_after:
                    current, refused = mutated(grouping, best, self.staying, stream), 0
                    best = current if better(current.cost, best.cost) else best
                neighbour, _ = best_insertion(current, grouping.move_costs(current.cell, budget))
                loss = neighbour.cost - current.cost
                # A move that changes nothing would always be accepted, and the search would circle for ever.
                if better(neighbour.cost, current.cost) or (
                    better(current.cost, neighbour.cost) and loss < tolerance(stream, temperature)
                ):
                    current, refused = neighbour, 0
                else:
                    refused += 1
                best = neighbour if better(neighbour.cost, best.cost) else best
            temperature *= self.cooling_rate
        return best


METHOD = Annealing()
