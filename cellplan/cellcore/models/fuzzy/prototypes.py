"""Fuzzy C-means with binary prototypes on Jaccard distance (Padayachee & Bright 2016, §3).

A prototype is a set of machines: [family, machine].
"""

from typing import NamedTuple, Self

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats, Ints
from cellplan.cellcore.search.annealing import Epoch, accepts, run_sweeps
from cellplan.cellcore.search.compiled import (
    allocating_kernel,
    inlined_subroutine,
    kernel,
    merged_subroutine,
    subroutine,
)
from cellplan.cellcore.search.copying import copy_into
from cellplan.cellcore.search.rng import Rng, randint, uniform

MOVES_A_SWEEP = 16
JUMPS, TRADES = 0.15, 0.3


class Patterns(NamedTuple):
    """The distinct sets of machines that parts use."""

    uses: Bools  # [pattern, machine]
    weight: Floats  # [pattern]: its parts
    size: Ints  # [pattern]: its machines
    first_user: Ints  # [machine + 1]
    user: Ints  # the patterns that use the machine
    fuzziness: float


def memberships(patterns: Patterns, prototypes: Bools) -> Floats:
    """[pattern, family], by equation 5. A part that equals a prototype belongs to it wholly."""
    near = closeness(patterns, prototypes).T
    exact = np.isinf(near)
    equal = exact.any(axis=1)
    near[equal] = exact[equal]
    near /= near.sum(axis=1, keepdims=True)
    return np.asarray(near)


@allocating_kernel
def closeness(patterns: Patterns, prototypes: Bools) -> Floats:
    """[family, pattern]: the distance to the power of -1 / (m - 1)."""
    near = np.empty((len(prototypes), len(patterns.size)))
    for family in range(len(prototypes)):
        _measure(patterns, prototypes[family], near[family])
    return near


@allocating_kernel
def fuzzy_objective(patterns: Patterns, prototypes: Bools) -> float:
    near, others = closeness(patterns, prototypes), np.empty(len(patterns.size))
    _add_others(near, 0, others)
    return _objective(patterns, near[0], others)


@subroutine
def _measure(patterns: Patterns, prototype: Bools, near: Floats) -> None:
    size = 0
    near[:] = 0.0
    for machine in range(len(prototype)):
        if prototype[machine]:
            size += 1
            for index in range(patterns.first_user[machine], patterns.first_user[machine + 1]):
                near[patterns.user[index]] += 1
    for pattern in range(len(near)):
        either = max(1.0, size + patterns.size[pattern] - near[pattern])
        near[pattern] = _power(either / (either - near[pattern]), 1 / (patterns.fuzziness - 1))


@inlined_subroutine
def _power(base: float, exponent: float) -> float:
    return base if exponent == 1 else base**exponent


@subroutine
def _add_others(near: Floats, family: int, others: Floats) -> None:
    others[:] = 0.0
    for other in range(len(near)):
        for pattern in range(0 if other == family else len(others)):
            others[pattern] += near[other, pattern]


@subroutine
def _objective(patterns: Patterns, near: Floats, others: Floats) -> float:
    """Equation 1, which with equation 5 needs no memberships."""
    total = 0.0
    for pattern in range(len(near)):
        total += patterns.weight[pattern] / _power(near[pattern] + others[pattern], patterns.fuzziness - 1)
    return total


@subroutine
def _vary(patterns: Patterns, prototype: Bools, trial: Bools, rng: Rng) -> None:
    """Jump to a part's machines; or flip a machine, or trade one for another of a part that uses it."""
    kind, pattern = uniform(rng), randint(rng, len(patterns.size))
    for machine in range(len(trial)):
        trial[machine] = patterns.uses[pattern, machine] if kind < JUMPS else prototype[machine]
    if kind < JUMPS:
        return
    held = _any_of(prototype, rng)
    users = patterns.first_user[held + 1] - patterns.first_user[held]
    if users and uniform(rng) < 0.75:
        pattern = patterns.user[patterns.first_user[held] + randint(rng, users)]
    flipped = _any_of(patterns.uses[pattern], rng)
    trial[flipped] = not trial[flipped]
    if kind > 1 - TRADES:
        trial[held] = False


@subroutine
def _any_of(machines: Bools, rng: Rng) -> int:
    chosen = seen = 0
    for machine in range(len(machines)):
        if machines[machine]:
            seen += 1
            if randint(rng, seen) == 0:
                chosen = machine
    return chosen


class Annealer(NamedTuple):
    patterns: Patterns
    prototypes: Bools
    near: Floats  # [family, pattern]: their `closeness`
    best: Bools
    best_cost: Floats  # [1]
    trial: Bools  # [machine], scratch
    scratch: Floats  # [2, pattern]
    rng: Rng

    @classmethod
    def of(cls, patterns: Patterns, prototypes: Bools, rng: Rng) -> Self:
        near, cost = closeness(patterns, prototypes), np.array([fuzzy_objective(patterns, prototypes)])
        trial, scratch = prototypes[0].copy(), np.empty((2, near.shape[1]))
        return cls(patterns, prototypes, near, prototypes.copy(), cost, trial, scratch, rng)


@kernel
def run_epoch(annealer: Annealer, epoch: Epoch) -> int:
    return run_sweeps(_sweep, annealer, epoch)


@merged_subroutine
def _sweep(annealer: Annealer, temperature: float) -> int:
    """Vary one prototype. The temperature is a share of one family's part of the objective."""
    patterns, prototypes, near, best, best_cost, trial, scratch, rng = annealer
    family, others, trial_near = randint(rng, len(prototypes)), scratch[0], scratch[1]
    _add_others(near, family, others)
    cost = _objective(patterns, near[family], others)
    for _ in range(MOVES_A_SWEEP):
        _vary(patterns, prototypes[family], trial, rng)
        _measure(patterns, trial, trial_near)
        trial_cost = _objective(patterns, trial_near, others)
        if accepts(rng, trial_cost - cost, temperature * cost / len(prototypes)):
            cost = trial_cost
            copy_into(prototypes[family], trial)
            if cost < best_cost[0]:
                best_cost[0] = cost
                copy_into(best, prototypes)
    _measure(patterns, prototypes[family], near[family])
    return MOVES_A_SWEEP
