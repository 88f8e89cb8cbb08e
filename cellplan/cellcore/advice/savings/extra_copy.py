"""What one more copy of a machine would save."""

from dataclasses import replace

import numpy as np

from cellplan.cellcore.advice.savings.pricing import Pricing
from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.plan.measures.period import period_views
from cellplan.cellcore.plan.plan import Placement
from cellplan.cellcore.plan.rules import broken_rules, together_and_apart


def may_hold_a_copy(pricing: Pricing, machine: int, cell: int) -> bool:
    """Return whether cells.together and cells.apart allow a copy in the cell in every period."""
    plant, plan = pricing.plant, pricing.plan
    if not any(machine in group for group in (*plant.rules.together, *plant.rules.apart)):
        return True
    before, after = (
        set(broken_rules(period_views(plant, each), [together_and_apart]))
        for each in (plan, plan.with_placement(_with_extra_copy(plan.placement, machine, cell)))
    )
    return after <= before


def extra_copy_savings(pricing: Pricing, machine: int, cell: int) -> Floats | None:
    """[period], with the copy in that cell throughout, whether or not the cell has room."""
    placement = _with_extra_copy(pricing.plan.placement, machine, cell)
    periods = np.flatnonzero((pricing.plan.placement.cell == cell).any(axis=1))
    costs = pricing.extra_costs(placement, periods.tolist())
    return None if costs is None else np.maximum(0.0 - costs, 0.0)  # it need not be used


def _with_extra_copy(placement: Placement, machine: int, cell: int) -> Placement:
    in_cell = placement.cell == cell

    def with_cell_centre(axis: Floats | None) -> Floats | None:
        if axis is None:
            return None
        return np.column_stack([axis, axis.sum(axis=1, where=in_cell) / np.maximum(in_cell.sum(axis=1), 1)])

    return replace(
        placement,
        machine=np.append(placement.machine, machine),
        number=np.append(placement.number, placement.number[placement.machine == machine].max(initial=0) + 1),
        cell=np.column_stack([placement.cell, np.full(len(placement.cell), cell)]),
        position=None,
        x=with_cell_centre(placement.x),
        y=with_cell_centre(placement.y),
        rotation=None if placement.rotation is None else np.pad(placement.rotation, ((0, 0), (0, 1))),
    )
