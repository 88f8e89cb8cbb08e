"""A kernel that searches all the ways to group a few machines into cells, and then to place those cells.

Until both its cells have places, a trip between them counts at the least distance, which is 1. So most
groupings are ruled out once, and not once for each way to place them.
"""

from typing import NamedTuple

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.compiled import inlined_subroutine, kernel

TOGETHER, APART = 1, -1


class Links(NamedTuple):
    first_route: Ints  # [part + 1]
    sure_cost: Floats  # [route]: what no grouping changes
    first_link: Ints  # [route + 1]
    earlier: Ints  # [link]: of its two machines, the one that gets a cell first
    later: Ints
    within: Floats  # [link]
    between: Floats


class Limits(NamedTuple):
    tie: Ints  # [machine, machine]
    home: Ints  # [machine]: the place where it must stand, or NONE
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
def search(links: Links, limits: Limits, path: Path, margin: float, steps: int) -> None:
    """Go on for that many steps. Each find lowers the cutoff to its own cost, less a share of `margin`."""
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
            allowed = _may_stand(limits, path, level)
        if not allowed:
            continue
        cost = _least_cost(links, limits, path)
        if cost >= path.cutoff[0]:
            continue
        if level < machines or level < machines + cells - 1:
            level += 1
        else:
            path.cutoff[0] = cost * (1 - margin)
            for each in range(len(choice)):
                path.best[each] = choice[each]
    path.level[0] = level


@inlined_subroutine
def _may_join(limits: Limits, path: Path, machine: int) -> bool:
    cell, lacking = path.choice[machine], 0
    for other in range(len(path.size)):
        if path.size[other] or other < limits.min_cells:
            lacking += max(0, limits.min_size - path.size[other])
    allowed = path.size[cell] <= limits.max_size and lacking < len(limits.home) - machine
    for other in range(machine):
        allowed &= limits.tie[machine, other] != (APART if path.choice[other] == cell else TOGETHER)
    return bool(allowed)


@inlined_subroutine
def _may_stand(limits: Limits, path: Path, level: int) -> bool:
    machines, place, allowed = len(limits.home), path.choice[level], True
    for other in range(machines, level):
        allowed &= path.choice[other] != place
    for machine in range(machines):
        if limits.home[machine] != NONE:
            allowed &= (limits.home[machine] == place) == (path.choice[machine] == level - machines)
    return allowed


@inlined_subroutine
def _least_cost(links: Links, limits: Limits, path: Path) -> float:
    total = 0.0
    for part in range(len(links.first_route) - 1):
        cheapest = path.cutoff[0]
        for route in range(links.first_route[part], links.first_route[part + 1]):
            cost = links.sure_cost[route]
            for link in range(links.first_link[route], links.first_link[route + 1]):
                cost += _link_cost(links, limits, path, link)
            cheapest = min(cheapest, cost)
        total += cheapest
    return total


@inlined_subroutine
def _link_cost(links: Links, limits: Limits, path: Path, link: int) -> float:
    first, second = path.choice[links.earlier[link]], path.choice[links.later[link]]
    within, between = float(links.within[link]), float(links.between[link])
    if second == NONE:
        return between if first != NONE and path.size[first] == limits.max_size else min(within, between)
    if first == second:
        return within
    here, there = path.choice[len(limits.home) + first], path.choice[len(limits.home) + second]
    return between if here == NONE or there == NONE else between * float(limits.distance[here, there])
