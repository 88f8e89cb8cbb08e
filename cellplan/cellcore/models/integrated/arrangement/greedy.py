"""A greedy first assignment, with cells of even size and near to today's. It may miss one that exists."""

import math
from collections.abc import Iterator

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Ints
from cellplan.cellcore.models.integrated.arrangement.repair import repair
from cellplan.cellcore.models.integrated.arrangement.rules import Limits
from cellplan.cellcore.models.integrated.equipment import Equipment
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.plant.groups import conflicting_units, together_units
from cellplan.cellcore.search.cells.fitting import fit_greedily
from cellplan.cellcore.search.cells.units import build_units
from cellplan.cellcore.search.stopping.budget import Budget


def arrange_quickly(
    equipment: Equipment, needed: Bools, limits: Limits, budget: Budget, near: Ints | None = None
) -> Ints | None:
    """[copy]: NONE for shared copies and those not needed. It keeps `near` those cells, or today's."""
    loose, cell = needed & ~equipment.copy["shared"], np.full(len(needed), NONE)
    machine, today = equipment.copy["machine"][loose], equipment.copy["today"][loose]
    for guess in _guesses(machine, today if near is None else near[loose], limits, budget):
        if limits.kept_by(machine, today, guess):
            cell[loose] = guess
            return cell
    return None


def _guesses(machine: Ints, today: Ints, limits: Limits, budget: Budget) -> Iterator[Ints]:
    """Today's cells, then a greedy fit into each of a few likely numbers of cells, and then a repair."""
    placed = today != NONE
    if placed.all():
        yield today
    if not len(machine) or limits.pins:
        return
    unit, fixed = together_units(machine, today, limits.together), placed & np.isin(machine, limits.fixed)
    # A fit uses the first cells, so those with fixed machines go first, and then the fullest.
    crowd = np.bincount(today[placed], 1 + len(machine) * fixed[placed], limits.cells)
    by_crowd = np.argsort(-crowd, kind="stable")
    rank = np.argsort(by_crowd)
    home, was = np.full((2, unit.max() + 1), NONE)
    home[unit[fixed]], was[unit[placed]] = rank[today[fixed]], rank[today[placed]]
    conflicts = conflicting_units(machine, unit, limits.apart)
    units = build_units(np.bincount(unit), home, conflicts, limits.fewest, limits.most)

    low = max(math.ceil(len(machine) / limits.most), int(home.max()) + 1)
    high = min(limits.cells, len(home), len(machine) // limits.fewest)
    counts = [limits.count] if limits.count else [int(np.count_nonzero(crowd)), low, low + 1, high]
    wanted = {
        count: np.where((was != NONE) & (was < count), was, np.arange(len(was)) % count)
        for count in counts
        if low <= count <= high
    }
    for count, start in wanted.items():
        if (cell := fit_greedily(units, start, count)) is not None:
            yield by_crowd[cell[unit]]
    if conflicts.diagonal().any() or units.size.max() > limits.most:
        return
    stays = np.zeros((len(home), limits.cells), np.int64)
    np.add.at(stays, (unit[placed], rank[today[placed]]), 1)
    moved = stays.sum(axis=1, keepdims=True) - stays
    max_moves = math.inf if limits.max_moves is None else limits.max_moves
    for count, start in wanted.items():
        if (cell := repair(units, start, moved[:, :count], max_moves, budget)) is not None:
            yield by_crowd[cell[unit]]
