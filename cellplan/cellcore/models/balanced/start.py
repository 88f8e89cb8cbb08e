"""The first cells, within the rules and, if a quick packing can manage it, within the capacities."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from cellplan.cellcore.base.arrays import Floats, Ints, offsets
from cellplan.cellcore.models.balanced.moves import Groups
from cellplan.cellcore.models.balanced.objective import copy_limits
from cellplan.cellcore.models.balanced.state import SLACK, Assignment, Cells
from cellplan.cellcore.models.balanced.workload import Workload, all_legs, build_workload
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.plant.groups import conflicting_units
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.cells.packing import Packing
from cellplan.cellcore.search.compiled import kernel

COPY_MOVES = 0.2
USUAL_USES = 10
"""Trying a copy's move means moving all its steps, so copies with more are tried less often."""


class Starts:
    """For a `Plant.one_period`. Its cells are the real ones, and then the shared one, which may be empty."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.workload, self.steps = build_workload(plant, 0, plant.first_routes[0])
        self.fewest, most = copy_limits(plant, 0)
        most_cells = plant.rules.count or len(self.steps) + self.fewest.sum()
        self.most = np.minimum(most, most_cells).astype(np.int64)
        machine, share = self.workload.machine, self.workload.share
        self._load = np.bincount(machine, share, len(most))
        crowded = np.flatnonzero(self._load[machine] > 1)
        self._largest_first = crowded[np.lexsort((-share[crowded], machine[crowded]))]
        for copies in self._copy_counts():
            self.packing = Packing(plant, copies)
            self.counts = self.packing.counts()
            if self.counts:
                break

    def _copy_counts(self) -> Iterator[Ints]:
        """Copies by type: enough for a quick packing of the steps; the fewest; or more, to fill the cells."""
        shared, packed = self.plant.machines.shared, np.ones(len(self.most), np.int64)
        np.maximum.at(packed, self.workload.machine, self._best_fit(np.diff(self.workload.first_use)) + 1)
        copies = np.where(shared, self.fewest, np.maximum(np.minimum(packed, self.most), self.fewest))
        yield copies
        rules, more = self.plant.rules, copies.copy()
        wanted = rules.min_machines * (rules.count or max(copies[~shared], default=1))
        while more[~shared].sum() < wanted and (may := ~shared & (more < self.most)).any():
            more[np.where(may, (self._load + 1e-9) / more, -1).argmax()] += 1
        yield more
        yield self.fewest

    def cells(self, count: int) -> Cells:
        distance = np.pad(self.packing.distances(count), (0, 1), constant_values=1)
        return Cells(distance, np.arange(count + 1) < count)

    def groups(self, count: int) -> Groups:
        packing, rules = self.packing, self.plant.rules
        leaders = np.array([group[0] for group in packing.groups])
        member, sizes = np.concatenate(packing.groups), np.array([len(group) for group in packing.groups])
        group = np.full(len(self.fewest), NONE)
        group[member] = np.repeat(np.arange(len(sizes)), sizes)
        homes, pinned = packing.units.home, np.zeros((len(sizes), count), bool)
        pinned[group[packing.holds.argmax(axis=1)][homes != NONE], homes[homes != NONE]] = True
        conflicts = conflicting_units(member, group[member], rules.apart)
        np.fill_diagonal(conflicts, False)
        return Groups(
            first_member=offsets(sizes),
            member=member,
            group=group,
            fewest_copies=self.fewest[leaders],
            most_copies=np.minimum.reduceat(self.most[member], offsets(sizes)[:-1]),
            pinned=pinned,
            conflicts=conflicts,
            fewest=packing.units.fewest,
            most=packing.units.most,
            share_of_moves=COPY_MOVES * min(1.0, USUAL_USES * len(member) / max(1, len(self.steps))) ** 0.5,
        )

    def assignment(self, count: int) -> Assignment | None:
        """None if the rules forbid that many cells."""
        cell = self.packing.fit(self._chained(count), count)
        if cell is None:
            return None
        copies = np.column_stack([self.packing.copies(cell, count), self.fewest * self.plant.machines.shared])
        homes = np.count_nonzero(copies, axis=1)
        home = offsets(homes)[self.workload.machine] + self._best_fit(homes)
        return Assignment(copies, np.nonzero(copies)[1][home])

    def _best_fit(self, most: Ints) -> Ints:
        """Each step's copy, of the `most` that its type has."""
        copy = np.zeros(len(self.steps), np.int64)
        _fit_in_order(self.workload, self._largest_first, most, np.zeros(most.max() + 1), copy)
        return copy

    @cached_property
    def _strengths(self) -> Floats:
        """[unit, unit]: the paper's correlative strength, in both directions; -1 for copies of one type."""
        workload, holds = self.workload, csr_array(self.packing.holds, dtype=float)
        origin, target, between, within = all_legs(workload)
        saved, ends = np.maximum(between - within, 0), (workload.machine[origin], workload.machine[target])
        one_way = holds @ csr_array((saved, ends), shape=(holds.shape[1],) * 2) @ holds.T
        strengths: Floats = (one_way + one_way.T).toarray()
        strengths[(holds @ holds.T).nonzero()] = -1
        return strengths

    def _chained(self, count: int) -> Ints:
        cell = np.full(len(self.packing.holds), NONE)
        _chain(self._strengths, self.packing.units.size, count, np.full(len(cell), NONE), cell)
        return cell


@kernel
def _chain(strengths: Floats, sizes: Ints, count: int, duplicated_in: Ints, cell: Ints) -> None:
    """Step 2.3: fill cells of even size, each time with the unit most strongly tied to the last."""
    machines = placed = unit = 0
    for size in sizes:
        machines += size
    for _ in range(len(sizes)):
        cell[unit] = filling = placed * count // machines
        placed += sizes[unit]
        last, strongest = unit, -2.0
        for other in range(len(sizes)):
            if strengths[last, other] < 0:
                duplicated_in[other] = filling
            tie = -1.0 if duplicated_in[other] == filling else strengths[last, other]
            if cell[other] == NONE and tie > strongest:
                unit, strongest = other, tie


@kernel
def _fit_in_order(workload: Workload, order: Ints, most: Ints, loads: Floats, copy: Ints) -> None:
    """Send each step, type by type, to the fullest copy with room, or else to the emptiest."""
    machine, used = NONE, 1
    for step in order:
        if workload.machine[step] != machine:
            loads[:used] = 0.0
            machine, used = workload.machine[step], 1
        share, fullest, emptiest = workload.share[step], NONE, 0
        for each in range(used):
            if loads[each] + share <= 1 + SLACK and (fullest == NONE or loads[each] > loads[fullest]):
                fullest = each
            if loads[each] < loads[emptiest]:
                emptiest = each
        if fullest == NONE and used < most[machine]:
            emptiest = used if loads[emptiest] > 0 else emptiest
            used += 1
        copy[step] = emptiest if fullest == NONE else fullest
        loads[copy[step]] += share
