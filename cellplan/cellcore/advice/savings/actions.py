"""A plan's moves and purchases in the groups that are costed as one, and the plan without each."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.plan.measures.changes import Changes
from cellplan.cellcore.plan.plan import NONE, Placement, has_positions, period_footprints
from cellplan.cellcore.plant.floor import footprints, outline, overlaps
from cellplan.cellcore.plant.groups import merge_overlapping
from cellplan.cellcore.plant.plant import Plant


@dataclass(frozen=True, eq=False)
class ActionGroup:
    period: int
    copies: Ints


def action_groups(plant: Plant, placement: Placement, changed: Sequence[Changes]) -> Iterator[ActionGroup]:
    """`changed` has an entry for every period."""
    for period, change in enumerate(changed):
        on_floor = has_positions(plant, placement)
        moves = _chains(plant, placement, period, change) if on_floor else _swaps(placement, period, change)
        for copies in (*moves, *([copy] for copy in np.flatnonzero(change.bought))):
            yield ActionGroup(period, np.array(copies))


def _swaps(placement: Placement, period: int, change: Changes) -> list[list[int]]:
    """A move and one that goes the opposite way are a pair; the others stand alone."""
    groups: list[list[int]] = []
    unpaired: dict[tuple[str, str], list[list[int]]] = defaultdict(list)
    for copy in np.flatnonzero(change.moved).tolist():
        origin, target = change.from_cell[copy], placement.cell_names[placement.cell[period, copy]]
        if unpaired[target, origin]:
            unpaired[target, origin].pop(0).append(copy)
        else:
            groups.append([copy])
            unpaired[origin, target].append(groups[-1])
    return groups


def _chains(plant: Plant, placement: Placement, period: int, change: Changes) -> list[list[int]]:
    """Machines that take one another's places."""
    moved = np.flatnonzero(change.moved)
    left = footprints(plant, placement.machine, change.from_x, change.from_y, change.from_rotation)[moved]
    taken = period_footprints(plant, placement, period)[moved]
    takers = (moved[row].tolist() for row in overlaps(left, taken))
    links = tuple((copy, *others) for copy, others in zip(moved.tolist(), takers, strict=True))
    return sorted(map(sorted, merge_overlapping(links)))


def without(
    plant: Plant, placement: Placement, changed: Sequence[Changes], group: ActionGroup
) -> tuple[Placement, range]:
    """Return the placement without the group, and the periods that differ.

    Each copy stays where it was until its next move, or is never bought.
    """
    x, y = (None if axis is None else axis.copy() for axis in (placement.x, placement.y))
    rotation = np.array([placement.rotation_in(period) for period in range(len(placement.cell))])
    cell, change, last = placement.cell.copy(), changed[group.period], group.period
    left = (name for name in change.from_cell[group.copies] if name is not None)
    # The plan may close a cell of today's, and then need not know its name.
    placement = replace(placement, cell_names=tuple(dict.fromkeys([*placement.cell_names, *left])))
    for copy in group.copies:
        for period in range(group.period, len(changed)):
            if period > group.period and changed[period].moved[copy] and not change.bought[copy]:
                break
            last = max(last, period)
            cell[period, copy] = _cell_if_left(plant, placement, period, change, copy)
            if x is not None and y is not None:
                x[period, copy], y[period, copy] = change.from_x[copy], change.from_y[copy]
                rotation[period, copy] = change.from_rotation[copy]
    undone = replace(placement, cell=cell, position=None, x=x, y=y, rotation=rotation)
    return undone, range(group.period, last + 1)


def _cell_if_left(plant: Plant, placement: Placement, period: int, change: Changes, copy: int) -> int:
    if change.bought[copy]:
        return NONE
    cells, old = placement.cell[period], placement.cell_names.index(change.from_cell[copy])
    if not has_positions(plant, placement) or not placement.real_cells[cells[copy]]:
        return old
    # On a floor it belongs to whichever cell now covers its old position.
    footprint = footprints(plant, placement.machine, change.from_x, change.from_y, change.from_rotation)[
        [copy]
    ]
    planned = period_footprints(plant, placement, period)
    for cell in dict.fromkeys([old, *np.flatnonzero(placement.real_cells).tolist()]):
        if (cells == cell).any() and overlaps(footprint, outline(planned[cells == cell])[None]):
            return cell
    return old
