"""The paths through a route: one for each set of rows in force, and each choice among its alternates."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, combinations, islice, product

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Ints, members, offsets
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plant.building.routings import Routings
from cellplan.cellcore.plant.limits import within_line_periods
from cellplan.cellcore.plant.remarks import Remarks

MOST_PATHS = (1024, 256, 64, 16)  # for each route: the highest that keeps within MOST_STEP_PERIODS
MOST_STEP_PERIODS = 2_000_000

Choices = tuple[tuple[int, ...], ...]
"""For each step, the rows that can do it, the main one first."""


@dataclass(frozen=True, eq=False)
class Paths:
    """The paths of one route are consecutive, and the one with the fewest alternates comes first."""

    route: Ints
    holds: Bools  # [period, path]
    first_row: Ints  # [path + 1], in `rows`
    rows: Ints


def paths_of(routings: Routings, machine: Ints, out_of_service: Bools, remarks: Remarks) -> Paths:
    """`machine` is by row, and `out_of_service` is [period, machine]."""
    rows, periods = routings.rows, len(routings.holds)
    route_of_row, alternate = rows["route_id"].to_numpy(), rows["alternate"].to_numpy(bool)
    first_row = offsets(np.bincount(route_of_row, minlength=len(routings.routes)))
    varied = np.unique(route_of_row[alternate | ~routings.force.all(axis=0)])
    plain = np.setdiff1d(np.arange(len(routings.routes)), varied)
    facts, versions = _Rows(alternate.tolist(), rows["rank"].tolist(), machine.tolist()), {}
    for route in varied.tolist():
        own = slice(int(first_row[route]), first_row[route + 1])
        states = routings.force[:, own] * (2 - out_of_service[:, machine[own]])
        versions[route] = _versions(states, routings.holds[:, route], own.start, facts)
    most = _most_paths(versions, periods)
    if cut := [route for route, of in versions.items() if any(_count(choices) > most for choices in of)]:
        remarks.warnings.append(
            f"The alternates of {listed(routings.routes['part'].iloc[cut].unique())} combine in more than "
            f"{most:,} ways. cellplan chooses among those that change the fewest steps, or all of them."
        )
    found = [(route, *path) for route, of in versions.items() for path in _paths(of, most, facts)]
    holds = np.zeros((periods, len(found)), bool)
    for place, (_, _, when) in enumerate(found):
        holds[when, place] = True
    lengths = np.array([len(path) for _, path, _ in found], np.int64)
    chosen = np.fromiter(chain.from_iterable(path for _, path, _ in found), np.int64)
    return Paths(
        route=np.append(plain, np.array([route for route, _, _ in found], np.int64)),
        holds=np.hstack([routings.holds[:, plain], holds]),
        first_row=offsets(np.append(np.diff(first_row)[plain], lengths)),
        rows=np.append(members(first_row, plain)[0], chosen),
    )


@dataclass(frozen=True)
class _Rows:
    alternate: list[bool]
    rank: list[float]
    machine: list[int]

    def choices(self, first: int, states: list[int]) -> Choices:
        """A row's state is 0 if it is not in force, 1 if its machine is out of service, and else 2."""
        steps: list[list[int]] = []
        for row in (row for row, state in enumerate(states, first) if state):
            if steps and self.alternate[row] and self.rank[row] == self.rank[steps[-1][0]]:
                if all(self.machine[row] != self.machine[other] for other in steps[-1]):
                    steps[-1].append(row)
            else:
                steps.append([row])
        return tuple(tuple([row for row in step if states[row - first] == 2] or step[:1]) for step in steps)


def _versions(states: Ints, holds: Bools, first: int, rows: _Rows) -> dict[Choices, list[int]]:
    """Return the periods in which each set of choices holds."""
    alike: dict[bytes, list[int]] = {}
    for period in np.flatnonzero(holds).tolist():
        alike.setdefault(states[period].tobytes(), []).append(period)
    versions: dict[Choices, list[int]] = {}
    for periods in alike.values():
        versions.setdefault(rows.choices(first, states[periods[0]].tolist()), []).extend(periods)
    return versions


def _count(choices: Choices) -> int:
    return math.prod(map(len, choices))


def _most_paths(versions: dict[int, dict[Choices, list[int]]], periods: int) -> int:
    sizes = [(_count(choices), len(choices)) for of in versions.values() for choices in of]
    for most in MOST_PATHS:
        steps = sum(min(count, most) * length for count, length in sizes)
        if steps * periods <= MOST_STEP_PERIODS:
            break
    within_line_periods(steps, periods, "steps of alternate routes")
    return most


def _paths(
    versions: dict[Choices, list[int]], most: int, rows: _Rows
) -> list[tuple[tuple[int, ...], list[int]]]:
    periods_of: dict[tuple[int, ...], list[int]] = {}
    for choices, periods in versions.items():
        for path in product(*choices) if _count(choices) <= most else islice(_simplest_first(choices), most):
            periods_of.setdefault(path, []).extend(periods)
    return sorted(periods_of.items(), key=lambda item: sum(rows.alternate[row] for row in item[0]))


def _simplest_first(choices: Choices) -> Iterator[tuple[int, ...]]:
    """Yield the main path, the path of first alternates, and then those that change one step, two, ..."""
    free = [step for step, rows in enumerate(choices) if len(rows) > 1]
    yield tuple(rows[0] for rows in choices)
    yield tuple(rows[len(rows) > 1] for rows in choices)
    for changed in chain.from_iterable(combinations(free, size) for size in range(1, len(free) + 1)):
        yield from product(*(rows[1:] if step in changed else rows[:1] for step, rows in enumerate(choices)))
