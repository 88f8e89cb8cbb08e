"""What a period costs and how many copies it may have (Hsu & Su 1998, §3)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.plan.measures.balance import imbalances
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plant.groups import merge_overlapping
from cellplan.cellcore.plant.plant import Plant


def prices(plant: Plant) -> Floats:
    """[machine]: every copy counts at its price, owned or not."""
    return np.nan_to_num(plant.machines.purchase_cost)


@dataclass(frozen=True)
class CostScale:
    """Equation 1. With the fewest copies, all trips within cells cost `least`; all between, `span` more."""

    least: float
    span: float

    @classmethod
    def of(cls, plant: Plant, period: int) -> Self:
        trips = plant.first_route_trips[period]
        within = trips @ plant.parts.intracell_cost[period]
        between = trips @ plant.parts.intercell_cost[period]
        least = float(within + prices(plant) @ plant.copies_needed[period])
        return cls(least, float(abs(between - within)) or max(least, 1.0))


def total_cost(view: PeriodView) -> float:
    return float(view.transfers.cost.sum() + prices(view.plant) @ view.copies.sum(axis=1))


def weighted_sum(view: PeriodView) -> float:
    """Equation 4."""
    scale, (within, between) = CostScale.of(view.plant, view.period), imbalances(view)
    terms = ((total_cost(view) - scale.least) / scale.span, 2 * within, between)
    return float(np.dot(view.plant.settings.balanced.weights, terms))


def copy_limits(plant: Plant, period: int) -> tuple[Ints, Floats]:
    """[machine]: the fewest and the most. A type with no price has what is owned, or what its load needs."""
    machines, fewest = plant.machines, plant.copies_needed[period].copy()
    most = machines.obtainable
    for group in map(list, merge_overlapping(plant.rules.together)):
        if not machines.shared[group].any():
            fewest[group] = fewest[group].max()
    return fewest, np.maximum(most, fewest)
