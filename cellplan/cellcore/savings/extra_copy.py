"""What one more copy of a machine would save."""

from dataclasses import replace

import numpy as np

from cellplan.cellcore.arrays import Floats
from cellplan.cellcore.plan import Placement
from cellplan.cellcore.savings.pricing import Pricing


def extra_copy_savings(pricing: Pricing, machine: int, cell: int) -> Floats | None:
    """[period], with the copy in that cell throughout, whether or not the cell has room."""
    placement = _with_extra_copy(pricing.plan.placement, machine, cell)
    costs = pricing.extra_costs(
        placement, np.flatnonzero((placement.cell[:, :-1] == cell).any(axis=1)).tolist()
    )
    return None if costs is None else np.maximum(0.0 - costs, 0.0)  # it need not be used


def _with_extra_copy(placement: Placement, machine: int, cell: int) -> Placement:
    mates = placement.cell == cell

    def amid_mates(axis: Floats | None) -> Floats | None:
        if axis is None:
            return None
        return np.column_stack([axis, axis.sum(axis=1, where=mates) / np.maximum(mates.sum(axis=1), 1)])

    return replace(
        placement,
        machine=np.append(placement.machine, machine),
        number=np.append(placement.number, placement.number[placement.machine == machine].max(initial=0) + 1),
        cell=np.column_stack([placement.cell, np.full(len(placement.cell), cell)]),
        position=None,
        x=amid_mates(placement.x),
        y=amid_mates(placement.y),
    )
