"""The orders to be routed, as flat arrays for the kernels.

An order is one part's demand in one period. It takes one of its options, which are its routes, and each
operation of that option is assigned to a copy. The copies of a type in one cell still share their load
evenly: an operation's copy only decides whether it goes along when that copy moves.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellplan.cellcore.base.arrays import Floats, Ints, members, offsets, owners, total_by
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.plant.plant import Plant

Records = NDArray[Any]


def records(**columns: NDArray[Any]) -> Records:
    """Pack columns into one array of rows, which a kernel reads with fewer cache misses."""
    kinds = [
        (name, np.int32 if values.dtype.kind == "i" else values.dtype) for name, values in columns.items()
    ]
    rows = np.empty(next(iter(columns.values())).shape, np.dtype(kinds, align=True))
    for name, values in columns.items():
        rows[name] = values
    return rows


class Workload(NamedTuple):
    order: Records  # intercell, intracell (all its trips), period, part, first_option, end_option, flexible
    option: Records  # breakdown (a cost), route, first_operation, end_operation
    operation: Records  # hours, machine, order
    visits: Ints  # operations, in order of period and machine
    machine: Records  # [period, machine]: capacity (a copy's), first_visit, end_visit, first_copy, end_copy
    flexible: Ints  # the orders that have more than one path
    distance: Floats  # [cell, cell]
    overload_cost: float  # an hour
    imbalance_cost: float
    shared_cell: int


def build_workload(plant: Plant, copies: Ints, distance: Floats, route: Ints | None = None) -> Workload:
    """`copies` is by type. The last cell is the shared one. A `route` given is an order's only option."""
    usable = plant.usable.copy()
    if route is not None:
        chosen = route[:, plant.routes.part]
        usable &= (chosen == np.arange(len(plant.routes))) | (chosen == NONE)
    option_period, option_route = np.nonzero(usable)
    period, part = np.nonzero(plant.demand > 0)
    order_numbers = np.cumsum(plant.demand > 0).reshape(plant.demand.shape) - 1
    option_order = order_numbers[option_period, plant.routes.part[option_route]]
    first_option = offsets(np.bincount(option_order, minlength=len(part)))

    steps, option = members(plant.routes.first_step, option_route)
    first_operation = offsets(np.bincount(option, minlength=len(option_order)))
    when, machine, order = option_period[option], plant.steps.machine[steps], option_order[option]
    shape = plant.machines.hours.shape
    visit = np.ravel_multi_index((when, machine), shape)
    first_visit = offsets(np.bincount(visit, minlength=plant.machines.hours.size))
    first_copy = offsets(copies)
    has_choice = (np.diff(first_option) > 1) | (np.bincount(order, copies[machine] > 1, len(part)) > 0)
    trips = plant.trips[period, part]
    return Workload(
        order=records(
            intercell=trips * plant.parts.intercell_cost[period, part],
            intracell=trips * plant.parts.intracell_cost[period, part],
            period=period,
            part=part,
            first_option=first_option[:-1],
            end_option=first_option[1:],
            flexible=has_choice,
        ),
        option=records(
            breakdown=total_by(option, plant.breakdown_cost(when, steps), len(option_order)),
            route=option_route,
            first_operation=first_operation[:-1],
            end_operation=first_operation[1:],
        ),
        operation=records(hours=plant.load_hours(when, steps), machine=machine, order=order),
        # NumPy sorts narrow integers by radix, which is several times as fast.
        visits=np.argsort(visit.astype(np.min_scalar_type(len(first_visit))), kind="stable").astype(np.int32),
        machine=records(
            capacity=plant.machines.capacity_hours,
            first_visit=first_visit[:-1].reshape(shape),
            end_visit=first_visit[1:].reshape(shape),
            first_copy=np.broadcast_to(first_copy[:-1], shape),
            end_copy=np.broadcast_to(first_copy[1:], shape),
        ),
        flexible=np.flatnonzero(has_choice).astype(np.int32),
        distance=distance,
        overload_cost=float(plant.overload_hour_cost),
        imbalance_cost=float(plant.settings.costs.imbalance),
        shared_cell=len(distance) - 1,
    )


def decode_routing(
    plant: Plant, workload: Workload, cell: Ints, option: Ints, copy: Ints
) -> tuple[Ints, Ints]:
    """Return a plan's `route` and `step_cell`, from each order's option and each operation's copy."""
    route = np.full(plant.demand.shape, NONE)
    route[workload.order["period"], workload.order["part"]] = workload.option["route"][option]
    first_operation = np.append(workload.option["first_operation"], len(workload.operation))
    done = np.flatnonzero(copy != NONE)
    owner = owners(first_operation)[done]
    steps = plant.routes.first_step[workload.option["route"][owner]] + done - first_operation[owner]
    when = workload.order["period"][workload.operation["order"][done]]
    step_cell = np.full((len(plant.periods), len(plant.steps)), NONE, np.int32)
    step_cell[when, steps] = cell[when, copy[done]]
    return route, step_cell


def encode_routing(
    plant: Plant, workload: Workload, cell: Ints, route: Ints, step_cell: Ints
) -> tuple[Ints, Ints]:
    """The inverse of `decode_routing`. An order with a step in a cell that lacks the machine is unrouted."""
    order = owners(np.append(workload.order["first_option"], len(workload.option)))
    chosen = np.flatnonzero(
        route[workload.order["period"], workload.order["part"]][order] == workload.option["route"]
    )
    done, owner = members(np.append(workload.option["first_operation"], len(workload.operation)), chosen)
    steps, _ = members(plant.routes.first_step, workload.option["route"][chosen])
    machine = owners(np.append(workload.machine["first_copy"][0], cell.shape[1]))
    copy_in_cell = np.full((*workload.machine.shape, len(workload.distance)), NONE, np.int32)
    period, present = np.nonzero(cell != NONE)
    copy_in_cell[period, machine[present], cell[period, present]] = present
    when = workload.order["period"][owner]
    copy = np.full(len(workload.operation), NONE)
    copy[done] = copy_in_cell[when, plant.steps.machine[steps], step_cell[when, steps]]
    unrouted = np.isin(np.arange(len(chosen)), owner[copy[done] == NONE])
    copy[done[unrouted[owner]]] = NONE
    return np.where(unrouted, NONE, chosen), copy
