"""The Lagrangian relaxation: parts, copies and cells each decide alone, and prices stand in for the links.

Whatever the prices, their least costs add up to no more than the cost of any plan in the scope.

A part pays its handling and breakdowns, a toll for each trip that stays in a cell, and a price for each hour.
A copy pays its moves and its purchase, and earns rent and the price of its hours. A cell pays rent, and earns
the tolls between the copies that it holds. In a real plan these payments cancel, except for an amount that is
at most the plan's overload cost. Only a round that proves which cell is best gives a bound.

Cells with the same prices pool their hours. A trip from a component to its parent may use the cheapest routes
of both. Every distance is 1, and a trip within a cell costs the lower of the two rates. `cells.together`
holds only where all cells can be listed, and `fixed` only as far as moves are counted. Of `costs.budget`, it
uses only that no single move may cost more.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import Floats, total_by
from cellplan.cellcore.models.integrated.bound.cells import Cells
from cellplan.cellcore.models.integrated.bound.copies import Copies
from cellplan.cellcore.models.integrated.bound.mates import Mates
from cellplan.cellcore.models.integrated.bound.parts import Parts
from cellplan.cellcore.models.integrated.bound.scope import Scope
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.solvers.proof import slack
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.traffic import Traffic


class Prices(NamedTuple):
    toll: Floats  # [place, transfer]: a part pays it to stay in a cell that holds both machines
    hour: Floats  # [place, period, machine]: a part pays it to the copies
    rent: Floats  # [place, period, group]: a cell pays it to a copy
    fee: Floats  # [period, pair]: see `Mates`


class Evaluation(NamedTuple):
    bound: float  # minus infinity without a proof
    is_unfinished: bool  # the proof was cut off, or not tried
    slope: Prices  # a subgradient: what is wanted of each thing, less what is on offer


class Relaxation:
    """`start`, `scale`, `lowest` and `highest` are where the prices begin, how they vary, and their range."""

    def __init__(self, plant: Plant, scope: Scope, traffic: Sequence[Traffic], plan_cost: float) -> None:
        self._parts = parts = Parts(traffic, scope.most_copies)
        self._copies = copies = Copies.of(plant, scope, parts.certain_hours)
        self._cells = cells = Cells(plant, scope, copies, penalty=plan_cost)
        self._mates = mates = Mates(plant, scope, parts)
        self.is_exact = cells.is_exact
        self._transfer_pair = cells.pair(parts.period, parts.source, parts.target)
        self._mate_pair = cells.pair(np.arange(len(plant.periods))[:, None], mates.one, mates.other)
        self._pairs = np.append(self._transfer_pair, self._mate_pair)
        is_limited = np.isfinite(plant.machines.capacity_hours)
        self._capacity = np.where(is_limited, plant.machines.capacity_hours, 0)

        crossing, overload = parts.crossing_cost, plant.overload_hour_cost * is_limited
        is_overloaded = parts.certain_hours > self._capacity * scope.most_copies
        rent, rent_scale = self._usual_rents(plant)
        start = (np.stack([each] * scope.places) for each in (crossing / 2, overload * is_overloaded, rent))
        self.start = Prices._make([*start, np.zeros(mates.usual_fee.shape)])
        hour_scale = np.minimum(overload, plan_cost / max(parts.all_hours, 1))
        self.scale = Prices(crossing, hour_scale, rent_scale, mates.usual_fee)
        self.lowest = Prices(*np.array([0, 0, -np.inf, -np.inf]))
        self.highest = Prices(crossing, overload, np.full(1, np.inf), mates.highest_fee)

    def at(self, prices: Prices, proof: Budget | None) -> Evaluation:
        copies, cells, mates = self._copies, self._cells, self._mates
        paths = self._parts.cheapest(prices.toll, prices.hour)
        income = prices.rent + (prices.hour * self._capacity)[:, :, copies.machine]
        equipment, present = copies.cheapest(income)
        fees = np.broadcast_to(mates.weights(prices.fee), self._mate_pair.shape)
        cells.offer(self._pairs, np.append(prices.toll, fees), prices.rent)
        most_worth = np.inf if proof is None else cells.most_worth(proof)
        chosen = cells.chosen()
        moves, fee_slope = mates.cheapest(prices.fee, chosen.sharing[self._mate_pair].sum(axis=0))
        slope = Prices(
            toll=paths.stays - chosen.sharing[self._transfer_pair],
            hour=paths.load_hours - self._capacity * copies.by_machine(present, self._capacity.shape[1]),
            rent=chosen.copies - present,
            fee=fee_slope,
        )
        is_unfinished = most_worth > chosen.worth + slack(chosen.worth)
        return Evaluation(paths.cost + equipment + moves - most_worth, is_unfinished, slope)

    def _usual_rents(self, plant: Plant) -> tuple[Floats, Floats]:
        """[period, group]: a copy's share of the first tolls, and a scale. Shared copies stay at 0."""
        parts, machines, machine = self._parts, plant.machines, self._copies.machine
        pools = parts.period * len(machines) + np.stack([parts.source, parts.target])
        tolls = total_by(pools.ravel(), np.tile(parts.crossing_cost / 4, 2), self._capacity.size)
        share = tolls.reshape(self._capacity.shape) / np.maximum(machines.owned, 1)
        moving = np.minimum(machines.move_cost, np.median(machines.move_cost)) / len(plant.periods)
        scale = (share + share.mean(axis=1, keepdims=True) + moving / 2) * ~machines.shared / 2
        return share[:, machine], scale[:, machine]
