"""A much smaller problem for choosing one layout: the horizon as one period, with like orders merged.

Its costs rank layouts about as the true costs do. They leave out trips to shared machines, which no layout
changes.
"""

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats, Ints, members, offsets, owners, total_by
from cellplan.cellcore.models.integrated.equipment import Equipment
from cellplan.cellcore.models.integrated.problem import Problem
from cellplan.cellcore.models.integrated.workload import Workload, indexed

LARGEST_MERGE = 0.12
"""The share of a copy's hours up to which orders are merged. Larger ones could not be spread over cells."""
MARGIN = 0.35
"""A pool starts to cost this many standard deviations of its load below its capacity."""
RAMP = 0.7
"""The cost of an hour then rises by about that of a trip elsewhere, for each this many deviations."""


def coarsened(problem: Problem) -> Problem:
    fine, equipment = problem.workload, problem.equipment
    shared = np.zeros(fine.machine.shape[1], bool)
    shared[equipment.copy["machine"]] = equipment.copy["shared"]
    workload, load = softened(_merged(fine, shared & problem.cells_are_alike), fine), _load(fine)
    workload = workload._replace(penalty=fine.penalty * len(load), least_share=fine.least_share)
    workload.machine["oversize"] = _oversize(equipment, fine, load)
    copy = equipment.copy.copy()
    copy["purchase_cost"] -= _unseen_relief(equipment, fine, workload, load)
    return Problem(
        workload, equipment._replace(copy=copy, move_cost=equipment.move_cost[:1], stage=np.array([[0, 1]]))
    )


def _load(workload: Workload) -> Floats:
    """[period, machine], with each order spread evenly over its routes."""
    operation = workload.operation
    order = workload.order[workload.operation["order"]]
    shape = workload.machine.shape
    visit = order["period"] * shape[1] + operation["machine"]
    hours = operation["hours"] / (order["end_option"] - order["first_option"])
    return total_by(visit, hours, workload.machine.size).reshape(shape)


def softened(workload: Workload, fine: Workload) -> Workload:
    """A pool that is nearly full on average overflows in some periods, and sends work to other cells."""
    load = _load(fine)
    machine, capacity = workload.machine[0], np.nan_to_num(fine.machine["capacity"], posinf=0)
    variance = load.var(axis=0) * capacity.mean(axis=0) / np.maximum(load.mean(axis=0), 1e-9)
    widening = np.maximum(machine["ramp"] / np.maximum(machine["grain"], 1e-9), 1)
    deviation = np.maximum(len(load) * np.sqrt(variance), machine["grain"])
    machine["ramp"], machine["margin"] = RAMP * widening * deviation, MARGIN * deviation
    return workload._replace(softness=1.0)


def _oversize(equipment: Equipment, fine: Workload, load: Floats) -> Floats:
    """[machine]: the share of the load that is overload on a lone copy, because lots are not split.

    The overload that the type would have in one pool is left out.
    """
    operation, order = fine.operation, fine.order[fine.operation["order"]]
    visit, capacity = order["period"] * load.shape[1] + operation["machine"], fine.machine["capacity"]
    beyond = np.maximum(operation["hours"] - capacity.ravel()[visit], 0)
    alone = total_by(visit, beyond / (order["end_option"] - order["first_option"]), load.size)
    owned = np.maximum(total_by(equipment.copy["machine"], equipment.copy["owned"], load.shape[1]), 1)
    avoidable = alone.reshape(load.shape) - np.maximum(load - owned * capacity, 0)
    return np.asarray(np.maximum(avoidable, 0).sum(axis=0) / np.maximum(load.sum(axis=0), 1e-9))


def _unseen_relief(equipment: Equipment, fine: Workload, coarse: Workload, load: Floats) -> Floats:
    """[copy]: the overload that a purchase saves in the peaks, beyond what the coarse problem sees of it."""
    copy = equipment.copy
    machine, copies = copy["machine"], np.arange(len(copy)) - copy["first_copy"]
    row, capacity = coarse.machine[0, machine], np.minimum(fine.machine["capacity"][:, machine], 1e12)

    def unseen(copies: Ints) -> Floats:
        excess = load[:, machine] - copies * capacity
        soft, ramp = np.maximum(excess.sum(axis=0) + row["margin"], 0), row["ramp"] + 1e-9
        seen = np.where(soft >= ramp, soft - ramp / 2, soft**2 / (2 * ramp))
        return np.asarray((np.maximum(excess, 0).sum(axis=0) - seen) * (copies > 0))

    relief = fine.overload_cost * (unseen(np.maximum(copies, 1)) - unseen(copies + 1))
    return np.asarray(relief * ~copy["owned"])


