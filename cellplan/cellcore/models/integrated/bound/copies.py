"""The machines' side of the relaxation: each copy moves to where it earns most, at the given prices."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints, total_by
from cellplan.cellcore.models.integrated.bound.scope import Scope
from cellplan.cellcore.plan.measures.spending import most_spending
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.plant.plant import Plant


@dataclass(frozen=True, eq=False)
class Copies:
    """Groups of copies that are alike: of one type, and in one place today or else for sale."""

    machine: Ints  # [group]
    count: Floats
    likely: Floats  # at most `count`
    today: Ints  # a place, or NONE
    price: Floats
    due: Ints  # the period from which they must be in the plant
    move_cost: Floats  # [period, group]: between places

    @classmethod
    def of(cls, plant: Plant, scope: Scope, certain_hours: Floats) -> Self:
        machines, today, periods, named = plant.machines, plant.today, len(plant.periods), scope.named
        place = np.array([named.index(cell) if cell in named else NONE for cell in today.cell], np.int64)
        place[machines.shared[today.machine]] = NONE
        owned = np.zeros((len(machines), len(named) + 1))
        np.add.at(owned, (today.machine, place), 1)
        owned[:, NONE] += machines.owned - owned.sum(axis=1)
        needed = (machines.owned == 0) & certain_hours.any(axis=0)
        counts = np.column_stack([needed, scope.most_copies - machines.owned - needed, owned])
        machine, kind = np.nonzero(counts > 0)
        must_buy, may_buy, count = kind == 0, kind == 1, counts[machine, kind]
        return cls(
            machine=machine,
            count=count,
            likely=count - may_buy * (scope.most_copies - scope.likely_copies)[machine],
            today=np.array([NONE, NONE, *range(len(named)), NONE])[kind],
            price=np.where(must_buy | may_buy, machines.purchase_cost[machine], 0),
            due=np.select([must_buy, may_buy], [(certain_hours > 0).argmax(axis=0)[machine], periods], 0),
            move_cost=np.where(bool(named) & ~machines.shared, move_costs(plant), 0)[:, machine],
        )

    def by_machine(self, counts: Floats, machines: int) -> Floats:
        """Add up the groups of each type, which are the last axis."""
        rows = np.arange(counts.size // len(self.machine))
        totals = total_by(
            np.add.outer(rows * machines, self.machine).ravel(), counts.ravel(), len(rows) * machines
        )
        return totals.reshape(*counts.shape[:-1], machines)

    def cheapest(self, income: Floats) -> tuple[float, Floats]:
        """Return the least cost net of `income`, and the copies in each [place, period, group]."""
        places, periods, groups = income.shape
        place, group = np.arange(places)[:, None], np.arange(groups)
        cost = np.where(place == self.today, 0, np.inf)
        waiting = np.where(self.today == NONE, self.price, np.inf)
        came_from = np.zeros(income.shape, np.int64)
        for period in range(periods):
            moving = cost.min(axis=0) + self.move_cost[period]
            entering = np.minimum(moving, waiting)
            source = np.where(waiting < moving, NONE, cost.argmin(axis=0))
            came_from[:, period] = np.where(cost <= entering, place, source)
            cost = np.minimum(cost, entering) - income[:, period]
            waiting = np.where(period < self.due, waiting, np.inf)

        least, where = cost.min(axis=0), cost.argmin(axis=0)
        unsold = (self.due == periods) & (least >= 0)
        where[unsold], least[unsold] = NONE, 0
        path = np.zeros((periods, groups), np.int64)
        for period in reversed(range(periods)):
            path[period] = where
            where = np.where(where == NONE, NONE, came_from[where, period, group])
        return float(least @ self.count), (path == place[:, None]) * self.likely


def move_costs(plant: Plant) -> Floats:
    """[period, machine]: infinite where it may not move."""
    stays = plant.machines.fixed | (plant.settings.replan.max_moves == 0)
    stays = stays | (plant.machines.move_cost > most_spending(plant))
    return np.where(stays, np.inf, plant.machines.move_cost)
