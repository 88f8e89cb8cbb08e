"""The hard rules of a floor."""

from collections.abc import Iterator

import numpy as np
import shapely

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plan.plan import period_footprints
from cellplan.cellcore.plant.floor import boxes, floor_size, outline, overlapping_pairs
from cellplan.cellcore.plant.plant import Plant


def machines_fit(view: PeriodView) -> Iterator[str]:
    plant, placement, copies = view.plant, view.plan.placement, view.present
    names = copy_names(plant, placement.machine[copies], placement.number[copies])
    rectangles = period_footprints(plant, placement, view.period)[copies]
    if nowhere := [names[copy] for copy in np.flatnonzero(np.isnan(rectangles).any(axis=1))]:
        yield f"there is a floor, but no x and y for {listed(nowhere)}"
    yield from clashes(plant, names, rectangles)


def cells_do_not_overlap(view: PeriodView) -> Iterator[str]:
    """Shared machines belong to no cell, and may stand inside one."""
    placement = view.plan.placement
    rectangles = period_footprints(view.plant, placement, view.period)
    cells = np.array([outline(rectangles[placement.cell[view.period] == cell]) for cell in view.cells])
    cells = cells.reshape(-1, 4)
    for pair in overlapping_pairs(cells):
        first, second = (f"cell {placement.cell_names[view.cells[k]]} {_area(cells[k])}" for k in pair)
        yield f"{first} overlaps {second}"


FLOOR_RULES = (machines_fit, cells_do_not_overlap)


def clashes(plant: Plant, names: list[str], rectangles: Floats) -> Iterator[str]:
    """Machines that leave the floor, stand on a blocked area or overlap."""

    def machine(copy: int) -> str:
        return described(names[copy], rectangles[copy])

    hall, placed = plant.hall, np.flatnonzero(~np.isnan(rectangles).any(axis=1))
    shapes = boxes(rectangles[placed])
    for copy in placed[~shapely.contains(hall.outline, shapes)]:
        yield f"{machine(copy)} leaves {the_floor(plant)}"
    for shape, obstacle in sorted(shapely.STRtree(hall.obstacles).query(shapes, "intersects").T.tolist()):
        area = np.array(hall.obstacles[obstacle].intersection(hall.outline).bounds)
        yield f"{machine(placed[shape])} stands on a blocked area {_area(area)}"
    for first, second in overlapping_pairs(rectangles):
        yield f"{machine(first)} overlaps {machine(second)}"


def copy_names(plant: Plant, machine: Ints, number: Ints) -> list[str]:
    several = np.bincount(machine)[machine] > 1
    return [
        f"{name} #{copy}" if numbered else name
        for name, copy, numbered in zip(plant.machines.names[machine], number, several, strict=True)
    ]


def the_floor(plant: Plant) -> str:
    return "the floor's outline" if plant.settings.floor.outline else f"the {sides(floor_size(plant))} floor"


def described(name: str, rectangle: Floats) -> str:
    return f"{name} {_area(rectangle)}"


def sides(size: Floats) -> str:
    return f"{size[0]:.10g} × {size[1]:.10g}"


def _area(rectangle: Floats) -> str:
    return f"({sides(rectangle[2:] - rectangle[:2])} at x {rectangle[0]:.10g}, y {rectangle[1]:.10g})"
