"""Simulated annealing with mutation: HSAM (Chang 2010, §4.1.2.1)."""

import math
from dataclasses import dataclass

from cellplan.cellcore.search.annealing import Cooling, anneal, in_python, threshold
from cellplan.cellcore.search.methods.grouping import Candidate, Grouping, best_insertion, mutated
from cellplan.cellcore.search.rng import Rng
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.rules import Incumbent, StoppingRule, better


@dataclass(frozen=True)
class Annealing:
    """The defaults are those of the thesis's Table 6.2."""

    first_temperature: float = 80
    last_temperature: float = 0.002
    cooling_rate: float = 0.7
    chain_length: int = 30
    keep_probability: float = 0.8
    mutation_after: int = 1  # moves in a row that gain nothing

    def __call__(self, grouping: Grouping, start: Candidate, rng: Rng, budget: Budget) -> Candidate:
        incumbent, current, refused = Incumbent(start, start.cost), start, 0

        def chain(_: None, temperature: float) -> int:
            nonlocal current, refused
            for _move in StoppingRule(rounds=self.chain_length).run(incumbent, budget):
                if refused >= self.mutation_after:
                    current, refused = mutated(grouping, incumbent.best, self.keep_probability, rng), 0
                    incumbent.offer(current, current.cost)
                neighbour, _unit = best_insertion(current, grouping.move_costs(current.cell, budget))
                loss = neighbour.cost - current.cost
                # A move that changes nothing would always be accepted, and the search would circle for ever.
                if better(neighbour.cost, current.cost) or (
                    better(current.cost, neighbour.cost) and loss < threshold(rng, temperature)
                ):
                    current, refused = neighbour, 0
                else:
                    refused += 1
                incumbent.offer(neighbour, neighbour.cost)
            return 1

        chains = math.ceil(math.log(self.last_temperature / self.first_temperature, self.cooling_rate))
        final = self.first_temperature * self.cooling_rate**chains
        anneal(in_python(chain), None, Cooling(self.first_temperature, final, chains), budget)
        return incumbent.best
