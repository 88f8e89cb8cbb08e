"""Bringing units of machines within the cell rules by tabu search on the number of violations."""

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints, owners
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.cells.units import Units, cell_sizes
from cellplan.cellcore.search.stopping.budget import Budget

PATIENCE_A_UNIT = 4
"""How many steps without a gain end the search."""
TENURE = 3


def repair(units: Units, wanted: Ints, moved: Ints, max_moves: float, budget: Budget) -> Ints | None:
    """Return each unit's cell, or None. `moved` is [unit, cell]: the copies that would leave today's cell."""
    count, cells = moved.shape
    rng, every, free = np.random.default_rng(0), np.arange(count), units.home == NONE
    cell, conflicts = np.where(free, wanted, units.home), np.zeros((count, count), np.int8)
    conflicts[owners(units.first_conflict), units.conflict] = 1
    clashes = np.zeros((count, cells), np.int64)  # the unit's conflicts in that cell
    np.add.at(clashes, (owners(units.first_conflict), cell[units.conflict]), 1)
    sizes, held_until = cell_sizes(units, cell, cells), np.zeros(count, np.int64)

    def misfit(size: Ints) -> Ints:
        return np.maximum(units.fewest - size, 0) + np.maximum(size - units.most, 0)

    def changes(unit: int, spare_moves: float) -> Floats:
        """The change in violations if the unit goes to each cell, and then if it trades with each unit."""
        here, there = cell[unit], np.concatenate([np.arange(cells), cell])
        alone = np.zeros(cells, np.int64)
        gain = np.concatenate([alone, units.size]) - units.size[unit]
        change = misfit(sizes[here] + gain) + misfit(sizes[there] - gain) - misfit(sizes)[there]
        change += clashes[unit, there] - clashes[unit, here] - misfit(sizes)[here]
        change[cells:] += clashes[:, here] - clashes[every, cell] - 2 * conflicts[unit]
        moves = moved[unit, there] - moved[unit, here] + np.append(alone, moved[:, here] - moved[every, cell])
        excess = np.maximum(moves - spare_moves, 0) - max(-spare_moves, 0)
        return np.where(there == here, np.inf, change + excess)

    step, best_step, least = 0, 0, np.inf
    while step - best_step <= PATIENCE_A_UNIT * count and not budget.expired():
        spare_moves = max_moves - moved[every, cell].sum()
        violations = misfit(sizes).sum() + clashes[every, cell].sum() / 2 + max(-spare_moves, 0)
        if not violations:
            return cell
        step += 1
        if violations < least:
            best_step, least = step, violations
        blamed = (clashes[every, cell] > 0) | (misfit(sizes)[cell] > 0)
        blamed |= (spare_moves < 0) & (moved[every, cell] > 0)
        # A cell that is empty or stuck needs a unit from elsewhere.
        unit = rng.choice(count, p=(weights := 1 + count * blamed) / weights.sum())
        change = changes(unit, spare_moves) + rng.random(cells + count)
        change[cells:][~free | (held_until > step)] = np.inf
        best = int(change.argmin())
        if not free[unit] or change[best] >= 1 + (rng.random() < 1 / count):
            continue
        trades = [(unit, best)] if best < cells else [(unit, cell[best - cells]), (best - cells, cell[unit])]
        for mover, target in trades:
            for side, sign in ((cell[mover], -1), (target, 1)):
                sizes[side] += sign * units.size[mover]
                clashes[:, side] += sign * conflicts[mover]
            cell[mover], held_until[mover] = target, step + TENURE
    return None
