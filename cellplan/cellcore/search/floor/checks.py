"""Floors that no search could lay out, and layout tables that cannot be true."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.base.errors import MOST_FAULTS_OF_A_KIND, Fault
from cellplan.cellcore.base.text import counted, figure, listed
from cellplan.cellcore.plan.floor_rules import clashes, copy_names, sides
from cellplan.cellcore.plant.floor import (
    blocked_areas,
    covered_area,
    floor_size,
    footprints,
    hall_features,
    is_crosswise,
    machine_sizes,
    overlaps,
)
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.plant.settings.floor import TOUCHING

LAYOUT_TABLE = "the layout table"
STRETCHING_RATIO = 4


def check_floor(plant: Plant, copies: Ints) -> Iterator[Fault]:
    """`copies` is how many of each machine must be placed on the floor."""
    yield from _too_small(plant, copies)
    yield from _todays_positions(plant)


def beyond_the_method(plant: Plant) -> Iterator[Fault]:
    """What only the default search honours on a floor. A plan can be scored there by any method."""
    method = plant.settings.search.method
    if method in ("exact", "genetic") and (features := hall_features(plant)):
        yield Fault(
            f"the {method} method cannot honour {listed(features, len(features))}. Use the method auto."
        )
    elif method == "exact" and plant.settings.floor.given and plant.hall.has_slants:
        yield Fault("the exact method needs walls and blocked areas that run along x and y.")


def floor_notices(plant: Plant) -> Iterator[str]:
    if plant.rules.rows is not None:
        yield "cells.rows has no effect on a floor, where distances come from the machines' positions."
    floor, parts = plant.settings.floor, plant.parts
    if hall_features(plant) and not floor.drawing:
        counts = {
            "blocked area": floor.blocked,
            "aisle": floor.aisles,
            "dock": floor.docks,
            "zone": floor.zones,
        }
        has = [counted(len(each), name) for name, each in counts.items() if each]
        has += [f"aisles {floor.aisle_width:g} wide that cellplan leaves"] if floor.leaves_aisles else []
        yield f"The floor is {sides(floor_size(plant))}" + (f", with {listed(has, 5)}." if has else ".")
    if floor.docks and parts.intercell_cost.mean() > STRETCHING_RATIO * parts.intracell_cost.mean():
        yield (
            "Trips to the docks cost the intercell rate for each unit of length. The intracell rate is far "
            "lower, so cells may be stretched towards the docks. Check costs.intercell and costs.intracell."
        )
    if outside := len(plant.settings.floor.blocked) - len(plant.hall.obstacles):
        yield f"floor.blocked has {counted(outside, 'area')} beyond the {sides(floor_size(plant))} floor."


def _too_small(plant: Plant, copies: Ints) -> Iterator[Fault]:
    size, sizes, blocked = floor_size(plant), machine_sizes(plant), blocked_areas(plant)
    floor = f"the {sides(size)} floor" + " outside floor.blocked" * bool(len(blocked))
    advice = "Raise floor.width or floor.depth, or correct width and depth in the machines table."
    turns = plant.machines.turns.copy()
    turns[plant.today.machine[is_crosswise(plant.today.rotation)]] = True

    def fits(kind: Floats) -> bool:
        may_turn = turns[(copies > 0) & (sizes == kind).all(axis=1)].all()
        return _fits_somewhere(kind, size, blocked) or (
            may_turn and _fits_somewhere(kind[::-1], size, blocked)
        )

    unfit = [kind for kind in np.unique(sizes[copies > 0], axis=0) if not fits(kind)]
    for kind in unfit[:MOST_FAULTS_OF_A_KIND]:
        names = listed(plant.machines.names[(copies > 0) & (sizes == kind).all(axis=1)])
        yield Fault(f"there is no room for {names} ({sides(kind)}) anywhere on {floor}. {advice}")
    needed, free = float(copies @ sizes.prod(axis=1)), float(size.prod()) - covered_area(blocked)
    if needed > free + TOUCHING:
        machines = f"{counted(int(copies.sum()), 'machine')} ({listed(plant.machines.names[copies > 0])})"
        yield Fault(
            f"the floor is too small: an area of {figure(needed)} is needed for {machines}, "
            f"but {floor} has {figure(free)}. {advice}"
        )
    elif not unfit:
        yield from _too_many_in_rows(plant, copies * ~turns, advice)


def _too_many_in_rows(plant: Plant, copies: Ints, advice: str) -> Iterator[Fault]:
    """No packing holds more rectangles of some size, or larger, than plain rows of them do."""
    size, sizes = floor_size(plant), machine_sizes(plant)
    for kind in np.unique(sizes[copies > 0], axis=0)[::-1]:
        large = (copies > 0) & (sizes >= kind).all(axis=1)
        room = np.floor((size + TOUCHING) / kind).prod()
        if copies[large].sum() > room:
            names = listed(plant.machines.names[large])
            yield Fault(
                f"the floor is too small: {copies[large].sum():,} machines ({names})"
                f" are {sides(kind)} or larger, but the {sides(size)} floor holds {room:,.0f}. {advice}"
            )
            return


def _fits_somewhere(machine: Floats, floor: Floats, blocked: Floats) -> bool:
    """If it fits at all, it fits pushed towards the origin until walls or blocked areas stop it."""
    xs, ys = (np.unique(np.append(blocked[:, 2 + axis], 0)) for axis in (0, 1))
    for x in xs[xs + machine[0] <= floor[0] + TOUCHING]:
        corners = np.column_stack([np.full(len(ys), x), ys])[ys + machine[1] <= floor[1] + TOUCHING]
        if not overlaps(np.hstack([corners, corners + machine]), blocked).any(axis=1).all():
            return True
    return False


def _todays_positions(plant: Plant) -> Iterator[Fault]:
    today = plant.today
    names = copy_names(plant, today.machine, today.copy)
    for row in np.flatnonzero(np.isnan(today.x) != np.isnan(today.y))[:MOST_FAULTS_OF_A_KIND]:
        has, lacks = ("x", "y") if np.isnan(today.y[row]) else ("y", "x")
        yield Fault(
            f"{names[row]} has {has} but no {lacks}. Give both, or neither.", LAYOUT_TABLE, None, lacks
        )
    found = clashes(plant, names, footprints(plant, today.machine, today.x, today.y, today.rotation))
    for clash in islice(found, MOST_FAULTS_OF_A_KIND):
        yield Fault(f"{clash}. Correct x and y, which are its corner nearest the origin.", LAYOUT_TABLE)
