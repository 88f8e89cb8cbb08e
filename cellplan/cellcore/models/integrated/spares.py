"""Setting aside the copies that stand in cells with no work, so that they do not pass for cells."""

from dataclasses import replace

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Ints
from cellplan.cellcore.plan.cell_names import SPARE_CELL, is_spare
from cellplan.cellcore.plan.plan import NONE, Plan, make_plan
from cellplan.cellcore.plant.plant import Plant


def with_spares_set_aside(plant: Plant, plan: Plan) -> Plan:
    """Name the new cells that never get work as spare, and join them as far as that costs nothing.

    Where the user has asked for a number of cells, or has placed them in rows, every cell keeps its name.
    """
    placement, rules, idle = plan.placement, plant.rules, _idle_cells(plant, plan)
    if rules.count or rules.rows or not idle.any() or any(map(is_spare, placement.cell_names)):
        return plan
    joined = np.arange(len(idle))
    if not (rules.apart or plant.settings.costs.imbalance):
        sizes = np.bincount(placement.cell[0] + 1, minlength=len(idle) + 1)[1:]
        joined[idle] = np.flatnonzero(idle)[_first_fit(sizes[idle], rules.max_machines or int(sizes.sum()))]
    names, spare = list(placement.cell_names), np.unique(joined[idle])
    for number, cell in enumerate(spare, 1):
        names[cell] = SPARE_CELL if len(spare) == 1 else f"{SPARE_CELL} {number}"
    placement = replace(placement, cell_names=tuple(names), cell=np.append(joined, NONE)[placement.cell])
    return make_plan(plant, placement, route=plan.route, step_cell=plan.step_cell)


def _idle_cells(plant: Plant, plan: Plan) -> Bools:
    """[cell]: those that are new, hold the same copies throughout, and do no step."""
    cell, names = plan.placement.cell, plan.placement.cell_names
    idle = (
        np.isin(np.arange(len(names)), cell[0])
        & plan.placement.real_cells
        & ~np.isin(names, [*plant.today.cell, *plant.settings.cells.pinned_cells])
    )
    for busy in (plan.step_cell, cell[:, (cell != cell[0]).any(axis=0)]):
        idle[busy[busy != NONE]] = False
    return idle


def _first_fit(sizes: Ints, most: int) -> Ints:
    """Return the bin of each size, taking the largest first."""
    filled, bins = np.zeros_like(sizes), np.zeros_like(sizes)
    for item in np.argsort(-sizes, kind="stable"):
        bins[item] = np.argmax(filled + sizes[item] <= most)
        filled[bins[item]] += sizes[item]
    return bins
