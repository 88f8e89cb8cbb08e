"""The imbalance within and between cells, as `measures.balance` defines it.

Utilisations are counted in the program's units of cost. Rounding errors are subtracted from the bound.
"""

import numpy as np

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.formulation.scope import Scope, most_hours
from cellplan.cellcore.search.formulation.variables import RoutingVariables
from cellplan.cellcore.search.solvers.cpsat import Program, Variable, Variables, total, weighted

ROUNDINGS = 2  # of a mean: its own, and that of the share or spread made from it


def most_use(plant: Plant, scope: Scope) -> float:
    """A cap on any sum of utilisations that the constraints form, for `Program`'s `largest_cost`."""
    in_all = (most_hours(plant) / plant.machines.utilisation_hours).sum(axis=1).max()
    return float(in_all * 4 * (scope.most_copies.sum() + len(scope.cell_names)))


def charge_imbalance(routing: RoutingVariables, within_cost: float, between_cost: float) -> None:
    if within_cost:
        _charge_within(_Utilisation(routing, 2 * within_cost))
    if between_cost:
        _charge_between(_Utilisation(routing, between_cost))


class _Utilisation:
    """The utilisation of each pool's copies added up, and each cell's mean, at a cost for a unit."""

    def __init__(self, routing: RoutingVariables, cost: float) -> None:
        self.cells = cells = routing.cells
        program, plant = cells.program, cells.plant
        program.checkpoint(len(routing.steps) * len(cells.open))
        hours = plant.load_hours(routing.period, routing.steps)
        shares = hours / plant.machines.utilisation_hours[routing.period, routing.machine]
        units = np.array([program.units(cost * share) for share in shares], np.int64)
        self.machines = np.flatnonzero(~plant.machines.shared).tolist()
        self.most = int(units.sum())
        self.most_size = int(min(cells.scope.most_copies.sum(), plant.rules.max_machines or np.inf)) or 1
        self.error = 2 * (len(units) + ROUNDINGS)
        self.pools = np.array([self._pools(routing, machine, units) for machine in self.machines], np.object_)
        self.pools = self.pools.reshape(len(self.machines), len(cells.open))
        self.means = [self.per_copy(total(pools), cell) for cell, pools in enumerate(self.pools.T)]

    def _pools(self, routing: RoutingVariables, machine: int, units: Ints) -> Variables:
        program, steps = self.cells.program, np.flatnonzero(routing.machine == machine)
        weights = units[steps].tolist()
        pools = program.integers(sum(weights), len(self.cells.open))
        program.add(total(pools) == weighted(routing.done[steps].tolist(), weights))
        for pool, has, where in zip(pools, self.cells.has[machine], routing.where[steps].T, strict=True):
            if self.cells.scope.single[machine]:
                program.add(pool == 0).only_enforce_if(~has)
            else:
                program.add(pool == weighted(where.tolist(), weights))
        return pools

    def per_copy(self, amount: Variable, cell: int) -> Variable:
        size = self.cells.sizes[cell] + 1 - self.cells.open[cell]
        return _quotient(self.cells.program, amount, 2 * self.most, size, self.most_size)


def _quotient(program: Program, dividend: Variable, most: int, divisor: Variable, largest: int) -> Variable:
    """Divide, rounding down. The divisor is small, so each of its values gets a linear constraint."""
    quotient, cases = program.new_int_var(0, most, ""), program.flags(largest)
    program.add_exactly_one(cases.tolist())
    program.add(divisor == weighted(cases.tolist(), range(1, largest + 1)))
    for value, case in enumerate(cases, start=1):
        program.add_linear_constraint(dividend - value * quotient, 0, value - 1).only_enforce_if(case)
    return quotient


def _charge_within(use: _Utilisation) -> None:
    cells, program = use.cells, use.cells.program
    spreads = []
    for cell, mean in enumerate(use.means):
        program.checkpoint()
        gaps = program.integers(use.most, len(use.machines))
        for gap, pool, machine in zip(gaps, use.pools[:, cell], use.machines, strict=True):
            even = program.new_int_var(0, use.most, "")
            program.add_multiplication_equality(even, cells.copies[machine, cell], mean)
            program.add_abs_equality(gap, pool - even)
        spreads.append(use.per_copy(total(gaps), cell))
    count = program.new_int_var(1, len(spreads), "")
    program.add_max_equality(count, 1, total(cells.open))
    program.charge_units(1, _quotient(program, total(spreads), 2 * use.most, count, len(spreads)))
    program.charge(-use.error / program.scale)


def _charge_between(use: _Utilisation) -> None:
    program = use.cells.program
    lowest, highest, gap = program.integers(use.most, 3)
    program.add_max_equality(highest, use.means)
    closed = [use.most * (1 - is_open) for is_open in use.cells.open]
    program.add_min_equality(lowest, [mean + extra for mean, extra in zip(use.means, closed, strict=True)])
    program.add(gap >= highest - lowest)
    program.charge_units(1, gap)
    program.charge(-use.error / program.scale)
