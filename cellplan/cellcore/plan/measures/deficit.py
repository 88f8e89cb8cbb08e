"""The hours that a family needs and its cell's machines cannot supply (Padayachee & Bright 2016)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints, members, round_up, total_by
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plant.plant import Plant


@dataclass(frozen=True, eq=False)
class Needs:
    """What the families need in a period. Each array is [machine, cell]."""

    hours: Floats  # equation 14, rounded up
    hour_cost: Floats  # equation 16: an hour's pieces, rounded up, each making one trip between cells

    @classmethod
    def of(cls, plant: Plant, period: int, route: Ints, family: Ints, cells: int) -> Self:
        """`route` and `family` are by part."""
        parts = np.flatnonzero(plant.demand[period] > 0)
        steps, place = members(plant.routes.first_step, route[parts])
        part, shape = parts[place], (len(plant.machines), cells)
        pool, quantity = plant.steps.machine[steps] * cells + family[part], plant.step_quantity(period, steps)
        hours, pieces, trip_costs = (
            total_by(pool, values, shape[0] * cells).reshape(shape)
            for values in (
                plant.load_hours(period, steps),
                quantity,
                quantity * plant.parts.intercell_cost[period, part],
            )
        )
        worked, hour_cost = hours > 0, np.zeros(shape)
        hour_cost[worked] = round_up(pieces[worked] / hours[worked]) * trip_costs[worked] / pieces[worked]
        return cls(round_up(hours), hour_cost)

    def deficit_hours(self, copies: Ints, hours_a_copy: Floats) -> Floats:
        """Measure against a copy's full hours, as the paper uses availability only to count the copies."""
        supply = np.where(copies > 0, hours_a_copy[:, None] * np.maximum(copies, 1), 0)
        return np.asarray(np.maximum(self.hours - supply, 0))


def needs(view: PeriodView) -> Needs:
    plan, period = view.plan, view.period
    return Needs.of(view.plant, period, plan.route[period], plan.family[period], view.copies.shape[1])


def deficit_hours(view: PeriodView) -> Floats:
    """[machine, cell]."""
    return needs(view).deficit_hours(view.copies, view.plant.machines.hours[view.period])
