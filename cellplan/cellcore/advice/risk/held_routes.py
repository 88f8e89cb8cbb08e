"""Costing cases on the routes of the central forecast, for plants too large to route anew in each.

A part's trips and hours follow its demand. What rerouting would win back is left out.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cellplan.cellcore.advice.risk.batches import Costs
from cellplan.cellcore.advice.risk.cases import Case
from cellplan.cellcore.base.arrays import Floats, Ints, total_by
from cellplan.cellcore.plan.measures.costs import running_cost
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plan.plan import Plan
from cellplan.cellcore.plant.plant import Plant


@dataclass(frozen=True, eq=False)
class Held:
    """All cases in a plant of one period. For an action it gives the trips to and from its machines."""

    name: str
    plant: Plant
    cases: Sequence[Case]
    plans: Sequence[Plan]
    actions: Sequence[Ints]  # the first plan's copies

    def cost(self) -> Costs:
        routes = [_HeldRoutes(PeriodView(self.plant, plan, 0)) for plan in self.plans]
        running, overload, traffic = [], [], []
        for case in self.cases:
            plant = case.of(self.plant)
            pieces, trips = _factor(plant.demand, self.plant.demand), _factor(plant.trips, self.plant.trips)
            costs = [each.cost(plant, pieces, trips) for each in routes]
            running.append([cost for cost, _ in costs])
            overload.append([hours for _, hours in costs])
            of_copies = routes[0].traffic(trips) if self.actions else np.zeros(0)
            traffic.append([of_copies[copies].sum() for copies in self.actions])
        return Costs(*(np.expand_dims(each, 2) for each in (running, overload, traffic)))


class _HeldRoutes:
    def __init__(self, view: PeriodView) -> None:
        plant, done, transfers = view.plant, view.operations, view.transfers
        parts, sender = len(plant.parts), done.part[transfers.origin]
        self._view, self._pool = view, done.machine * view.copies.shape[1] + done.cell
        self._between = total_by(sender, transfers.cost * transfers.crosses, parts)
        self._within = total_by(sender, transfers.cost * ~transfers.crosses, parts)
        self._breakdown = total_by(done.part, plant.breakdown_cost(0, done.step), parts)
        one_lot = np.isinf(plant.steps.lot_size[done.step])
        self._hours_once = one_lot * plant.steps.setup_minutes[done.step] / 60
        self._hours_by_piece = done.load_hours - self._hours_once
        self._trips = sum(
            total_by(end, transfers.trips, len(done.step)) for end in (transfers.origin, transfers.target)
        )
        self._rest = 0.0  # the terms that are taken not to follow demand
        self._rest = running_cost(view) - self.cost(plant, np.ones(parts), np.ones(parts))[0]

    def cost(self, plant: Plant, pieces: Floats, trips: Floats) -> tuple[float, Floats]:
        """The running cost, and each type's overload hours. The factors are by part."""
        view, rates = self._view, self._view.plant.parts
        handling = self._between * _factor(plant.parts.intercell_cost, rates.intercell_cost)
        handling += self._within * _factor(plant.parts.intracell_cost, rates.intracell_cost)
        made = pieces[view.operations.part]
        excess = (
            self._by_pool(self._hours_by_piece * made + self._hours_once * (made > 0)) - view.capacity_hours
        )
        overload = excess.sum(axis=1, where=excess > 1e-9)
        cost = (handling * trips + self._breakdown * pieces).sum() + plant.overload_hour_cost * overload.sum()
        return float(cost + self._rest), overload

    def traffic(self, trips: Floats) -> Floats:
        """[copy]: the trips to and from its pool."""
        placement = self._view.plan.placement
        by_pool = self._by_pool(self._trips * trips[self._view.operations.part])
        return np.asarray(by_pool[placement.machine, placement.cell[0]])

    def _by_pool(self, values: Floats) -> Floats:
        return total_by(self._pool, values, self._view.copies.size).reshape(self._view.copies.shape)


def _factor(new: Floats, old: Floats) -> Floats:
    """[part], from arrays of one period."""
    return np.asarray(new[0] / np.where(old[0] > 0, old[0], 1))
