"""One period's steps, as the kernels read them. Costs are weighted, so that they add up to the objective."""

from typing import NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints, members, offsets
from cellplan.cellcore.models.balanced.objective import CostScale, prices
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.plant.plant import Plant


class Workload(NamedTuple):
    first_step: Ints  # [part + 1]
    machine: Ints  # [step]
    share: Floats  # [step]: its load, as a share of one copy's capacity
    intercell: Floats  # [step + 1]: the trips that lead to the step, a unit of distance; 0 for a first step
    intracell: Floats
    first_use: Ints  # [machine + 1]
    use: Ints  # the machine's steps
    price: Floats  # [machine]
    constant: float
    within_weight: float
    between_weight: float


def build_workload(plant: Plant, period: int, route: Ints) -> tuple[Workload, Ints]:
    """Return the workload of the parts' routes, and its steps' numbers in the plant."""
    parts = np.flatnonzero(route != NONE)
    steps, place = members(plant.routes.first_step, route[parts])
    machine, part = plant.steps.machine[steps].astype(np.int64), parts[place]
    cost_weight, within_weight, between_weight = plant.settings.balanced.weights
    scale = CostScale.of(plant, period)
    rate = cost_weight / scale.span
    trips = rate * plant.trips[period, part] * (np.diff(place, prepend=-1) == 0)
    changes_machine = np.diff(machine, prepend=-1) != 0
    workload = Workload(
        first_step=offsets(np.bincount(place, minlength=len(parts))),
        machine=machine,
        share=plant.load_hours(period, steps) / plant.machines.capacity_hours[period, machine],
        intercell=np.append(trips * plant.parts.intercell_cost[period, part], 0),
        intracell=np.append(trips * plant.parts.intracell_cost[period, part] * changes_machine, 0),
        first_use=offsets(np.bincount(machine, minlength=len(plant.machines))),
        use=np.argsort(machine, kind="stable"),
        price=rate * prices(plant),
        constant=-rate * scale.least,
        within_weight=2.0 * within_weight,
        between_weight=float(between_weight),
    )
    return workload, steps
