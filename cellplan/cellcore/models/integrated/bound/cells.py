"""The cells' side of the relaxation: each collects tolls and pays rent for its copies."""

from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints, total_by
from cellplan.cellcore.models.integrated.bound.copies import Copies
from cellplan.cellcore.models.integrated.bound.pricing import CellList, CellSearch, Offers, Pricer
from cellplan.cellcore.models.integrated.bound.scope import Scope
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.stopping.budget import Budget


class Chosen(NamedTuple):
    worth: float
    copies: Floats  # [place, period, group]
    sharing: Floats  # flat, by `Cells.pair`: the cells that hold both types


class Cells:
    """Here types are those that stand in cells, with the scarcest first."""

    def __init__(self, plant: Plant, scope: Scope, copies: Copies, penalty: float) -> None:
        """A cell that breaks a together or apart rule loses the `penalty`."""
        rules, most, self._groups = plant.rules, scope.most_copies, len(copies.machine)
        machines = np.flatnonzero(~plant.machines.shared)
        machines = machines[np.argsort(most[machines], kind="stable")]
        types, self._count = len(machines), rules.count
        self._type = np.full(len(most), NONE)
        self._type[machines] = np.arange(types)

        each = np.repeat(np.arange(self._groups), np.minimum(copies.count, scope.largest).astype(np.int64))
        rows = [each[copies.machine[each] == machine] for machine in machines]
        levels = max(map(len, rows)) + 1
        # [type, copy]: its group. The padding is a group that no rent can pay for.
        self._group = np.array([[*row, *[self._groups] * (levels - len(row))] for row in rows])

        named, anchors = len(scope.named), np.flatnonzero(most[machines] > 0)
        home = named + anchors % (scope.places - named)
        anchors = anchors[np.argsort(home, kind="stable")]
        # [slot]: how many cells it can have at once
        self._most, self._likely = (
            np.append(np.ones(named), limit[machines[anchors]]) for limit in (most, scope.likely_copies)
        )
        shape = (scope.places, len(plant.periods), types)
        self._offers = offers = Offers(
            value=np.zeros((*shape, levels)),
            weight=np.zeros((*shape, types)),
            copies=np.array([*map(len, rows)]),
            place=np.append(np.arange(named), np.sort(home)),
            anchor=np.append(np.full(named, NONE), anchors),
            smallest=rules.min_machines,
            largest=scope.largest,
        )
        self._pricer: Pricer = CellList(offers) if offers.can_be_listed else CellSearch(offers)
        self.is_exact = self._pricer.is_exact
        self._cheapest_first = np.zeros(offers.value.shape, np.int64)
        self._ties = penalty * self._tie_weights(plant)

    def pair(self, period: Ints, one: Ints, other: Ints) -> Ints:
        """[place, ...]: a flat index for each of those pairs of machines in its period."""
        places, periods, types, _ = self._offers.weight.shape
        place = np.arange(places).reshape(-1, *[1] * np.ndim(period))
        return np.asarray(((place * periods + period) * types + self._type[one]) * types + self._type[other])

    def offer(self, pair: Ints, income: Floats, rent: Floats) -> None:
        """Set what a cell earns for holding each pair, and pays for each copy: [place, period, group]."""
        value, weight = self._offers.value, self._offers.weight
        rents = np.concatenate([rent, np.full((*rent.shape[:2], 1), np.inf)], axis=2)[:, :, self._group]
        self._cheapest_first = np.argsort(rents, kind="stable")
        np.negative(np.sort(rents), out=value)
        earned = total_by(pair, income, weight.size).reshape(weight.shape)
        earned += self._ties
        same = np.arange(len(self._group))
        value[..., 0] += earned[..., same, same]
        earned[..., same, same] = 0
        np.add(earned, earned.swapaxes(2, 3), out=weight)
        self._pricer.find()

    def most_worth(self, budget: Budget) -> float:
        """Return a proved limit on what all cells together are worth."""
        worth, cutoff = self._pricer.worth, np.zeros(len(self._pricer.worth))
        if self._count is not None:
            cutoff = np.where(self._taken(worth, self._most) > 0, worth, np.inf).min(axis=1)
        return self._total(self._pricer.prove(cutoff, budget))

    def chosen(self) -> Chosen:
        """Return the best cells that were found."""
        offers, worth, groups = self._offers, self._pricer.worth, self._groups
        places, periods, types, _ = offers.weight.shape
        taken = self._taken(worth, self._likely)
        period, slot = np.nonzero((taken > 0) & (worth > -np.inf))
        cell, times = np.sort(self._pricer.cell[period, slot]), taken[period, slot, None]
        place, period, member = offers.place[slot, None], period[:, None], np.arange(offers.largest)
        is_first, there = np.diff(cell, prepend=NONE) > 0, cell != NONE
        level = (member - np.maximum.accumulate(is_first * member, axis=1)) * there
        group = self._group[cell, self._cheapest_first[place, period, cell, level]]
        market = place * periods + period
        copies = total_by((market * groups + group)[there], (times * there)[there], places * periods * groups)
        both = is_first[:, :, None] & is_first[:, None]
        pair = ((market * types + cell) * types)[:, :, None] + cell[:, None]
        sharing = total_by(pair[both], (times[:, None] * both)[both], offers.weight.size)
        return Chosen(self._total(worth), copies.reshape(places, periods, groups), sharing)

    def _total(self, worth: Floats) -> float:
        taken = self._taken(worth, self._most)
        return float(worth[taken > 0] @ taken[taken > 0])

    def _taken(self, worth: Floats, most: Floats) -> Floats:
        """[period, slot]: its number of cells. All that gain, or else the best `cells.count`."""
        if self._count is None:
            return np.asarray((worth > 0) * most)
        best_first, taken = np.argsort(-worth, kind="stable"), np.zeros(worth.shape)
        left = self._count - most[best_first].cumsum(axis=1) + most[best_first]
        taken[np.arange(len(worth))[:, None], best_first] = np.minimum(np.maximum(left, 0), most[best_first])
        return taken

    def _tie_weights(self, plant: Plant) -> Floats:
        """[type, type]: adds up to 0 in a cell that keeps the rules, and to less in one that does not."""
        weights = np.zeros(self._offers.weight.shape[2:])
        for group in plant.rules.apart:
            for one, other in combinations(self._types(group), 2):
                weights[one, other] -= 1
        # Local search adds one copy at a time, so it could never bring in a group.
        for group in plant.rules.together if self.is_exact else ():
            for one, other in pairwise(self._types(group)):
                weights[[one, other, one], [one, other, other]] += [-1, -1, 2]
        return weights

    def _types(self, machines: tuple[int, ...]) -> list[int]:
        return sorted(set(self._type[list(machines)].tolist()) - {NONE})
