"""The first cells, within the rules and, if a quick packing can manage it, within the capacities."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from cellplan.cellcore.base.arrays import Floats, Ints, offsets
from cellplan.cellcore.models.balanced.moves import Groups
from cellplan.cellcore.models.balanced.objective import copy_limits
from cellplan.cellcore.models.balanced.state import SLACK, Assignment, Cells
from cellplan.cellcore.models.balanced.workload import build_workload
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
        self._uses = np.split(self.workload.use, self.workload.first_use[1:-1])
        for copies in self._copy_counts():
            self.packing = Packing(plant, copies)
            self.counts = self.packing.counts()
            if self.counts:
                break

    def _copy_counts(self) -> Iterator[Ints]:
        """Copies by type: enough for a quick packing of the steps; the fewest; or more, to fill the cells."""
        shares, shared = self.workload.share, self.plant.machines.shared
        packed = [_best_fit(shares[steps]).max(initial=0) + 1 for steps in self._uses]
        copies = np.where(shared, self.fewest, np.maximum(np.minimum(packed, self.most), self.fewest))
        yield copies
        rules, more = self.plant.rules, copies.copy()
        wanted = rules.min_machines * (rules.count or max(copies[~shared], default=1))
        load = np.bincount(self.workload.machine, shares, len(copies))
        while more[~shared].sum() < wanted and (may := ~shared & (more < self.most)).any():
            more[np.where(may, (load + 1e-9) / more, -1).argmax()] += 1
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
            most_copies=np.array([self.most[group].min() for group in packing.groups]),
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
        step_cell = np.empty(len(self.steps), np.int64)
        for steps, in_cells in zip(self._uses, copies, strict=True):
            homes = np.flatnonzero(in_cells)
            step_cell[steps] = homes[_best_fit(self.workload.share[steps], len(homes))]
        return Assignment(copies, step_cell)

    @cached_property
    def _strengths(self) -> Floats:
        """[unit, unit]: the paper's correlative strength, in both directions; -1 for copies of one type."""
        workload, holds, machines = self.workload, csr_array(self.packing.holds * 1.0), self.plant.machines
        strength = np.zeros((len(machines), len(machines)))
        saved = np.maximum(workload.intercell - workload.intracell, 0)[1:-1]
        np.add.at(strength, (workload.machine[:-1], workload.machine[1:]), saved)
        return np.where((holds @ holds.T).toarray() > 0, -1, holds @ (holds @ (strength + strength.T)).T)

    def _chained(self, count: int) -> Ints:
        """Step 2.3: fill cells of even size, each time with the unit most strongly tied to the last."""
        sizes = self.packing.units.size
        cell, placed, unit = np.full(len(sizes), NONE), 0, 0
        has_duplicate = np.zeros((count, len(sizes)), bool)
        for _ in sizes:
            cell[unit] = filling = placed * count // sizes.sum()
            placed += sizes[unit]
            has_duplicate[filling] |= self._strengths[unit] < 0
            ties = np.where(has_duplicate[filling], -1, self._strengths[unit])
            unit = int(np.where(cell == NONE, ties, -2).argmax())
        return cell


def _best_fit(shares: Floats, most: int | None = None) -> Ints:
    """Each step's copy: the largest step first, to the fullest copy with room, or else the emptiest."""
    copy = np.zeros(len(shares), np.int64)
    if most != 1 and shares.sum() > 1:
        _fit_in_order(shares, np.argsort(-shares, kind="stable"), np.zeros(most or len(shares) + 1), copy)
    return copy


@kernel
def _fit_in_order(shares: Floats, order: Ints, loads: Floats, copy: Ints) -> None:
    used = 1
    for step in order:
        fullest, emptiest = NONE, 0
        for each in range(used):
            if loads[each] + shares[step] <= 1 + SLACK and (fullest == NONE or loads[each] > loads[fullest]):
                fullest = each
            if loads[each] < loads[emptiest]:
                emptiest = each
        if fullest == NONE and used < len(loads):
            emptiest = used if loads[emptiest] > 0 else emptiest
            used += 1
        copy[step] = emptiest if fullest == NONE else fullest
        loads[copy[step]] += shares[step]
