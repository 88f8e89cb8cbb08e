"""An order for a period's moves in which each machine's new place is free when its turn comes."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components
from shapely.geometry.base import BaseGeometry

from cellplan.cellcore.base.arrays import Bools, Floats
from cellplan.cellcore.plant.floor import overlaps
from cellplan.cellcore.plant.settings.floor import TOUCHING


class Lift(NamedTuple):
    """One machine is set down: in its new place, or parked."""

    machine: int
    parks: bool
    place: Floats | None  # None if it must be parked, and the floor has no room for that


def move_order(origins: Floats, targets: Floats, others: Floats, rooms: Sequence[BaseGeometry]) -> list[Lift]:
    """The rectangles are those of the machines that move, with NaN as a new one's origin, and of the others.

    Machines that wait for one another form a ring, and one of them is parked: in the first of the `rooms`
    that has a free spot, as near as can be.
    """
    waits_for = overlaps(targets, origins)
    np.fill_diagonal(waits_for, False)
    standing, pending, lifts = origins.copy(), np.ones(len(targets), bool), []
    while pending.any():
        if (free := pending & ~waits_for.any(axis=1)).any():
            # A parked machine goes first, as that clears its spot.
            is_parked = free & (standing != origins).any(axis=1) & ~np.isnan(origins[:, 0])
            machine = int((is_parked if is_parked.any() else free).argmax())
            lifts.append(Lift(machine, False, targets[machine]))
            pending[machine], standing[machine] = False, np.nan
        else:
            machine = _best_to_park(waits_for, origins)
            standing[machine] = np.nan
            taken = np.vstack([others, targets, standing[~np.isnan(standing[:, 0])]])
            spot = next(_free_spots(origins[machine], taken, rooms), None)
            lifts.append(Lift(machine, True, spot))
            standing[machine] = np.nan if spot is None else spot
        waits_for[:, machine] = False
    return lifts


def _best_to_park(waits_for: Bools, origins: Floats) -> int:
    """In a ring that waits for no other: the machine that most waiting runs through, then the smallest."""
    _, ring = connected_components(waits_for, connection="strong")
    same = ring[:, None] == ring
    held_up = np.isin(ring, ring[(waits_for & ~same).any(axis=1)])
    through = (waits_for & same).sum(axis=0) * (waits_for & same).sum(axis=1) * ~held_up
    return int(np.lexsort(((origins[:, 2:] - origins[:, :2]).prod(axis=1), -through))[0])


def _free_spots(rectangle: Floats, taken: Floats, rooms: Sequence[BaseGeometry]) -> Iterator[Floats]:
    """For each room that has one, the nearest spot. Each obstacle, swept by the machine, bars its corner."""
    size, slack = rectangle[2:] - rectangle[:2], TOUCHING / 4
    left, front = map(float, slack - size)
    corners = shapely.get_coordinates(shapely.box(left, front, -slack, -slack))[:4]
    for room in (room for room in rooms if not room.is_empty):
        barred = shapely.union_all(shapely.box(*(taken[:, :2] - size + slack).T, *(taken[:, 2:] - slack).T))
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(room))]
        walls = np.vstack([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])
        swept = shapely.convex_hull(shapely.multipoints((walls[:, :, None] + corners).reshape(-1, 8, 2)))
        # The centre is in the room, and no wall crosses the machine.
        inside = shapely.transform(room, lambda points: points - size / 2)
        free = inside - barred - shapely.union_all(swept)
        if not free.is_empty:
            corner = shapely.get_coordinates(shapely.shortest_line(free, shapely.Point(rectangle[:2])))[0]
            yield np.concatenate([corner, corner + size]).round(5) + 0.0
