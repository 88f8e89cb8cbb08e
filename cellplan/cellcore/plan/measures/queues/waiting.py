"""The wait at a pool: once its queue is steady, and while the queue follows a change of load."""

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.plan.measures.queues.visits import PoolWork

STEPS_A_PERIOD = 32
GROWING_PACE = 2 / np.pi
"""The fluid equation lets a queue grow too fast. At this pace, a full pool's grows as in Brownian motion."""
ABOUT_STEADY = 0.05
"""A period's mean wait that is within this share of the steady wait counts as that."""


def chance_of_waiting(copies: Ints, utilisation: Floats) -> Floats:
    """Erlang's delay formula, by the recursion of his loss formula."""
    offered, loss = copies * utilisation, np.ones(len(copies))
    for count in range(1, copies.max(initial=0) + 1):
        loss = np.where(count <= copies, offered * loss / (count + offered * loss), loss)
    return np.asarray(loss / (1 - utilisation * (1 - loss)))


def wait_scale(work: PoolWork, copies: Ints, utilisation: Floats, arrival_variability: Floats) -> Floats:
    """Return the hours that, times u / (1 - u), give the steady wait at a utilisation of u.

    That is the wait of a pool with random times, scaled by the mean of its two variabilities, with the
    correction of Krämer & Langenbach-Belz (1976) for arrivals that are more even than random.
    """
    arrival, busy = arrival_variability * work.smoothing, np.maximum(utilisation, 1e-12)
    both = arrival + work.process_variability
    evenness = 2 * (1 - busy) * np.maximum(1 - arrival, 0) ** 2 / (3 * busy * np.maximum(both, 1e-12))
    random = work.turn_hours * chance_of_waiting(copies, busy) / (copies * busy)
    return np.asarray(random * both / 2 * np.exp(-evenness))


def steady_wait(scale: Floats, utilisation: Floats) -> Floats:
    """NaN for a full pool."""
    return np.asarray(scale * utilisation / np.where(utilisation < 1, 1 - utilisation, np.nan))


def waits_during(scale: Floats, utilisation: Floats, start: Floats, hours: float) -> tuple[Floats, Floats]:
    """Return a period's mean wait and its last, for a utilisation of at most 1.

    Work arrives at the period's rate, and leaves at the rate for which the present wait would be steady:
    the pointwise stationary fluid flow approximation, in implicit steps.
    """
    steady, wait, mean = steady_wait(scale, utilisation), start, np.zeros(len(start))
    step = np.where(start > steady, 1, GROWING_PACE) * hours / STEPS_A_PERIOD
    for _ in range(STEPS_A_PERIOD):
        present = wait + step * utilisation
        left = present - step - scale
        wait = (left + np.sqrt(left**2 + 4 * scale * present)) / 2
        mean += wait / STEPS_A_PERIOD
    return np.where(np.abs(mean - steady) <= ABOUT_STEADY * steady, steady, mean), wait
