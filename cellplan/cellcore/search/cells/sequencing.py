"""The order of the machines along each cell's line, for the highest forward flow (Chang 2010, §3.4.2.2).

The copies of a type in a cell are side by side, as one station.
"""

from collections import Counter
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plan.plan import Plan
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.compiled import kernel
from cellplan.cellcore.search.rng import Rng, new_rng, randint
from cellplan.cellcore.search.threads import on_all_cores

ALWAYS_EXACT, EVER_EXACT = 12, 18
"""Stations in a line. Between the two, lines are ordered exactly unless there are too many of them."""
LONGEST_ON_ONE_THREAD = 9
"""Short lines take more time in Python than in kernels, and threads would only wait for each other."""
EXACT_OPERATIONS = 2e9
LOCAL_SEARCH_OPERATIONS = 3e8
MOST_KICKS = 2000
TIE_BREAK = 1e-12


@dataclass(frozen=True, eq=False)
class _Line:
    period: int
    cell: int
    machines: Ints
    flow: Floats  # [station, station], as a share of the line's flow


def order_lines(plant: Plant, plan: Plan) -> Plan:
    """The plan with every copy's `position`. Of equally good lines, a cell keeps the one that it had."""
    placement = plan.placement
    cells: dict[int, list[_Line]] = {}
    by_period = on_all_cores(partial(_lines, plant, plan), range(len(plant.periods)))
    for line in chain.from_iterable(by_period):
        cells.setdefault(line.cell, []).append(line)
    sizes = Counter(len(line.machines) for lines in cells.values() for line in lines)
    exact_up_to = _largest_exact(sizes)
    operations_a_kick = sum(count * size**3 for size, count in sizes.items() if size > exact_up_to)
    kicks = min(MOST_KICKS, int(LOCAL_SEARCH_OPERATIONS / max(1, operations_a_kick)))
    position = np.zeros(placement.cell.shape, np.int64)

    def order_cell(lines: list[_Line]) -> None:
        before = np.empty(0, np.int64)
        for line in lines:
            flow = line.flow + TIE_BREAK * _neighbours(line.machines, before)
            order = best_order(flow) if len(flow) <= exact_up_to else good_order(flow, kicks, new_rng(0))
            before = line.machines[order]
            copies = np.flatnonzero(placement.cell[line.period] == line.cell)
            station = np.argsort(order)[np.searchsorted(line.machines, placement.machine[copies])]
            in_line = copies[np.lexsort((placement.number[copies], station))]
            position[line.period, in_line] = np.arange(len(copies)) + 1

    on_all_cores(order_cell, cells.values(), are_brief=max(sizes, default=0) <= LONGEST_ON_ONE_THREAD)
    return plan.with_placement(replace(placement, position=position))


def _lines(plant: Plant, plan: Plan, period: int) -> list[_Line]:
    view = PeriodView(plant, plan, period)
    done, holds = view.operations, view.copies > 0
    origin = np.flatnonzero(
        (plant.steps.carried[done.step[1:]] > 0)
        & (done.cell[:-1] == done.cell[1:])
        & (done.machine[:-1] != done.machine[1:])
    )
    source, target, cell = done.machine[origin], done.machine[origin + 1], done.cell[origin]
    quantity = plant.demand[period, done.part[origin]] * (holds[source, cell] & holds[target, cell])
    station, longest = np.maximum(np.cumsum(holds, axis=0) - 1, 0), holds.sum(axis=0).max()
    flow = np.zeros((holds.shape[1], longest, longest))
    np.add.at(flow, (cell, station[source, cell], station[target, cell]), quantity)
    lines = []
    for held in np.flatnonzero(holds.any(axis=0)):
        machines = np.flatnonzero(holds[:, held])
        own = flow[held, : len(machines), : len(machines)]
        lines.append(_Line(period, int(held), machines, own / (own.sum() or 1)))
    return lines


def _largest_exact(sizes: Counter[int]) -> int:
    operations = 0
    for size in range(ALWAYS_EXACT + 1, EVER_EXACT + 1):
        operations += sizes[size] * 2**size * size**2
        if operations > EXACT_OPERATIONS:
            return size - 1
    return EVER_EXACT


def _neighbours(machines: Ints, line: Ints) -> Floats:
    """[station, station]: 1 where one follows the other in the earlier `line`."""
    stations = np.nonzero(line[:, None] == machines)[1]
    follows = np.zeros((len(machines), len(machines)))
    follows[stations[:-1], stations[1:]] = 1
    return follows


def best_order(flow: Floats) -> Ints:
    """The heaviest path through all stations, by Held & Karp's (1962) recursion over subsets."""
    # [subset, its first station]. A station outside the subset never wins, so the inner loop needs no test.
    heaviest, order = np.full((1 << len(flow), len(flow)), -np.inf), np.empty(len(flow), np.int64)
    _find_best_order(flow, heaviest, order)
    return order


@kernel
def _find_best_order(flow: Floats, heaviest: Floats, order: Ints) -> None:
    stations = len(flow)
    for first in range(stations):
        heaviest[1 << first, first] = 0.0
    for rest in range(1, 1 << stations):
        for first in range(stations):
            if not rest >> first & 1:
                best = -np.inf
                for following in range(stations):
                    best = max(best, flow[first, following] + heaviest[rest, following])
                heaviest[rest | 1 << first, first] = best
    left = (1 << stations) - 1
    for place in range(stations):
        best = -np.inf
        for station in range(stations):
            weight = (flow[order[place - 1], station] if place else 0.0) + heaviest[left, station]
            if weight > best:
                best, order[place] = weight, station
        left &= ~(1 << order[place])


def good_order(flow: Floats, kicks: int, rng: Rng) -> Ints:
    """A heavy path, by iterated local search. A station with no flow closes it into a ring."""
    ring_flow = np.pad(flow, (1, 0))
    best = np.arange(len(ring_flow))
    heaviest = _climb(ring_flow, best)
    for _ in range(kicks):
        ring = best.copy()
        _kick(ring, rng)
        if (weight := _climb(ring_flow, ring)) >= heaviest:
            best, heaviest = ring, weight
    return best[1:] - 1


@kernel
def _kick(ring: Ints, rng: Rng) -> None:
    for _ in range(2):
        one, other = 1 + randint(rng, len(ring) - 1), 1 + randint(rng, len(ring) - 1)
        ring[one], ring[other] = ring[other], ring[one]


@kernel
def _climb(flow: Floats, ring: Ints) -> float:
    """Exchange two adjacent stretches of the ring while that adds flow; returns the ring's flow."""
    size, improved = len(ring), True
    while improved:
        improved = False
        for start in range(1, size):
            for middle in range(start + 1, size):
                for end in range(middle + 1, size + 1):
                    a, b, c, d = ring[start - 1], ring[start], ring[middle - 1], ring[middle]
                    e, f = ring[end - 1], ring[end if end < size else 0]
                    gain = flow[a, d] + flow[e, b] + flow[c, f] - flow[a, b] - flow[c, d] - flow[e, f]
                    if gain > TIE_BREAK / 10:
                        _reverse(ring, start, middle)
                        _reverse(ring, middle, end)
                        _reverse(ring, start, end)
                        improved = True
    weight = 0.0
    for place in range(1, size):
        weight += flow[ring[place - 1], ring[place]]
    return weight


@kernel
def _reverse(ring: Ints, start: int, end: int) -> None:
    for step in range((end - start) // 2):
        ring[start + step], ring[end - 1 - step] = ring[end - 1 - step], ring[start + step]
