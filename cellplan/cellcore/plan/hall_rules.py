"""The hard rules of a floor's outline, clearances, zones and aisles."""

from collections.abc import Iterator
from itertools import compress

import numpy as np
import shapely

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.plan.floor_rules import copy_names, described
from cellplan.cellcore.plan.measures.changes import places, places_today
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plan.places import period_aisles, served_groups
from cellplan.cellcore.plan.plan import period_footprints
from cellplan.cellcore.plant.floor import boxes, gaps, grown, is_crosswise, outline
from cellplan.cellcore.plant.settings.floor import TOUCHING


def _standing(view: PeriodView) -> tuple[Ints, Floats, list[str]]:
    """Return the type, footprint and description of each copy that has a position."""
    placement, copies = view.plan.placement, view.present
    names = copy_names(view.plant, placement.machine[copies], placement.number[copies])
    rectangles = period_footprints(view.plant, placement, view.period)[copies]
    placed = np.flatnonzero(~np.isnan(rectangles).any(axis=1))
    words = [described(names[copy], rectangles[copy]) for copy in placed]
    return placement.machine[copies[placed]], rectangles[placed], words


def turns(view: PeriodView) -> Iterator[str]:
    """A machine that stands crosswise today may stay so."""
    plant, placement = view.plant, view.plan.placement
    today, rotation = places_today(plant, placement).rotation, places(placement, view.period).rotation
    wrong = is_crosswise(rotation) & ~is_crosswise(today) & ~plant.machines.turns[placement.machine]
    names = copy_names(plant, placement.machine, placement.number)
    for copy in view.present[wrong[view.present]]:
        yield f"{names[copy]} stands at {rotation[copy]:g}°, but may not turn"


def clearances(view: PeriodView) -> Iterator[str]:
    """Neighbours may share a clearance, and it may lie on an aisle. What overlaps breaks another rule."""
    if not view.plant.machines.clearance.any():
        return
    (machine, rectangles, words), usable = _standing(view), view.plant.hall.usable
    clearance = view.plant.machines.clearance[machine]
    needed = np.maximum(clearance[:, None], clearance)
    for pair, apart in _too_near(rectangles, words, needed):
        yield f"{apart}, but need a clearance of {needed[pair]:g}"
    is_free = [shapely.contains(usable, boxes(grown(rectangles, margin))) for margin in (0.0, clearance)]
    for copy in np.flatnonzero(is_free[0] & ~is_free[1]):
        yield f"{words[copy]} has a wall or a blocked area within its clearance of {clearance[copy]:g}"


def zones(view: PeriodView) -> Iterator[str]:
    if not any(view.plant.machines.zone):
        return
    machine, rectangles, words = _standing(view)
    for zone, shape, name in zip(view.plant.machines.zone[machine], boxes(rectangles), words, strict=True):
        if zone and not view.plant.hall.zones[zone].contains(shape):
            yield f"{name} is not within its zone, {zone}"


def aisles(view: PeriodView) -> Iterator[str]:
    """A cell borders an aisle if its rectangle does, with the machines' clearances."""
    plant, placement = view.plant, view.plan.placement
    if not (network := period_aisles(plant, placement, view.period)):
        return
    rectangles = period_footprints(plant, placement, view.period)
    groups, names = served_groups(plant, placement, view.period), _group_names(view)
    blocks = np.array([outline(rectangles[group]) for group in groups]).reshape(-1, 4)
    words = [described(names[group[0]], block) for group, block in zip(groups, blocks, strict=True)]
    if plant.settings.floor.leaves_aisles:
        in_cell = placement.real_cells[placement.cell[view.period, [group[0] for group in groups]]]
        for _, apart in _too_near(blocks[in_cell], list(compress(words, in_cell)), network.width):
            yield f"{apart}, but the aisle between them needs {network.width:g}"
        for block in np.flatnonzero(shapely.intersects(network.area, boxes(blocks))):
            yield f"{words[block]} leaves no way for the aisles to join one another and the docks"
        if not shapely.buffer(plant.hall.usable, TOUCHING).contains(shapely.multilinestrings(network.runs)):
            yield f"walls or blocked areas leave no way for an aisle {network.width:g} wide"
    else:
        _, standing, machines = _standing(view)
        for copy in np.flatnonzero(shapely.intersects(network.area, boxes(standing))):
            yield f"{machines[copy]} stands on an aisle"
    reach = grown(rectangles, plant.machines.clearance[placement.machine] + 2 * TOUCHING)
    for group, name in zip(groups, words, strict=True):
        if not network.area.intersects(boxes(outline(reach[group])[None])[0]):
            yield f"{name} does not border an aisle"


def _group_names(view: PeriodView) -> list[str]:
    """[copy]: its cell's name, or its own if it is shared."""
    placement = view.plan.placement
    own = copy_names(view.plant, placement.machine, placement.number)
    cells = placement.cell[view.period]
    return [
        f"cell {placement.cell_names[cell]}" if placement.real_cells[cell] else name
        for name, cell in zip(own, cells, strict=True)
    ]


def _too_near(
    rectangles: Floats, words: list[str], needed: Floats | float
) -> Iterator[tuple[tuple[int, int], str]]:
    """Yield each pair that has less room between them than is needed, unless they overlap."""
    gap = gaps(rectangles, rectangles)
    for one, other in np.argwhere(np.triu((gap >= -TOUCHING) & (gap < needed - TOUCHING), 1)):
        yield (one, other), f"{words[one]} and {words[other]} are {max(gap[one, other], 0):.6g} apart"


HALL_RULES = (turns, clearances, zones, aisles)
