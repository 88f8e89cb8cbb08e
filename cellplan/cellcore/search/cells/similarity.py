"""Initial cells, from the similarity of machines or of parts."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.search.cells.packing import Packing
from cellplan.cellcore.search.compiled import kernel


def jaccard(incidence: Any, weights: Floats | None = None) -> Floats:
    """[column, column], for a sparse 0/1 matrix with weighted rows (Chang 2010, equations 2.1 and 4.4)."""
    weighted = incidence if weights is None else incidence * weights[:, None]
    both = (weighted.T @ incidence).toarray().astype(float)
    either = both.diagonal()[:, None] + both.diagonal() - both
    return np.asarray(np.divide(both, either, out=np.zeros_like(both), where=either > 0))


class Similarity:
    """Two ways to put the same items in any number of groups."""

    def __init__(self, coefficients: Floats) -> None:
        self.coefficients = coefficients

    @cached_property
    def _pairs(self) -> Ints:
        """The pairs with any similarity, the most similar first."""
        pairs = np.argwhere(np.triu(self.coefficients, 1))
        return pairs[np.argsort(-self.coefficients[pairs[:, 0], pairs[:, 1]], kind="stable")]

    @cached_property
    def _merges(self) -> Ints:
        return linkage(squareform(1 - self.coefficients, checks=False), "average")[:, :2].astype(np.int64)

    def by_pairs(self, groups: int, largest: int) -> Ints:
        """The thesis's greedy rule (§4.1.1 and §5.2): a pair founds a group, or one of it joins the other."""
        result, placed = np.full(len(self.coefficients), -1), np.full(len(self.coefficients), -1)
        _join_pairs(np.ascontiguousarray(self._pairs), np.zeros(groups, np.int64), largest, result, placed)
        founded, left = result.max(initial=-1) + 1, np.flatnonzero(result < 0)
        # Groups that no pair founded go to the items that are least like any other.
        founders = [*left, *placed[placed >= 0][::-1]][: groups - founded]
        result[founders] = founded + np.arange(len(founders))
        for item in np.flatnonzero(result < 0):
            result[item] = result[np.where(result < 0, -1, self.coefficients[item]).argmax()]
        return result

    def by_average_linkage(self, groups: int) -> Ints:
        items = len(self.coefficients)
        root = np.arange(2 * items)
        for merge in reversed(range(items - groups)):
            root[self._merges[merge]] = root[items + merge]
        return np.unique(root[:items], return_inverse=True)[1]


class SimilarityStarts:
    """Each unit's cell, with similar units together, or None if the rules forbid that number of cells."""

    def __init__(self, packing: Packing, weights: Floats | None = None) -> None:
        self._packing, self._weights = packing, weights

    @cached_property
    def _similarity(self) -> Similarity:
        return Similarity(jaccard(self._packing.visits, self._weights))

    def by_pairs(self, cells: int) -> Ints | None:
        return self._packing.fit(self._similarity.by_pairs(cells, self._packing.units.most), cells)

    def by_average_linkage(self, cells: int) -> Ints | None:
        return self._packing.fit(self._similarity.by_average_linkage(cells), cells)


@kernel
def _join_pairs(pairs: Ints, sizes: Ints, largest: int, group: Ints, placed: Ints) -> None:
    """`placed` gets the items in the order in which they joined, without each group's first."""
    founded = joined = 0
    for pair in range(len(pairs)):
        one, other = pairs[pair, 0], pairs[pair, 1]
        home = max(group[one], group[other])
        if home < 0 and founded < len(sizes):
            home = group[one] = founded
            sizes[home], founded = 1, founded + 1
        elif home < 0 or min(group[one], group[other]) >= 0 or sizes[home] >= largest:
            continue
        placed[joined] = one if group[one] < 0 else other
        group[placed[joined]] = home
        sizes[home] += 1
        joined += 1
