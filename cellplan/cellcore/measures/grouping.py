"""How well the cells and families make blocks of the machine-part matrix."""

import numpy as np

from cellplan.cellcore.measures.period import PeriodView


def grouping_measures(view: PeriodView) -> dict[str, float]:
    """The matrix has a row for each machine type in each cell. Shared machines are left out of it."""
    done, family = view.operations, view.plan.family[view.period]
    machines = len(view.copies)
    pairs = np.unique((done.part * machines + done.machine)[~view.plant.machines.shared[done.machine]])
    part, machine = np.divmod(pairs, machines)
    types = (view.copies > 0) & view.plan.placement.real_cells
    inside = int(types[machine, family[part]].sum())
    voids = int(types.sum(axis=0)[family[view.parts]].sum()) - inside
    return {"efficacy": inside / (len(pairs) + voids)} if len(pairs) else {}
