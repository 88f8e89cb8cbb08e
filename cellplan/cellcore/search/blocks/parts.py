"""The best families and routes for machines that are already placed."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array

from cellplan.cellcore.base.arrays import Bools, Floats, Ints, owners
from cellplan.cellcore.plan.plan import NONE, Placement
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.blocks.matrix import Incidence, incidence
from cellplan.cellcore.search.stopping.budget import Budget


def steadiness(efficacies: Sequence[float]) -> float:
    """Return the sum of the efficacies, less their sample standard deviation."""
    return sum(efficacies) - (statistics.stdev(efficacies) if len(efficacies) > 1 else 0.0)


def steadiness_slopes(efficacies: Sequence[float] | Sequence[Fraction]) -> Floats:
    """Return the gradient of `steadiness`, which is positive. It defines a tangent from above."""
    mean = sum(map(Fraction, efficacies)) / len(efficacies)
    deviations = np.array([float(Fraction(each) - mean) for each in efficacies])
    return np.asarray(1 - deviations / (math.hypot(*deviations) * math.sqrt(len(efficacies) - 1) or 1))


class _Period:
    """Efficacy is a ratio. At a trial efficacy it turns into a sum over the parts (Dinkelbach 1967)."""

    def __init__(
        self, plant: Plant, ones: Incidence, placement: Placement, period: int, route: Ints | None
    ) -> None:
        self.period = period
        has_demand = plant.demand[period] > 0
        self.routes = plant.usable_routes(period) if route is None else route[period, has_demand]
        self.parts, self.first = np.unique(plant.routes.part[self.routes], return_index=True)
        self.part = owners(np.append(self.first, len(self.routes)))
        columns = ones[self.routes]
        holds = (placement.copies_in_cells(period, len(plant.machines)) > 0) & placement.real_cells
        self.ones, self.sizes = np.diff(columns.indptr), holds.sum(axis=0)
        inside = columns @ csr_array(holds.astype(np.int64))
        self._route, self._cell, self._inside = owners(inside.indptr), inside.indices, inside.data
        pairs = self.part[self._route] * len(self.sizes) + self._cell
        self._pairs, self._pair = np.unique(pairs, return_inverse=True)

    def gains(self, efficacy: float) -> tuple[Ints, Ints, Floats]:
        """Parts, the cells that they visit, and what those visits are worth on their best routes."""
        extra_ones = self.ones - np.minimum.reduceat(self.ones, self.first)[self.part]
        gain = np.zeros(len(self._pairs))
        np.maximum.at(gain, self._pair, (1 + efficacy) * self._inside - efficacy * extra_ones[self._route])
        part, cell = np.divmod(self._pairs, len(self.sizes))
        return self.parts[part], cell, gain

    def best_routes(self, family: Ints) -> tuple[Ints, float, int]:
        """Each part's route, with the efficacy and its denominator."""
        home = family[self.parts[self.part]]
        inside = np.zeros(len(home), np.int64)
        np.add.at(inside, self._route, self._inside * (self._cell == home[self._route]))
        whole = self.ones + self.sizes[home] - inside
        efficacy = -1.0
        while True:
            chosen = np.lexsort((max(efficacy, 0) * whole - inside, self.part))[self.first]
            denominator = max(1, int(whole[chosen].sum()))
            before, efficacy = efficacy, int(inside[chosen].sum()) / denominator
            if efficacy <= before:
                return self.routes[chosen], efficacy, denominator


@dataclass(frozen=True, eq=False)
class _Outcome:
    family: Ints
    routes: Sequence[Ints]
    efficacies: Sequence[float]
    denominators: Sequence[int]


def best_parts(
    plant: Plant,
    placement: Placement,
    route: Ints | None,
    start: Ints | None = None,
    rounds: float = math.inf,
) -> tuple[Ints, Ints]:
    """The routes [period, part], and one family for each part: exact for one period.

    It improves on the families `start` for as long as it can, or for that many rounds.
    """
    active = plant.periods_with_demand
    ones = incidence(plant)
    periods = [_Period(plant, ones, placement, period, route) for period in active]
    demanded = plant.demand.any(axis=0)
    row, sizes = np.cumsum(demanded) - 1, np.array([period.sizes for period in periods])
    made = csr_array((plant.demand[active][:, demanded].T > 0).astype(np.float64))
    used = np.asarray(sizes.any(axis=0))

    def outcome(family: Ints) -> _Outcome:
        return _Outcome(family, *zip(*(period.best_routes(family) for period in periods), strict=True))

    def reassigned(efficacies: Sequence[float], slopes: Floats) -> _Outcome:
        weights = slopes / slopes.max()
        merits = made @ (-sizes * (weights * efficacies)[:, None])  # [part with demand, cell]
        for period, efficacy, weight in zip(periods, efficacies, weights, strict=True):
            part, cell, gain = period.gains(efficacy)
            merits[row[part], cell] += weight * gain
        family = np.full(len(plant.parts), NONE)
        if plant.settings.cells.allow_residual or not used.any():
            family[demanded] = (merits + (1e-9 * used - 1e9 * ~placement.real_cells)).argmax(axis=1)
        else:
            family[demanded] = _covering(merits, used)
        return outcome(family)

    best = reassigned([0.5] * len(periods), np.ones(len(periods))) if start is None else outcome(start)
    while (rounds := rounds - 1) >= 0:
        trial = reassigned(best.efficacies, steadiness_slopes(best.efficacies) / best.denominators)
        if steadiness(trial.efficacies) <= steadiness(best.efficacies):
            break
        best = trial
    routes = np.full(plant.demand.shape, NONE)
    for period, chosen in zip(periods, best.routes, strict=True):
        routes[period.period, period.parts] = chosen
    return routes, best.family


def affordable_rounds(budget: Budget) -> float:
    """Return the rounds for `best_parts` after a search. The first brings nearly all of the gain."""
    return 1 if budget.was_cut_short else math.inf


def _covering(merits: Floats, cells: Bools) -> Ints:
    """Give each part the best of these cells, at the least loss that leaves no cell without a part."""
    merits = merits if cells.all() else merits.compress(cells, axis=1)
    family = merits.argmax(axis=1)
    if len(np.unique(family)) < merits.shape[1]:
        parts, covered = linear_sum_assignment(merits.max(axis=1, keepdims=True) - merits)
        family[parts] = covered
    return np.asarray(np.flatnonzero(cells)[family])
