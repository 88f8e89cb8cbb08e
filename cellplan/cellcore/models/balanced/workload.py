"""One period's steps, as the kernels read them. Costs are weighted, so that they add up to the objective."""

from typing import NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints, members, offsets, owners, total_by
from cellplan.cellcore.models.balanced.objective import CostScale, prices
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.plant.legs import legs
from cellplan.cellcore.plant.plant import Plant


class Workload(NamedTuple):
    first_step: Ints  # [part + 1]
    machine: Ints  # [step]
    share: Floats  # [step]: its load, as a share of one copy's capacity
    intercell: Floats  # [step + 1]: the trips that lead to the step, a unit of distance; 0 for a first step
    intracell: Floats
    first_link: Ints  # [step + 1]: its trips to a parent, or from a component. Both of the steps list them.
    linked: Ints  # [link]: the step at the other end
    link_intercell: Floats
    link_intracell: Floats
    first_use: Ints  # [machine + 1]
    use: Ints  # the machine's steps
    price: Floats  # [machine]
    constant: float
    within_weight: float
    between_weight: float


def all_legs(workload: Workload) -> tuple[Ints, Ints, Floats, Floats]:
    """Return the two steps of each leg and link, and its cost between cells and within one."""
    steps, end = np.arange(1, len(workload.machine)), owners(workload.first_link)
    once = end < workload.linked
    return (
        np.append(steps - 1, end[once]),
        np.append(steps, workload.linked[once]),
        np.append(workload.intercell[steps], workload.link_intercell[once]),
        np.append(workload.intracell[steps], workload.link_intracell[once]),
    )


def build_workload(plant: Plant, period: int, route: Ints) -> tuple[Workload, Ints]:
    """Return the workload of the parts' routes, and its steps' numbers in the plant."""
    parts = np.flatnonzero(route != NONE)
    steps, place = members(plant.routes.first_step, route[parts])
    machine, part = plant.steps.machine[steps].astype(np.int64), parts[place]
    cost_weight, within_weight, between_weight = plant.settings.balanced.weights
    scale = CostScale.of(plant, period)
    rate = cost_weight / scale.span
    origin, target, trips = legs(plant, period, steps)
    between = rate * trips * plant.parts.intercell_cost[period, part[origin]]
    within = (
        rate * trips * plant.parts.intracell_cost[period, part[origin]] * (machine[origin] != machine[target])
    )
    along = part[origin] == part[target]
    links = np.tile(np.flatnonzero(~along), 2)
    end, other_end = np.append(origin[~along], target[~along]), np.append(target[~along], origin[~along])
    order = np.argsort(end, kind="stable")
    workload = Workload(
        first_step=offsets(np.bincount(place, minlength=len(parts))),
        machine=machine,
        share=plant.load_hours(period, steps) / plant.machines.utilisation_hours[period, machine],
        intercell=total_by(target[along], between[along], len(steps) + 1),
        intracell=total_by(target[along], within[along], len(steps) + 1),
        first_link=offsets(np.bincount(end, minlength=len(steps))),
        linked=other_end[order],
        link_intercell=between[links[order]],
        link_intracell=within[links[order]],
        first_use=offsets(np.bincount(machine, minlength=len(plant.machines))),
        use=np.argsort(machine, kind="stable"),
        price=rate * prices(plant),
        constant=-rate * scale.least,
        within_weight=2.0 * within_weight,
        between_weight=float(between_weight),
    )
    return workload, steps
