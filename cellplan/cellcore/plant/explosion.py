"""From the items' own demand to the demand of every part, and to the pieces that go into assemblies."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats, Ints


class Links(NamedTuple):
    parent: Ints
    component: Ints
    quantity: Floats  # for each piece of the parent that is started

    def take(self, chosen: Ints | Bools) -> "Links":
        return Links(self.parent[chosen], self.component[chosen], self.quantity[chosen])


Levels = tuple[Links, ...]
"""A bill's lines. All that need an item stand in earlier levels than the item's own lines."""


@dataclass(frozen=True, eq=False)
class Explosion:
    """An item is anything that the demand, the routings or the bill names. A part is one that is made."""

    item: Ints  # [part]
    shares: Floats  # [period, part], of its item's demand
    bills: tuple[Levels, ...]  # [period]
    started: Floats  # [period, item]: the pieces started for each good one, on first routes
    flows: Links  # between parts; `quantity` is [period, link], the pieces carried for a good parent

    def totals(self, own: Floats) -> Floats:
        """[period, item]: its own demand plus its parents' needs. A parent's scrap takes components too."""
        totals = own.copy()
        for total, started, levels in zip(totals, self.started, self.bills, strict=True):
            for parent, component, quantity in levels:
                with np.errstate(over="ignore"):
                    np.add.at(total, component, total[parent] * started[parent] * quantity)
        return totals

    def part_demand(self, totals: Floats) -> Floats:
        return np.ascontiguousarray(totals[:, self.item] * self.shares)

    def during(self, periods: slice | Ints) -> Self:
        return replace(
            self,
            shares=self.shares[periods],
            bills=tuple(self.bills[period] for period in np.arange(len(self.bills))[periods].tolist()),
            started=self.started[periods],
            flows=self.flows._replace(quantity=self.flows.quantity[periods]),
        )
