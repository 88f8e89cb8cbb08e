"""Putting a plant's machines into cells within the rules, whatever the cost."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

from cellplan.cellcore.base.arrays import Bools, Floats, Ints, offsets, owners
from cellplan.cellcore.base.errors import Fault
from cellplan.cellcore.base.text import counted, listed
from cellplan.cellcore.plan.cell_names import in_cell_order, name_cells
from cellplan.cellcore.plan.measures.distance import cell_distances
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.plant.groups import conflicting_units, together_groups
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.cells.fitting import fit_greedily
from cellplan.cellcore.search.cells.units import Units, build_units
from cellplan.cellcore.search.solvers.linear import minimise

MOST_NODES = 10_000


class Packing:
    """One copy of each type that is not shared, or that many `copies`, each in a cell of its own.

    The cells of today's fixed machines are the first ones.
    """

    def __init__(self, plant: Plant, copies: Ints | None = None) -> None:
        self.plant = plant
        shared = set(np.flatnonzero(plant.machines.shared).tolist())
        self.groups = [group for group in together_groups(plant) if shared.isdisjoint(group.tolist())]
        today = plant.today
        pinned = (plant.machines.fixed & ~plant.machines.shared)[today.machine]
        pinned &= (today.copy == 1) | (copies is not None)
        self.pinned_cells = in_cell_order(today.cell[pinned])
        cell, machine = today.cell[pinned], today.machine[pinned]
        group_of = np.full(len(plant.machines), NONE)
        if self.groups:
            group_of[np.concatenate(self.groups)] = owners(offsets(np.array([*map(len, self.groups)])))
        self._homes: list[list[str]] = [[] for _ in self.groups]
        for group in set(group_of[machine].tolist()) - {NONE}:
            self._homes[group] = in_cell_order(cell[group_of[machine] == group])
        wanted = np.ones(len(self.groups), np.int64)
        if copies is not None:
            wanted[:] = [*map(len, self._homes)]
            np.maximum.at(wanted, group_of[group_of != NONE], copies[group_of != NONE])
        self._first_unit = offsets(wanted)
        self.holds: Bools = owners(self._first_unit)[:, None] == group_of  # [unit, machine]

    @cached_property
    def units(self) -> Units:
        rules, home = self.plant.rules, np.full(len(self.holds), NONE)
        for first, end, homes in zip(self._first_unit, self._first_unit[1:], self._homes, strict=False):
            for unit, name in zip(range(first, end), homes, strict=False):
                home[unit] = self.pinned_cells.index(name)
        group, (holder, machine) = owners(self._first_unit), np.nonzero(self.holds)
        conflicts = (group[:, None] == group) | conflicting_units(machine, holder, rules.apart)
        np.fill_diagonal(conflicts, False)
        most = rules.max_machines or len(self.plant.machines)
        return build_units(self.holds.sum(axis=1), home, conflicts, rules.min_machines, most)

    @cached_property
    def unit_of(self) -> Ints:
        """[machine]: its first unit, or NONE for a shared one."""
        return np.where(self.holds.any(axis=0), self.holds.argmax(axis=0), NONE)

    @cached_property
    def visits(self) -> "sparse.csr_array[Any, tuple[int, int]]":
        """[part with demand, unit]: 1 where any of the part's usable routes goes."""
        plant, has_demand = self.plant, np.asarray(self.plant.demand.any(axis=0))
        part = np.cumsum(has_demand)[plant.routes.part[plant.step_route]] - 1
        unit, shape = self.unit_of[plant.steps.machine], (has_demand.sum(), len(self.holds))
        kept = (unit != NONE) & np.asarray(plant.usable.any(axis=0))[plant.step_route]
        return sparse.csr_array((np.ones(kept.sum()), (part[kept], unit[kept])), shape=shape).sign()

    def ties(self, machines: Ints) -> tuple[Bools, Bools]:
        """[machine, machine]: those that must share a cell, and those that must not, fixed ones included."""
        unit, home = self.unit_of[machines], self.units.home[self.unit_of[machines]]
        apart = conflicting_units(machines, np.arange(len(machines)), self.plant.rules.apart)
        both_fixed, same_home = np.outer(home != NONE, home != NONE), home[:, None] == home
        return (unit[:, None] == unit) | (both_fixed & same_home), apart | (both_fixed & ~same_home)

    def counts(self, at_most: int | None = None) -> range:
        """The numbers of cells worth trying, of which the first can be packed. Empty if none can."""
        units, count = self.units, self.plant.rules.count
        machines = int(units.size.sum())
        low = max(-(-machines // units.most), len(self.pinned_cells), count or 1)
        high = min(len(units.size), machines // units.fewest, count or machines, at_most or machines)
        for cells in range(low, high + 1):
            if self.dealt(cells) is not None:
                return range(cells, high + 1)
        return range(0)

    def dealt(self, cells: int) -> Ints | None:
        """Each unit's cell, with no regard to the parts. It is the quickest start."""
        return self.fit(np.arange(len(self.holds)) % cells, cells)

    def names(self, cells: int) -> tuple[str, ...]:
        others = [name for name in name_cells(self.plant, cells) if name not in self.pinned_cells]
        return (*self.pinned_cells, *others)[:cells]

    def distances(self, cells: int) -> Floats:
        names = self.names(cells)
        ordered = in_cell_order(names)
        place = [ordered.index(name) for name in names]
        return cell_distances(ordered, self.plant.rules.rows)[np.ix_(place, place)]

    def copies(self, cell: Ints, cells: int) -> Ints:
        """Return the copies [machine, cell], given each unit's cell."""
        unit, machine = np.nonzero(self.holds)
        copies = np.zeros((self.holds.shape[1], cells), np.int64)
        copies[machine, cell[unit]] = 1
        return copies

    def fit(self, wanted: Ints, cells: int) -> Ints | None:
        """Each unit's cell: near to `wanted`, with every cell used and every rule kept; or None."""
        cell = fit_greedily(self.units, wanted, cells)
        return _fit_exactly(self.units, wanted, cells) if cell is None else cell

    def faults(self) -> Iterator[Fault]:
        names = self.plant.machines.names
        if not self.groups:
            yield Fault("every machine is shared, so there is no cell to form.")
            return
        split = [
            Fault(f"{listed(names[group])} must stand together, but are fixed in cells {listed(homes)}.")
            for group, homes, units in zip(self.groups, self._homes, np.diff(self._first_unit), strict=True)
            if len(homes) > units
        ]
        yield from split
        if not split and not self.counts():
            machines = counted(int(self.units.size.sum()), "machine")
            yield Fault(f"{machines} cannot be put in cells that keep {listed(self._rules(), 9)}. Relax one.")

    def _rules(self) -> Iterator[str]:
        rules = self.plant.rules
        least = rules.min_machines if rules.min_machines > 1 else None
        limits = {"count": rules.count, "min_machines": least, "max_machines": rules.max_machines}
        yield from (f"cells.{name} = {value}" for name, value in limits.items() if value)
        yield from (f"cells.{name}" for name in ("together", "apart") if getattr(rules, name))
        if self.pinned_cells:
            yield "the fixed machines where they are"
        if len(self.holds) > len(self.groups):
            yield "the machines of one type apart"


def _fit_exactly(units: Units, wanted: Ints, cells: int) -> Ints | None:
    count, each_cell = len(units.size), sparse.eye_array(cells)
    one = owners(units.first_conflict)
    each_unit = sparse.eye_array(count, format="csr")
    constraints = [
        LinearConstraint(sparse.kron(each_unit, np.ones((1, cells))), 1, 1),
        LinearConstraint(sparse.kron(units.size[None], each_cell), units.fewest, units.most),
        LinearConstraint(sparse.kron(each_unit[one] + each_unit[units.conflict], each_cell), 0, 1),
    ]
    at_home, as_wanted = ((cell[:, None] == np.arange(cells)).ravel() * 1.0 for cell in (units.home, wanted))
    _, values = minimise(-as_wanted, constraints, limits=(at_home, 1), nodes=MOST_NODES, gap=0.5)
    return None if values is None else np.asarray(values.reshape(count, cells).argmax(axis=1))
