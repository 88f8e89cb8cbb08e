"""The matrix to be cut into blocks, with the rules on its machines."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import linear_sum_assignment

from cellplan.cellcore.base.arrays import Bools, Floats, Ints
from cellplan.cellcore.plan.plan import NONE


class Partition(NamedTuple):
    machine_cell: Ints
    part_cell: Ints  # NONE for a part in a cell with no machines
    route: Ints  # [part]


class BlockWorth(NamedTuple):
    """What adds up to a block's worth, when an efficacy is to be beaten."""

    entry: Floats  # [machine, route]
    toll: Floats  # [route]: for its ones beyond those of the part's shortest route

    def of(self, blocks: Bools) -> Floats:
        machines, routes = blocks[:, : len(self.entry)], blocks[:, len(self.entry) : -1]
        return np.asarray(((machines @ self.entry - self.toll) * routes).sum(axis=1))


@dataclass(frozen=True, eq=False)
class Ties:
    """Machines that must share a cell make one unit. Some units must not share one."""

    unit: Ints  # [machine]
    apart: Bools  # [unit, unit]

    @classmethod
    def none(cls, machines: int) -> Self:
        return cls(np.arange(machines), np.zeros((machines, machines), bool))

    @property
    def members(self) -> Bools:
        """[unit, machine]."""
        return np.asarray(self.unit == np.arange(len(self.apart))[:, None])

    def joined(self, first: int, second: int) -> Self:
        """With those two machines together."""
        kept, dropped = sorted(self.unit[[first, second]])
        if kept == dropped:
            return self
        apart = self.apart.copy()
        apart[kept] |= apart[dropped]
        apart[:, kept] |= apart[:, dropped]
        unit = np.where(self.unit == dropped, kept, self.unit - (self.unit > dropped))
        return replace(self, unit=unit, apart=np.delete(np.delete(apart, dropped, 0), dropped, 1))

    def parted(self, first: int, second: int) -> Self:
        """With those two machines apart."""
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
        return self.count or min(
            machines // self.min_machines, machines if self.allow_residual else self.parts
        )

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

    def worth(self, efficacy: Fraction) -> BlockWorth:
        surplus = self.route_ones - self.route_ones[self._shortest_route][self.part]
        return BlockWorth(np.where(self.ones, 1.0, -float(efficacy)), float(efficacy) * surplus)

    def with_best_families(self, machine_cell: Ints, worth: BlockWorth) -> Partition:
        """The families and routes that make those cells worth most."""
        holds = machine_cell == np.arange(machine_cell.max() + 1)[:, None]
        by_route = holds @ worth.entry - worth.toll
        gain = np.maximum.reduceat(by_route, self._first_route, axis=1)
        cell = gain.argmax(axis=0)
        if not self.allow_residual:
            cells, parts = linear_sum_assignment(gain.max(axis=0) - gain)
            cell[parts] = cells
        route = np.lexsort((-by_route[cell[self.part], np.arange(len(self.part))], self.part))[
            self._first_route
        ]
        alone = self.allow_residual & (gain.max(axis=0) < 0)
        return Partition(
            machine_cell, np.where(alone, NONE, cell), np.where(alone, self._shortest_route, route)
        )
