"""The orders to be routed, as flat arrays for the kernels.

An order is one part's demand in one period. It takes one of its options, which are its routes, and each
operation of that option is assigned to a copy. The copies of a type in one cell still share their load
evenly: an operation's copy only decides whether it goes along when that copy moves.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellplan.cellcore.base.arrays import Floats, Ints, Records, members, offsets, total_by
from cellplan.cellcore.plan.measures.queues.waiting_cost import queue_costs
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.plant.legs import dock_trips
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.references import by_reference
from cellplan.cellcore.search.threads import in_blocks

Columns = dict[str, NDArray[Any]]

MOST_WIDENING = 30.0
"""The longest ramp of a softened overload, in the hours of one operation."""


def records(**columns: NDArray[Any]) -> Records:
    """Pack columns into one array of rows, which a kernel reads with fewer cache misses."""
    kinds = [
        (name, np.int32 if values.dtype.kind == "i" else values.dtype) for name, values in columns.items()
    ]
    rows = np.empty(next(iter(columns.values())).shape, np.dtype(kinds, align=True))

    def fill(block: slice) -> None:
        for name, values in columns.items():
            rows[name][block] = values[block] if values.ndim == rows.ndim else values

    in_blocks(fill, len(rows))
    return rows


@by_reference
class Workload(NamedTuple):
    order: Records  # period, part, first_option, end_option
    first_order: Ints  # [period + 1]
    option: Records  # cost (of breakdowns), route, first_operation, end_operation
    # hours, machine, order, first_link, end_link; intercell and intracell (the cost of all trips to it);
    # pinned_cell (or NONE); whether it follows and leads another step
    operation: Records
    link: Records  # other (an operation), intercell, intracell: a component's trips to its parent, both ways
    visits: Ints  # operations, in order of period and machine
    # [period, machine]: capacity (a copy's), queue_cost, first_copy, end_copy, has_choice (of cell),
    # first_visit, end_visit; sensitivity (about how much cost depends on where its work is done);
    # grain (an operation's hours); ramp, margin and oversize (see `routing.overload_cost`)
    machine: Records
    flexible: Ints  # the operations with a choice of cell; of an order with options, each one's first
    distance: Floats  # [cell, cell]
    overload_cost: float  # an hour
    imbalance_cost: float  # the mean of
    imbalance_costs: Floats  # [period]
    softness: float = 0.0  # see `routing.overload_cost`
    penalty: float = 0.0  # for each of the `work_rules` that a period breaks; 0 if there are none
    pinned: Ints = np.zeros(0, np.int32)  # the operations that have a pinned cell
    first_pinned: Ints = np.zeros(0, np.int64)  # [period + 1], or empty
    least_share: Floats = np.zeros(0)  # [cell], or empty
    # [operation, way]: the cost of its trips from docks and to them, or empty
    docked: Floats = np.zeros((0, 2))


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

    first_operation = offsets(np.diff(plant.routes.first_step)[option_route])
    weights = plant.weights  # they scale hours and capacity alike, and so the overload
    rates = {
        "intercell": weights[period] * plant.parts.intercell_cost[period, part],
        "intracell": weights[period] * plant.parts.intracell_cost[period, part],
    }
    first_copy, operations, has_docks = offsets(copies), first_operation[-1], bool(plant.settings.floor.docks)
    operation = {name: np.empty(operations) for name in ("hours", *rates)}
    operation |= {name: np.empty(operations, np.int32) for name in ("machine", "option")}
    breakdowns, docked = np.empty(len(option_route)), np.empty((operations * has_docks, 2))

    def fill(options: slice) -> None:
        steps, place = members(plant.routes.first_step, option_route[options])
        rows = slice(first_operation[options.start], first_operation[options.start] + len(steps))
        when, owner = option_period[options][place], option_order[options][place]
        trips, weight = plant.step_trips(when, steps), weights[when]
        operation["hours"][rows] = weight * plant.load_hours(when, steps)
        operation["machine"][rows] = plant.steps.machine[steps]
        operation["option"][rows] = options.start + place
        for name, rate in rates.items():
            operation[name][rows] = trips * rate[owner]
        costs = weight * plant.breakdown_cost(when, steps)
        breakdowns[options] = total_by(place, costs, len(option_route[options]))
        if has_docks:
            docked[rows] = dock_trips(plant, when, steps) * rates["intercell"][owner, None]

    in_blocks(fill, len(option_route))
    one, other, link_trips = _assembly_links(plant, order_numbers, option_order, first_operation)
    sender = option_order[operation["option"][one]]
    workload = indexed(
        order={"period": period, "part": part},
        option={"cost": breakdowns, "route": option_route, "order": option_order},
        operation=operation,
        link=dict(one=one, other=other, **{name: link_trips * rate[sender] for name, rate in rates.items()}),
        machine={
            "capacity": weights[:, None] * plant.machines.capacity_hours,
            "queue_cost": weights[:, None] * [queue_costs(plant, each) for each in range(len(weights))],
            "first_copy": first_copy[:-1],
            "end_copy": first_copy[1:],
            "has_choice": (copies > 1) & ~plant.machines.shared,
        },
        distance=distance,
        overload_cost=float(plant.overload_hour_cost),
        imbalance_costs=weights * plant.settings.costs.imbalance,
    )
    return workload._replace(docked=docked)


def _assembly_links(
    plant: Plant, order_numbers: Ints, order: Ints, first_operation: Ints
) -> tuple[Ints, Ints, Floats]:
    """Join the last operation of each option of a component to the first of each option of its parent."""
    assemblies, in_shop = plant.assemblies, np.flatnonzero(np.diff(first_operation))
    firsts, lasts = first_operation[in_shop], first_operation[in_shop + 1] - 1
    first_route = offsets(np.bincount(order[in_shop], minlength=order_numbers.max() + 1))
    period, assembly = np.nonzero(assemblies.trips)
    sending, link = members(first_route, order_numbers[period, assemblies.component[assembly]])
    receiving, pair = members(first_route, order_numbers[period, assemblies.parent[assembly]][link])
    return lasts[sending[pair]], firsts[receiving], assemblies.trips[period, assembly][link[pair]]


def indexed(
    order: Columns,
    option: Columns,
    operation: Columns,
    link: Columns,
    machine: Columns,
    distance: Floats,
    overload_cost: float,
    imbalance_costs: Floats,
) -> Workload:
    """Each option names its `order`, each operation its `option`, and each link `one` and the `other`."""
    of_option, of_order, shape = operation.pop("option"), option.pop("order"), machine["capacity"].shape
    imbalance_cost = float(imbalance_costs.mean())
    first_option = offsets(np.bincount(of_order, minlength=len(order["period"])))
    first_operation = offsets(np.bincount(of_option, minlength=len(of_order)))
    lengths, follows = np.diff(first_operation), np.ones(len(of_option), bool)
    follows[first_operation[:-1][lengths > 0]] = False
    owner = np.repeat(of_order.astype(np.int32), lengths)
    ends = np.concatenate([link["one"], link["other"]])
    by_end, first_link = np.argsort(ends, kind="stable"), np.zeros(len(owner) + 1, np.int32)
    np.add.at(first_link, ends + 1, 1)
    np.cumsum(first_link, out=first_link)
    visit = np.repeat(order["period"][of_order] * shape[1], lengths)
    visit += operation["machine"]
    first_visit = offsets(np.bincount(visit, minlength=math.prod(shape)))
    has_options = np.repeat(np.diff(first_option)[of_order] > 1, lengths)
    is_flexible = np.where(has_options, ~follows, machine["has_choice"][operation["machine"]])
    links = records(
        **{name: np.tile(link[name], 2)[by_end] for name in ("intercell", "intracell")},
        other=np.concatenate([link["other"], link["one"]])[by_end],
    )
    return Workload(
        order=records(**order, first_option=first_option[:-1], end_option=first_option[1:]),
        first_order=np.searchsorted(order["period"], np.arange(shape[0] + 1)),
        option=records(**option, first_operation=first_operation[:-1], end_operation=first_operation[1:]),
        operation=records(
            **operation,
            order=owner,
            pinned_cell=np.broadcast_to(NONE, len(owner)),
            first_link=first_link[:-1],
            end_link=first_link[1:],
            follows=follows,
            leads=np.roll(follows, -1),
        ),
        link=links,
        # NumPy sorts narrow integers by radix, which is several times as fast.
        visits=np.argsort(visit.astype(np.min_scalar_type(len(first_visit))), kind="stable").astype(np.int32),
        machine=records(
            **machine,
            first_visit=first_visit[:-1].reshape(shape),
            end_visit=first_visit[1:].reshape(shape),
            **_scales(operation, links, visit, machine, overload_cost, imbalance_cost),
        ),
        flexible=np.flatnonzero(is_flexible).astype(np.int32),
        distance=distance,
        overload_cost=overload_cost,
        imbalance_cost=imbalance_cost,
        imbalance_costs=imbalance_costs,
    )


def _scales(
    operation: Columns,
    link: Records,
    visit: Ints,
    machine: Columns,
    overload_cost: float,
    imbalance_cost: float,
) -> Columns:
    """Return each type's sensitivity, and ramps on which an operation too many costs about a detour."""
    capacity = machine["capacity"]

    def by_type(values: Floats, at: Ints = visit) -> Floats:
        return total_by(at, values, capacity.size).reshape(capacity.shape)

    arriving, linked = (np.maximum(each["intercell"], each["intracell"]) for each in (operation, link))
    handling = by_type(arriving + np.roll(arriving, -1)) + by_type(linked, visit[link["other"]])
    load, is_limited = by_type(operation["hours"]), np.isfinite(capacity)
    imbalance = imbalance_cost * load / np.where(capacity > 0, capacity, np.inf) / 4
    # The mean weighted by hours, since it is the long operations that are hard to fit into a pool.
    grain = by_type(operation["hours"] ** 2) / np.maximum(load, 1e-9)
    widening = overload_cost * load.sum(axis=0) / np.maximum(handling.sum(axis=0) / 2, 1e-9)
    return {
        "sensitivity": handling + 0.1 * overload_cost * load * is_limited + imbalance + machine["queue_cost"],
        "grain": grain,
        "ramp": grain * np.clip(widening, 1, MOST_WIDENING),
        "margin": np.zeros(capacity.shape),
        "oversize": np.zeros(capacity.shape),
    }
