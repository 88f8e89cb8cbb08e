"""The parts' side of the relaxation: each takes its cheapest route and cells, at the given prices."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats, Ints, offsets, total_by
from cellplan.cellcore.search.traffic import Traffic


class Paths(NamedTuple):
    cost: float
    stays: Bools  # [place, transfer]
    load_hours: Floats  # [place, period, machine]


class Parts:
    """The routes of all periods, longest first. Steps are in order of position and then of route.

    So the first steps of all routes are one slice, the second steps the next, and NumPy finds every shortest
    path at once. A transfer is a step whose trips cost more if they come from another cell.
    """

    def __init__(self, periods: Sequence[Traffic], most_copies: Floats) -> None:
        traffic, machines = Traffic.joined(periods), len(most_copies)
        route, machine, self._part = traffic.route, traffic.machine, traffic.part
        self._first_route = offsets(np.bincount(self._part))[:-1]
        self._least_cost = traffic.least_cost.copy()
        self._least_cost[route[most_copies[machine] == 0]] = np.inf

        lengths = np.bincount(route, minlength=len(self._part))
        self._rank = np.argsort(np.argsort(-lengths, kind="stable"))
        position = np.arange(len(route)) - offsets(lengths)[route]
        order = np.lexsort((self._rank[route], position))
        self._positions = [slice(*ends) for ends in pairwise(offsets(np.bincount(position)))]
        period = np.repeat(np.arange(len(periods)), [len(each.route) for each in periods])
        pool, certain = period * machines + machine, traffic.is_certain
        self._route, self._pool, self._hours = route[order], pool[order], traffic.load_hours[order]
        self._crossing_cost = traffic.crossing_cost[order]
        self._transfers = np.flatnonzero(self._crossing_cost > 0)

        steps = order[self._transfers]
        self.period: Ints = period[steps]  # [transfer], as are the next three
        self.source: Ints = machine[steps - 1]
        self.target: Ints = machine[steps]
        self.crossing_cost: Floats = traffic.crossing_cost[steps]
        hours = total_by(pool, traffic.load_hours * certain, len(periods) * machines)
        self.certain_hours: Floats = hours.reshape(-1, machines)  # [period, machine]
        self.all_hours = float(traffic.load_hours.sum())

    def cheapest(self, toll: Floats, hour_price: Floats) -> Paths:
        """A transfer pays its toll to stay in a place, or else its crossing cost. Steps pay for hours."""
        places = len(toll)
        staying = np.zeros((places, len(self._hours)))
        staying[:, self._transfers] = toll
        so_far = hour_price.reshape(places, -1).take(self._pool, axis=1) * self._hours
        may_stay = np.zeros(so_far.shape, bool)
        for before, now in pairwise(self._positions):
            reached = so_far[:, before][:, : now.stop - now.start]
            crossed, stayed = reached.min(axis=0) + self._crossing_cost[now], reached + staying[:, now]
            may_stay[:, now] = stayed < crossed
            so_far[:, now] += np.minimum(stayed, crossed)

        place, least, ends = so_far.argmin(axis=0), so_far.min(axis=0), np.zeros(len(self._part))
        for now in self._positions:
            ends[: now.stop - now.start] = least[now]
        for before, now in reversed(list(pairwise(self._positions))):
            stays = may_stay[place[now], np.arange(now.start, now.stop)]
            np.copyto(place[before][: len(stays)], place[now], where=stays)

        costs = self._least_cost + ends[self._rank]
        lowest = np.minimum.reduceat(costs, self._first_route)
        cheapest = np.flatnonzero(costs == lowest[self._part])
        chosen = np.zeros(len(costs), bool)
        chosen[cheapest[np.diff(self._part[cheapest], prepend=-1) > 0]] = True
        done = chosen[self._route]
        may_stay &= done & (place == np.arange(places)[:, None])
        loads = total_by(place * hour_price[0].size + self._pool, self._hours * done, hour_price.size)
        stays = may_stay.take(self._transfers, axis=1)
        return Paths(float(lowest.sum()), stays, loads.reshape(hour_price.shape))
