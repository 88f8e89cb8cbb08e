"""The cost of jobs that wait, in a form that depends on each pool's load alone, so that a search can use it.

It is the steady queue of the pool, with the variabilities of its type. docs/flow-time.md gives the method.
"""

import numpy as np

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plan.measures.queues.visits import PoolWork, Visits
from cellplan.cellcore.plan.measures.queues.waiting import chance_of_waiting
from cellplan.cellcore.plan.plan import routed_steps
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.plant.working_time import has_queues, shop_hours, variability

STEEPEST_AT = 0.95
STEEPEST = 1 / (1 - STEEPEST_AT) ** 2
"""Above that utilisation the queue grows in a straight line, so that a full pool has a finite cost."""


def queue_costs(plant: Plant, period: int) -> Floats:
    """[machine]: the period's cost of each job in the mean queue of a pool with random times."""
    rate, capacity = plant.settings.costs.waiting_hour, plant.machines.capacity_hours[period]
    if not rate or not has_queues(plant):
        return np.zeros(len(capacity))
    steps, _ = routed_steps(plant, plant.first_routes[period])
    work = PoolWork.of(plant, Visits.of(plant, period, steps), plant.steps.machine[steps], len(capacity))
    smoothing = np.where(work.jobs > 0, work.smoothing, 1)
    both = variability(plant, "arrival_variability") * smoothing + work.process_variability
    jobs_a_turn = np.where(work.hours > 0, work.jobs * work.turn_hours / np.maximum(work.hours, 1e-12), 1)
    is_limited = np.isfinite(capacity) & (capacity > 0)
    return np.asarray(rate * shop_hours(plant)[period] * jobs_a_turn * both / 2 * is_limited)


def waiting_cost(view: PeriodView) -> float:
    costs = queue_costs(view.plant, view.period)
    machine, cell = np.nonzero(view.copies * (costs > 0)[:, None])
    utilisation = view.load_hours[machine, cell] / view.capacity_hours[machine, cell]
    steady = np.minimum(utilisation, STEEPEST_AT)
    queue = chance_of_waiting(view.copies[machine, cell], steady) * steady / (1 - steady)
    return float(costs[machine] @ (queue + STEEPEST * (utilisation - steady)))
