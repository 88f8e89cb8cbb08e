"""A kernel that searches all the ways to group a few machines into cells, and then to place those cells.

Until both its cells have places, a trip between them counts at the least distance, which is 1. So most
groupings are ruled out once, and not once for each way to place them.
"""

from typing import NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats, Ints
from cellplan.cellcore.models.routing.traffic import Traffic
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.compiled import inlined_subroutine, kernel
from cellplan.cellcore.search.copying import copy_into


class Limits(NamedTuple):
    together: Bools  # [machine, machine]
    apart: Bools
    home: Ints  # [machine]: the place where it is fixed, or NONE
    distance: Floats  # [place, place]
    min_size: int
    max_size: int
    min_cells: int
    max_cells: int
    leaves_no_gaps: bool


class Path(NamedTuple):
    """A depth-first search. Its first levels choose each machine's cell, and the next each cell's place."""

    level: Ints  # [1]; -1 when the search is over
    choice: Ints  # [level], or NONE
    size: Ints  # [cell]
    best: Ints  # [level]
    cutoff: Floats  # [1]: only what costs less is wanted


@kernel
def search(traffic: Traffic, limits: Limits, path: Path, margin: float, steps: int) -> None:
    """Go on for that many steps. Each solution lowers the cutoff to its cost, less the share `margin`."""
    level, choice, machines = path.level[0], path.choice, len(limits.home)
    while level >= 0 and steps > 0:
        steps -= 1
        if level < machines and choice[level] != NONE:
            path.size[choice[level]] -= 1
        choice[level] += 1
        cells = 0
        for size in path.size:
            cells += size > 0
        places = cells if limits.leaves_no_gaps else len(limits.distance)
        if choice[level] >= (min(cells + 1, limits.max_cells) if level < machines else places):
            choice[level] = NONE
            level -= 1
            continue
        if level < machines:
            path.size[choice[level]] += 1
            allowed = _may_join(limits, path, level)
        else:
            allowed = _may_place(limits, path, level)
        if not allowed:
            continue
        cost = _least_cost(traffic, limits, path)
        if cost >= path.cutoff[0]:
            continue
        if level < machines or level < machines + cells - 1:
            level += 1
        else:
            path.cutoff[0] = cost * (1 - margin)
            copy_into(path.best, choice)
    path.level[0] = level


@inlined_subroutine
def _may_join(limits: Limits, path: Path, machine: int) -> bool:
    cell, lacking = path.choice[machine], 0
    for other in range(len(path.size)):
        if path.size[other] or other < limits.min_cells:
            lacking += max(0, limits.min_size - path.size[other])
    allowed = path.size[cell] <= limits.max_size and lacking < len(limits.home) - machine
    for other in range(machine):
        allowed &= not (limits.apart if path.choice[other] == cell else limits.together)[machine, other]
    return bool(allowed)


@inlined_subroutine
def _may_place(limits: Limits, path: Path, level: int) -> bool:
    machines, place, allowed = len(limits.home), path.choice[level], True
    for other in range(machines, level):
        allowed &= path.choice[other] != place
    for machine in range(machines):
        if limits.home[machine] != NONE:
            allowed &= (limits.home[machine] == place) == (path.choice[machine] == level - machines)
    return allowed


@inlined_subroutine
def _least_cost(traffic: Traffic, limits: Limits, path: Path) -> float:
    total = traffic.constant
    for flow in range(len(traffic.first_route) - 1):
        cheapest = np.inf
        for route in range(traffic.first_route[flow], traffic.first_route[flow + 1]):
            cost = traffic.base[route]
            for leg in range(traffic.first_leg[route], traffic.first_leg[route + 1]):
                first, second = path.choice[traffic.leg[leg, 0]], path.choice[traffic.leg[leg, 1]]
                cost += _leg_cost(limits, path, first, second, traffic.intracell[leg], traffic.intercell[leg])
            cheapest = min(cheapest, cost)
        total += cheapest
    return total


@inlined_subroutine
def _leg_cost(limits: Limits, path: Path, first: int, second: int, within: float, between: float) -> float:
    """The least that a leg between those cells can cost. The first is chosen before the second."""
    if second == NONE:
        return between if first != NONE and path.size[first] == limits.max_size else min(within, between)
    if first == second:
        return within
    here, there = path.choice[len(limits.home) + first], path.choice[len(limits.home) + second]
    return between if here == NONE or there == NONE else between * float(limits.distance[here, there])
