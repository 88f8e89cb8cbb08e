"""The paper's genetic procedure (Hsu & Su 1998, Appendix A). A chromosome is the copies: [machine, cell]."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.models.balanced.moves import Groups
from cellplan.cellcore.models.balanced.search import cost_of, in_rows
from cellplan.cellcore.models.balanced.start import Starts
from cellplan.cellcore.models.balanced.state import SLACK, Assignment, Cells
from cellplan.cellcore.models.balanced.workload import Workload, all_legs
from cellplan.cellcore.search.compiled import allocating_kernel
from cellplan.cellcore.search.methods.cell_count import while_better
from cellplan.cellcore.search.methods.genetic import Evolution, genetic
from cellplan.cellcore.search.restarts import Found
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.rules import StoppingRule

EVOLUTION = Evolution(60, StoppingRule(1000, patience=100), crossover_rate=0.6, mutation_rate=0.7)
FOUNDER_MUTATIONS = 6
SHOCK_WEIGHT = 1e-9
OVERLOAD_WEIGHT = 1e3


def by_genetics(starts: Starts, budget: Budget) -> Found[Assignment]:
    """The procedure ignores distances until its last step, which places the cells in rows."""
    workload, rng = starts.workload, np.random.default_rng(budget.seed)

    def solve(count: int) -> Found[Assignment] | None:
        if (start := starts.assignment(count)) is None:
            return None
        cells, groups = starts.cells(count), starts.groups(count)
        breeding = _Copies(workload, groups, Cells(np.ones_like(cells.distance), cells.real), start.copies)
        bred = breeding.assigned(genetic(breeding, EVOLUTION, rng, budget, breeding.duplicated))
        best = min(bred, start, key=lambda assignment: cost_of(workload, cells, assignment))
        best = in_rows(workload, cells, best, groups.pinned)
        return Found(cost_of(workload, cells, best), count, best)

    return while_better(solve, starts.counts, budget)


@dataclass(frozen=True, eq=False)
class _Copies:
    workload: Workload
    groups: Groups
    cells: Cells
    start: Ints

    def founder(self, rng: Generator) -> Ints:
        copies = self.start
        for _ in range(rng.integers(FOUNDER_MUTATIONS + 1)):
            copies = self.mutate(copies, rng)
        return copies

    def cost(self, chromosome: Ints) -> float:
        if not self._is_feasible(chromosome):
            return np.inf
        return cost_of(self.workload, self.cells, self.assigned(chromosome))

    def cross(self, mother: Ints, father: Ints, rng: Generator) -> Iterable[Ints]:
        """At one point, between two groups of machines."""
        head = (self.groups.group < rng.integers(len(self.groups.pinned)))[:, None]
        return np.where(head, mother, father), np.where(head, father, mother)

    def mutate(self, chromosome: Ints, rng: Generator) -> Ints:
        """A copy goes to another cell, half the time in exchange for one there, if the rules allow."""
        group, copies = self.groups.group, chromosome.copy()
        machines, cells = np.nonzero(copies[:, :-1])
        one, other = rng.integers(len(machines), size=2)
        pair = [cells[one], cells[other]]
        moving = group == group[machines[one]]
        if rng.random() < 0.5:
            moving |= group == group[machines[other]]
        copies[np.ix_(moving, pair)] = chromosome[np.ix_(moving, pair[::-1])]
        return copies if self._is_feasible(copies) else chromosome

    def assigned(self, copies: Ints) -> Assignment:
        """Steps 3 and 4.1: the steps find their copies, and idle duplicates go if the rules let them."""
        cell = _assign_steps(self.workload, np.ascontiguousarray(copies))
        busy = np.zeros((len(self.groups.pinned) + 1, copies.shape[1]), bool)
        busy[self.groups.group[self.workload.machine], cell] = True
        busy[:, -1] = True
        for machine, idle in np.argwhere((copies > 0) & ~busy[self.groups.group]):
            fewer = self._with(copies, machine, idle, 0)
            copies = fewer if self._is_feasible(fewer) else copies
        return Assignment(copies, cell)

    def duplicated(self, chromosome: Ints) -> Ints:
        """Steps 5.1 and 5.2: with the one more copy that has the highest potential to cut the cost."""
        workload, (copies, cell) = self.workload, self.assigned(chromosome)
        origin, target, between, within = all_legs(workload)
        saved = (between - within) * (cell[origin] != cell[target])
        potential: Floats = np.zeros(copies.shape) - workload.price[:, None]
        np.add.at(potential, (workload.machine[origin], cell[target]), saved)
        np.add.at(potential, (workload.machine[target], cell[origin]), saved)
        machines, cells = np.nonzero((copies[:, :-1] == 0) & (self.groups.group >= 0)[:, None])
        for best in np.argsort(-potential[machines, cells], kind="stable")[: len(copies)]:
            if self._is_feasible(more := self._with(copies, machines[best], cells[best], 1)):
                return more
        return copies

    def _with(self, copies: Ints, machine: int, cell: int, count: int) -> Ints:
        changed = copies.copy()
        changed[self.groups.group == self.groups.group[machine], cell] = count
        return changed

    def _is_feasible(self, copies: Ints) -> bool:
        groups = self.groups
        present = copies[groups.member[groups.first_member[:-1]], :-1] > 0
        sizes, count = copies[:, :-1].sum(axis=0), present.sum(axis=1)
        return bool(
            groups.fewest <= sizes.min()
            and sizes.max() <= groups.most
            and ((groups.fewest_copies <= count) & (count <= groups.most_copies)).all()
            and not (groups.pinned > present).any()
            and not (groups.conflicts @ present & present).any()
        )


@allocating_kernel
def _assign_steps(workload: Workload, copies: Ints) -> Ints:
    """Step 3, part by part: within the capacities, at the least cost, and of equals with the least shock.

    The paper lists every combination; a shortest path through the steps' copies finds the same one.
    """
    steps, cells = len(workload.machine), copies.shape[1]
    chosen, load = np.zeros(steps, np.int64), np.zeros(copies.shape)
    least, before = np.empty((steps, cells)), np.zeros((steps, cells), np.int64)
    for part in range(len(workload.first_step) - 1):
        first, end = workload.first_step[part], workload.first_step[part + 1]
        for step in range(first, end):
            machine, share = workload.machine[step], workload.share[step]
            for cell in range(cells):
                least[step, cell] = np.inf
                for source in range((cells if step > first else 1) if copies[machine, cell] else 0):
                    room, back, where = copies[machine, cell] - load[machine, cell], step - 1, source
                    while back >= first:  # the part's own earlier visits take room too
                        room -= workload.share[back] * (workload.machine[back] == machine and where == cell)
                        back, where = back - 1, before[back, where]
                    cost = SHOCK_WEIGHT * share / max(room, share, SLACK)
                    cost += OVERLOAD_WEIGHT * (1 + share - room) * (share > room + SLACK)
                    if step > first:
                        cost += least[step - 1, source]
                        cost += workload.intracell[step] if source == cell else workload.intercell[step]
                    if cost < least[step, cell]:
                        least[step, cell], before[step, cell] = cost, source
        cell = 0
        for last in range(cells if end > first else 0):
            if least[end - 1, last] < least[end - 1, cell]:
                cell = last
        for step in range(end - 1, first - 1, -1):
            chosen[step] = cell
            load[workload.machine[step], cell] += workload.share[step]
            cell = before[step, cell]
    return chosen
