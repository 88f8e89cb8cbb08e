"""The matrix as Wei et al. see it (§3.2 and §3.3): they move parts, and machines follow."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from cellplan.cellcore.base.arrays import Ints, fullest_columns
from cellplan.cellcore.search.blocks.search import BlockSearch
from cellplan.cellcore.search.blocks.state import NOW, Assignment, State, new_state, objective
from cellplan.cellcore.search.cells.similarity import Similarity, jaccard
from cellplan.cellcore.search.methods.cell_count import while_better
from cellplan.cellcore.search.methods.electromagnetism import Electromagnetism
from cellplan.cellcore.search.restarts import Found
from cellplan.cellcore.search.stopping.budget import Budget

MOST_PARTS_COMPARED = 1000


@dataclass(frozen=True, eq=False)
class PartFamilies:
    """A `Partitioning` of the parts into a set number of families."""

    search: BlockSearch
    cells: int

    def machines(self, family: Ints) -> Ints:
        """Each unit goes to the family that needs it most, as far as the rules allow."""
        state = self._state(np.zeros(len(self.search.packing.holds), np.int64), family)
        need = state.visits.sum(axis=2) - state.members / (len(family) + 1)
        cell = self.search.packing.fit(need.argmax(axis=1), self.cells)
        assert cell is not None
        return cell

    def cost(self, group: Ints) -> float:
        state = self._state(self.machines(group), group)
        return float(state.violations[NOW] - objective(state, NOW))

    def neighbour(self, group: Ints, rng: Generator) -> Ints:
        """Insertion or exchange, under the paper's three rules; no change if they forbid the one drawn."""
        family, part = group.copy(), int(rng.integers(len(group)))
        alike = self._alike(part)
        if len(alike):
            family[part] = group[rng.choice(alike)]
            other = rng.choice(np.flatnonzero(group == family[part]))
            if rng.random() < 0.5 and group[part] in group[self._alike(other)]:
                family[other] = group[part]
        return family

    def _alike(self, part: int) -> Ints:
        """The parts that share a machine with it; none if it has a twin, as neither may then move."""
        matrix, visits = self.search.matrix, self.search.packing.visits
        units = visits.indices[visits.indptr[part] : visits.indptr[part + 1]]
        visitors = [
            np.unique(matrix.visitor[matrix.first_visitor[u] : matrix.first_visitor[u + 1]]) for u in units
        ]
        others, common = np.unique(np.concatenate([np.empty(0, np.int64), *visitors]), return_counts=True)
        same = (common == len(units)) & (visits.indptr[others + 1] - visits.indptr[others] == len(units))
        return np.asarray(others[(others != part) & (same.sum() < 2)])

    def _state(self, cell: Ints, family: Ints) -> State:
        search, assignment = self.search, Assignment(cell, family, np.zeros(1))
        return new_state(search.matrix, search.packing.units, assignment, self.cells, False, search.residual)


def by_electromagnetism(search: BlockSearch, budget: Budget) -> Ints:
    """Each unit's cell. Of very many parts, a sample founds the families and the rest join them."""
    rng = np.random.default_rng(budget.seed)
    sample = np.sort(rng.permutation(search.parts)[:MOST_PARTS_COMPARED])
    similarity = Similarity(jaccard(search.packing.visits[sample].T))
    nearest = fullest_columns(search.packing.visits @ search.packing.visits[sample].T)
    nearest[sample] = np.arange(len(sample))

    def solve(cells: int) -> Found[Ints] | None:
        if search.packing.fit(np.zeros(len(search.packing.holds), np.int64), cells) is None:
            return None
        families = PartFamilies(search, cells)
        start = similarity.by_pairs(cells, len(sample))[nearest]
        best = Electromagnetism()(families, start, rng, budget)
        return Found(best.cost, cells, families.machines(best.cell))

    return while_better(solve, search.counts, budget).answer
