"""What a plan spends on moves and purchases, and the most that it may."""

import math

import numpy as np

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.plan.measures.changes import change_costs
from cellplan.cellcore.plan.plan import Placement
from cellplan.cellcore.plant.plant import Plant


def spending(plant: Plant, placement: Placement) -> float:
    return float(change_costs(plant, placement).sum())


def most_spending(plant: Plant) -> float:
    """Return `costs.budget`, with room for the rounding of sums. It is infinite if there is none."""
    budget = plant.settings.costs.budget
    return math.inf if budget is None else budget * (1 + 1e-9) + 1e-6


def affordable_copies(money: float, price: Floats) -> Floats:
    """[machine]: how many the money buys. A type that is free has no limit."""
    return np.asarray(np.floor(np.divide(money, price, out=np.full(len(price), np.inf), where=price > 0)))


def least_price(plant: Plant) -> float:
    """Return the cost of the cheapest move or purchase that is not free, or 1 if all are."""
    prices = np.append(plant.machines.move_cost, plant.machines.purchase_cost)
    return float(prices[prices > 0].min()) if (prices > 0).any() else 1.0