def _merged(workload: Workload, shared: Bools) -> Workload:
    operation, option, order = workload.operation, workload.option, workload.order
    capacity = workload.machine["capacity"].sum(axis=0, keepdims=True)

    # A piece is an order, or the part of an order with one route that lies between two shared machines.
    owner, is_shared = operation["order"], shared[operation["machine"]]
    one_route = (order["end_option"] - order["first_option"] == 1)[owner]
    cut = one_route & operation["follows"] & (is_shared | np.roll(is_shared, 1))
    starts = np.flatnonzero((np.diff(owner, prepend=-1) > 0) | cut)
    first_operation = np.append(starts, len(operation))
    piece = owners(first_operation)
    place, opens_route = np.arange(len(operation)) - starts[piece], cut | ~operation["follows"]

    share = operation["hours"] / np.maximum(capacity[0, operation["machine"]], 1e-9)
    has_choice = workload.machine["has_choice"][0, operation["machine"]] | ~one_route
    size = np.maximum.reduceat(share * has_choice, starts)
    signature = _signatures(2 * operation["machine"] + opens_route, place, starts)
    group, model = _groups(signature, size, np.add.reduceat(operation["intercell"] * ~cut, starts))

    kept, kept_group = members(first_operation, model)
    merged = offsets(np.diff(first_operation)[model])[group[piece]] + place
    kept_option, options = np.cumsum(opens_route[kept]) - 1, np.flatnonzero(opens_route[kept])
    cost = total_by(option["first_operation"], option["cost"], len(operation) + 1)[:-1]
    link, rates = workload.link, ("intercell", "intracell")
    one, other = merged[owners(np.append(operation["first_link"], len(link)))], merged[link["other"]]
    pairs, pair = np.unique(np.stack([one, other])[:, one < other], axis=1, return_inverse=True)
    return indexed(
        order={"period": np.zeros(len(model), int), "part": order["part"][owner[starts[model]]]},
        option={
            "cost": total_by(kept_option[merged], cost, len(options)),
            "route": np.zeros(len(options), int),
            "order": kept_group[options],
        },
        operation=dict(
            hours=total_by(merged, operation["hours"], len(kept)),
            **{name: total_by(merged, operation[name] * ~cut, len(kept)) for name in rates},
            machine=operation["machine"][kept],
            option=kept_option,
        ),
        link=dict(
            one=pairs[0],
            other=pairs[1],
            **{name: total_by(pair, link[name][one < other], pairs.shape[1]) for name in rates},
        ),
        machine=dict(
            capacity=capacity,
            queue_cost=workload.machine["queue_cost"].sum(axis=0, keepdims=True),
            **{name: workload.machine[name][0] for name in ("first_copy", "end_copy", "has_choice")},
        ),
        distance=workload.distance,
        overload_cost=workload.overload_cost,
        imbalance_costs=workload.imbalance_costs.sum(keepdims=True),
    )


def _signatures(symbol: Ints, place: Ints, starts: Ints) -> Ints:
    """Return a 64-bit hash of each run of symbols."""
    rng = np.random.default_rng(0)
    of_symbol, of_place = (rng.integers(2**62, size=each.max() + 1) * 2 + 1 for each in (symbol, place))
    return np.asarray(np.add.reduceat(of_symbol[symbol] * of_place[place], starts))


def _groups(signature: Ints, size: Floats, handling: Floats) -> tuple[Ints, Ints]:
    """Return each piece's group, and one piece of each group. Like handling an hour goes together."""
    ranked = np.lexsort((size / np.maximum(handling, 1e-9), signature))
    is_new = np.diff(signature[ranked], prepend=signature[ranked[0]] - 1) != 0
    filled = np.cumsum(np.minimum(size[ranked], 1)) - np.minimum(size[ranked], 1)
    filled -= np.maximum.accumulate(filled * is_new)
    is_new |= np.diff(filled // LARGEST_MERGE, prepend=0) != 0
    group = np.empty(len(ranked), np.int64)
    group[ranked] = np.cumsum(is_new) - 1
    return group, ranked[is_new]
