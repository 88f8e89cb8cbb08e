"""What a plan spends on moves and purchases, and the most that it may."""

import math

import numpy as np

from cellplan.cellcore.plan.measures.changes import changes
from cellplan.cellcore.plan.plan import Placement
from cellplan.cellcore.plant.plant import Plant


def spending(plant: Plant, placement: Placement) -> float:
    return float(sum(changes(plant, placement, period).cost.sum() for period in range(len(placement.cell))))


def most_spending(plant: Plant) -> float:
    """Return `costs.budget`, with room for the rounding of sums. It is infinite if there is none."""
    budget = plant.settings.costs.budget
    return math.inf if budget is None else budget * (1 + 1e-9) + 1e-6


def least_price(plant: Plant) -> float:
    """Return the cost of the cheapest move or purchase that is not free, or 1 if all are."""
    prices = np.append(plant.machines.move_cost, plant.machines.purchase_cost)
    return float(prices[prices > 0].min()) if (prices > 0).any() else 1.0
