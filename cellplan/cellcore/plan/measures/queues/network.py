"""How variability spreads from pool to pool, after Whitt (1983), The queueing network analyzer."""

from typing import NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints, total_by
from cellplan.cellcore.plan.measures.queues.visits import PoolWork

MOST_ROUNDS, SETTLED = 500, 1e-9


class Streams(NamedTuple):
    """The jobs that go straight from one pool to another. A pool's other jobs come from outside."""

    origin: Ints
    target: Ints
    jobs: Floats


def arrival_variability(
    work: PoolWork, copies: Ints, utilisation: Floats, streams: Streams, of_new_jobs: float
) -> Floats:
    """[pool]: solve the equations for departures, their splitting and their merging, by iteration."""
    pools, jobs = len(copies), np.maximum(work.jobs, 1)
    pairs, pair = np.unique(streams.origin * pools + streams.target, return_inverse=True)
    (origin, target), flow = np.divmod(pairs, max(pools, 1)), total_by(pair, streams.jobs, len(pairs))
    of_departures, of_arrivals = flow / jobs[origin], flow / jobs[target]
    new = 1 - total_by(target, of_arrivals, pools)
    # Many thin streams merge into a nearly random one, unless the pool is so busy that it averages them.
    stream_count = 1 / (new**2 + total_by(target, of_arrivals**2, pools))
    weight = 1 / (1 + 4 * (1 - utilisation) ** 2 * (stream_count - 1))
    from_process = utilisation**2 * (np.maximum(work.process_variability, 0.2) - 1) / np.sqrt(copies)

    excess = np.zeros(pools)  # over 1, the variability of random arrivals
    for _ in range(MOST_ROUNDS):
        departing = (1 - utilisation**2) * excess + from_process
        passed_on = total_by(target, of_arrivals * of_departures * departing[origin], pools)
        before, excess = excess, weight * (new * (of_new_jobs - 1) + passed_on)
        if np.abs(excess - before).max(initial=0) < SETTLED:
            break
    return np.maximum(1 + excess, 0)
