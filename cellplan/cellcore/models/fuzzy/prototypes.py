"""Fuzzy C-means with binary prototypes on Jaccard distance (Padayachee & Bright 2016, §3).

A prototype is a set of machines: [family, machine].
"""

from typing import NamedTuple

import numpy as np

from cellplan.cellcore.arrays import Bools, Floats, Ints
from cellplan.cellcore.search.chance import Stream, below, uniform
from cellplan.cellcore.search.compiled import allocating_kernel, inlined_subroutine, subroutine
from cellplan.cellcore.search.restarts import Schedule, accepts

MOVES_A_VISIT = 16
"""Moves tried on one prototype before the next has its turn."""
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
    near = np.where(exact.any(axis=1, keepdims=True), exact, near)
    return np.asarray(near / near.sum(axis=1, keepdims=True))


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
    for pattern in range(len(near)):
        near[pattern] = 0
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
    for pattern in range(len(others)):
        others[pattern] = 0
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
def _vary(patterns: Patterns, prototype: Bools, trial: Bools, stream: Stream) -> None:
    """Jump to a part's machines; or flip a machine, or trade one for another of a part that uses it."""
    kind, pattern = uniform(stream), below(stream, len(patterns.size))
    for machine in range(len(trial)):
        trial[machine] = patterns.uses[pattern, machine] if kind < JUMPS else prototype[machine]
    if kind < JUMPS:
        return
    held = _any_of(prototype, stream)
    users = patterns.first_user[held + 1] - patterns.first_user[held]
    if users and uniform(stream) < 0.75:
        pattern = patterns.user[patterns.first_user[held] + below(stream, users)]
    flipped = _any_of(patterns.uses[pattern], stream)
    trial[flipped] = not trial[flipped]
    if kind > 1 - TRADES:
        trial[held] = False


@subroutine
def _any_of(machines: Bools, stream: Stream) -> int:
    chosen = seen = 0
    for machine in range(len(machines)):
        if machines[machine]:
            seen += 1
            if below(stream, seen) == 0:
                chosen = machine
    return chosen


@allocating_kernel
def anneal(patterns: Patterns, prototypes: Bools, best: Bools, stream: Stream, schedule: Schedule) -> None:
    """Keeps in `best` any better prototypes. Temperatures are shares of a family's part of the objective."""
    temperature, factor, moves = schedule
    near, least = closeness(patterns, prototypes), fuzzy_objective(patterns, best)
    others, trial_near, trial = np.empty(near.shape[1]), np.empty(near.shape[1]), prototypes[0].copy()
    for _ in range(0, moves, MOVES_A_VISIT):
        family = below(stream, len(prototypes))
        _add_others(near, family, others)
        cost = _objective(patterns, near[family], others)
        for _ in range(MOVES_A_VISIT):
            temperature *= factor
            _vary(patterns, prototypes[family], trial, stream)
            _measure(patterns, trial, trial_near)
            trial_cost = _objective(patterns, trial_near, others)
            if accepts(stream, trial_cost - cost, temperature * cost / len(prototypes)):
                cost = trial_cost
                _copy(trial, prototypes[family])
                if cost < least:
                    least = cost
                    for each in range(len(best)):
                        _copy(prototypes[each], best[each])
        _measure(patterns, prototypes[family], near[family])


@subroutine
def _copy(source: Bools, target: Bools) -> None:
    for machine in range(len(source)):
        target[machine] = source[machine]
