"""The matrix to be cut into blocks, with the rules on its machines."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats, Ints


class Partition(NamedTuple):
    machine_cell: Ints
    part_cell: Ints  # NONE for a part in a cell with no machines
    route: Ints  # [part]


class BlockValue(NamedTuple):
    """What adds up to a block's value, when an efficacy is to be beaten."""

    entry: Floats  # [machine, route]
    route_cost: Floats  # [route]: for its ones beyond those of the part's shortest route

    def of(self, blocks: Bools) -> Floats:
        machines, routes = blocks[:, : len(self.entry)], blocks[:, len(self.entry) : -1]
        return np.asarray(((machines @ self.entry - self.route_cost) * routes).sum(axis=1))


@dataclass(frozen=True, eq=False)
class Ties:
    """Machines that must share a cell make one unit. Some units must not share one."""

    unit: Ints  # [machine]
    apart: Bools  # [unit, unit]

    @classmethod
    def of(cls, together: Bools, apart: Bools) -> Self:
        """Both are [machine, machine], and `together` is an equivalence."""
        unit = np.unique(together.argmax(axis=1), return_inverse=True)[1]
        members = unit == np.arange(unit.max() + 1)[:, None]
        return cls(unit, members @ apart @ members.T)

    @property
    def members(self) -> Bools:
        """[unit, machine]."""
        return np.asarray(self.unit == np.arange(len(self.apart))[:, None])

    def joined(self, first: int, second: int) -> Self:
        """Return the ties with those two machines together."""
        kept, dropped = sorted(self.unit[[first, second]])
        if kept == dropped:
            return self
        apart = self.apart.copy()
        apart[kept] |= apart[dropped]
        apart[:, kept] |= apart[:, dropped]
        unit = np.where(self.unit == dropped, kept, self.unit - (self.unit > dropped))
        return replace(self, unit=unit, apart=np.delete(np.delete(apart, dropped, 0), dropped, 1))

    def parted(self, first: int, second: int) -> Self:
        """Return the ties with those two machines apart."""
        apart, units = self.apart.copy(), self.unit[[first, second]]
        apart[units, units[::-1]] = True
        return replace(self, apart=apart)

    def allow(self, machines: Bools) -> Bools:
        """[cell]: whether each cell, given as [cell, machine], keeps the ties."""
        held = machines @ self.members.T.astype(float)
        whole = (held == 0) | (held == np.bincount(self.unit))
        return np.asarray(whole.all(axis=1) & ~((held @ self.apart) * held).any(axis=1))


@dataclass(frozen=True, eq=False)
class Incidence:
    """A block is a row of flags: for each machine, for each route, and a last one that is always set."""

    ones: Bools  # [machine, route], without shared machines
    route_ones: Ints  # [route], with them
    part: Ints  # [route], in order
    ties: Ties
    count: int | None
    min_machines: int
    max_machines: int
    allow_residual: bool

    @cached_property
    def _first_route(self) -> Ints:
        return np.unique(self.part, return_index=True)[1]

    @cached_property
    def _shortest_route(self) -> Ints:
        return np.lexsort((self.route_ones, self.part))[self._first_route]

    @cached_property
    def fewest_ones(self) -> int:
        return int(self.route_ones[self._shortest_route].sum())

    @property
    def parts(self) -> int:
        return len(self._first_route)

    @property
    def most_cells(self) -> int:
        machines = len(self.ones)
        by_parts = machines if self.allow_residual else self.parts
        return self.count or min(machines // self.min_machines, by_parts)

    @cached_property
    def rows(self) -> Ints:
        """[flag of a block]: what it uses up. That is a machine, a part, or one of the cells."""
        machines = len(self.ones)
        return np.concatenate([np.arange(machines), machines + self.part, [machines + self.parts]])

    def efficacy(self, formation: Partition) -> Fraction:
        inside = formation.machine_cell[:, None] == formation.part_cell
        ones = self.ones[:, formation.route]
        whole = self.route_ones[formation.route].sum() + (inside & ~ones).sum()
        return Fraction(int((inside & ones).sum()), max(1, int(whole)))

    def value(self, efficacy: Fraction) -> BlockValue:
        surplus = self.route_ones - self.route_ones[self._shortest_route][self.part]
        return BlockValue(np.where(self.ones, 1.0, -float(efficacy)), float(efficacy) * surplus)
