"""The rules on where the work is done: pinned parts, and each cell's least share.

They depend on the routes, so the search keeps them by a penalty that outweighs any saving.
"""

from collections.abc import Sequence

import numpy as np

from cellplan.cellcore.models.integrated.equipment import cell_index
from cellplan.cellcore.models.integrated.workload import Workload
from cellplan.cellcore.plan.measures.work_share import least_shares
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.plant.floor import floor_size
from cellplan.cellcore.plant.pins import part_cells
from cellplan.cellcore.plant.plant import Plant


def with_work_rules(workload: Workload, plant: Plant, cell_names: Sequence[str]) -> Workload:
    cells = plant.settings.cells
    if not (cells.pinned_parts or cells.min_work_share):
        return workload
    operation = workload.operation.copy()
    order = workload.order[operation["order"]]
    cell = cell_index(part_cells(plant), cell_names)[order["part"]]
    operation["pinned_cell"] = np.where(plant.machines.shared[operation["machine"]], NONE, cell)
    pinned = np.flatnonzero(operation["pinned_cell"] != NONE).astype(np.int32)
    return workload._replace(
        operation=operation,
        pinned=pinned,
        first_pinned=np.searchsorted(order["period"][pinned], np.arange(len(workload.machine) + 1)),
        least_share=least_shares(plant, cell_names),
        penalty=_most_saving(workload, plant),
    )


def _most_saving(workload: Workload, plant: Plant) -> float:
    """Return about the most that breaking one rule in one period could save."""
    machines = plant.machines
    farthest = floor_size(plant).sum() if plant.settings.floor.given else workload.distance.max()
    running = max(farthest, 10) * workload.machine["sensitivity"].sum(axis=1).max()
    actions = 2 * machines.move_cost.max(axis=0) @ machines.owned + np.nansum(machines.purchase_cost)
    return float(1 + running + workload.option["cost"].sum() + actions)


def price_or_infinity(workload: Workload, change: float) -> float:
    """Return a change in running cost, or infinity if a rule is broken or mended by it."""
    return np.inf if 0 < workload.penalty < 2 * abs(change) else change
