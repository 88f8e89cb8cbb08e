"""The best solutions found so far that differ in their cells."""

import math
from collections.abc import Hashable, Sequence

import numpy as np

from cellplan.cellcore.models.integrated.candidates import Candidate, feasible_cost, in_order
from cellplan.cellcore.models.integrated.problem import Problem
from cellplan.cellcore.models.integrated.splicing import splice, with_fewest_moves
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.stopping.rules import Incumbent

MOST_MEMBERS, MOST_OPERATIONS_HELD = 24, 10_000_000
NOTABLE_GAIN = 1e-4
"""The least share of the cost that counts as progress for a stopping rule."""


class Elite:
    def __init__(self, problem: Problem, starts: Sequence[Candidate]) -> None:
        self.problem = problem
        self.members: list[Candidate] = []  # the best first
        self.incumbent = Incumbent(starts[0], math.inf)
        self.add(starts)

    @property
    def best(self) -> Candidate:
        return self.members[0]

    def ranked(self, rank: int) -> Candidate:
        """Return the member of that rank, or the best if there is no such member that keeps the rules."""
        return self.best if rank >= len(self.members) or self.members[rank].violations else self.members[rank]

    def add(self, candidates: Sequence[Candidate]) -> None:
        """Take in the candidates, and the best plan that can be pieced together from their periods."""
        if self.problem.is_coarse:  # any of them may be chosen, and not only the best
            candidates = [with_fewest_moves(self.problem, each) for each in candidates]
        best = splice(self.problem, [*self.members[:1], *candidates])
        distinct = {self._grouping(best): best}
        for each in in_order([*self.members, *candidates]):
            distinct.setdefault(self._grouping(each), each)
        room = min(MOST_MEMBERS, 1 + MOST_OPERATIONS_HELD // (1 + len(best.copy)))
        self.members = list(distinct.values())[:room]
        self.incumbent.offer(best, feasible_cost(best), NOTABLE_GAIN)

    def confirms(self, candidate: Candidate) -> bool:
        """Whether it is as good as the best. With many operations, two routings never cost the same."""
        if self.problem.is_large or self.problem.is_coarse:
            return self._grouping(candidate) == self._grouping(self.best)
        return candidate.cost <= self.best.cost + 1e-9 * abs(self.best.cost)

    def _grouping(self, candidate: Candidate) -> Hashable:
        """Return a hash of the types in each cell. It ignores the cells' names and the copies' numbers."""
        equipment, (period, copy) = self.problem.equipment, np.nonzero(candidate.cell != NONE)
        of_type = np.random.default_rng(0).integers(2**48, size=(len(equipment.copy),))
        contents = np.zeros((len(candidate.cell), equipment.cells + 1), np.int64)
        np.add.at(
            contents, (period, candidate.cell[period, copy]), of_type[equipment.copy["first_copy"][copy]]
        )
        return np.sort(contents, axis=1).tobytes()
