"""Layouts for a search to start from."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.random import Generator

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.plan.plan import NONE, Placement
from cellplan.cellcore.plant.groups import conflicting_units, together_units
from cellplan.cellcore.search.annealing import UNTIL_DEADLINE, Cooling, anneal, in_python
from cellplan.cellcore.search.floor.problem import FloorProblem
from cellplan.cellcore.search.floor.state import NO_CELL, TICKS, Floor, Positions, Scratch
from cellplan.cellcore.search.floor.sweeps import Sweep, repair, total_violation
from cellplan.cellcore.search.rng import drawn_rng
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.rules import Incumbent

DRAWS = 6
REPAIR_COOLINGS = (Cooling(0.03, 0.03, 1), Cooling(0.5, 0.043, 7))
"""A repair first tries to stay near the layout, and then reheats it. An iteration here is one sweep."""
REPAIR_ITERATIONS = 40_000


def start_from(problem: FloorProblem, floor: Floor, given: Placement | None, rng: Generator) -> Positions:
    """Take the given cells and positions, and draw those that are missing. The result may break rules."""
    known = problem.positions(given or Placement.of_copies((), np.zeros(0, int), np.zeros((1, 0), int)))
    keeps_place = floor.pinned & (known.cell[-1] != NONE) & ~floor.held
    for array in (known.x, known.y, known.turn):
        array[:-1] = np.where(keeps_place, array[-1], array[:-1])
    scratch, drawn = Scratch.of(floor), []
    for _ in range(DRAWS):
        positions = known.copy()
        _fill_cells(problem, floor, positions, rng)
        _fill_positions(floor, positions, rng)
        drawn.append((total_violation(floor, positions, scratch), positions))
        if drawn[-1][0] == 0:
            break
    return min(drawn, key=lambda draw: draw[0])[1]


def repaired(floor: Floor, positions: Positions, rounds: int, rng: Generator, budget: Budget) -> Positions:
    """Return the layout with the least violation that annealing finds. Each round cools twice as slowly."""
    scratch, kernel_rng = Scratch.of(floor), drawn_rng(rng)
    incumbent, positions = Incumbent(positions, total_violation(floor, positions, scratch)), positions.copy()

    def sweep(_: None, temperature: float) -> int:
        violation = repair(floor, positions, scratch, kernel_rng, Sweep(REPAIR_ITERATIONS, temperature))
        incumbent.offer(positions.copy(), violation)
        return 1 if violation else UNTIL_DEADLINE

    for number, cooling in product(range(rounds), REPAIR_COOLINGS):
        if incumbent.cost > 0:
            slower = replace(cooling, iterations=cooling.iterations << number)
            anneal(in_python(sweep), None, slower, budget)
    return incumbent.best


def _fill_cells(problem: FloorProblem, floor: Floor, positions: Positions, rng: Generator) -> None:
    """Put each required copy in its unit's cell, or else in the smallest cell with no conflicting unit."""
    cell = positions.cell[:-1, : floor.copies]
    for period in range(1, floor.periods):
        cell[period] = np.where(cell[period] == NONE, cell[period - 1], cell[period])
    shared = problem.plant.machines.shared[problem.machine]
    required = problem.number <= problem.required[:, problem.machine]
    fewest = max(1, math.ceil(int((required[-1] & ~shared).sum()) / floor.max_machines))
    count = min(floor.cells, floor.fewest_cells or fewest + int(rng.integers(2)))
    machine = np.where(required.any(axis=0) | (cell[-1] != NONE), problem.machine, NONE)
    unit = together_units(machine, cell[-1], problem.plant.rules.together)
    conflicts = conflicting_units(machine, unit, problem.plant.rules.apart)
    unit_size = np.bincount(unit)[unit]
    waiting = rng.permutation(np.flatnonzero((required & (cell == NONE)).any(axis=0)))
    # Tied copies go first, unit by unit, while every cell still has room.
    tied = np.where((unit_size > 1) | conflicts[unit].any(axis=1), unit, len(unit))
    for copy in waiting[np.lexsort((tied[waiting], -unit_size[waiting]))]:
        placed = cell[-1] >= 0
        sizes = np.bincount(cell[-1, placed], minlength=floor.cells)
        opened = np.argsort(sizes == 0, kind="stable")[: max(count, np.count_nonzero(sizes))]
        barred = np.isin(opened, cell[-1, conflicts[unit[copy], unit]])
        choices = [*cell[-1, placed & (unit == unit[copy])], opened[np.lexsort((sizes[opened], barred))[0]]]
        later = cell[-1, copy] if placed[copy] else choices[0]
        cell[required[:, copy] & (cell[:, copy] == NONE), copy] = NO_CELL if shared[copy] else later


def _fill_positions(floor: Floor, positions: Positions, rng: Generator) -> None:
    """Give each cell a slice of a random patch of the floor, and fill it row by row."""
    margin = floor.hall.clearance / 2
    spaced = floor._replace(half_width=floor.half_width + margin, half_depth=floor.half_depth + margin)
    cell, areas = positions.cell[-2, : floor.copies], 4 * spaced.half_width * spaced.half_depth
    cells = np.unique(cell[cell >= 0])
    group = np.where(cell == NO_CELL, rng.choice(cells, len(cell)) if len(cells) else 0, cell)
    groups = [np.flatnonzero(group == name) for name in rng.permutation(np.unique(group[cell != NONE]))]
    room = np.array([floor.width, floor.depth])
    patch = rng.uniform(1.5, 3) * areas[: floor.copies][cell != NONE].sum()
    patch *= 2 if floor.hall.aisle_areas or floor.hall.left_width else 1
    size = np.minimum(room, _whole(np.maximum(math.sqrt(patch), patch / room[::-1])) + TICKS)
    corner = np.minimum(_whole(rng.random(2) * (room - size)), room - size)
    centres = np.column_stack([floor.half_width, floor.half_depth])
    if groups:
        _slice(spaced, groups, corner, corner + size, centres, rng)
    for array, drawn in zip((positions.x, positions.y), centres.T, strict=True):
        for period in range(floor.periods):
            earlier = array[period - 1] if period else np.where(np.isnan(array[-2]), drawn, array[-2])
            array[period] = np.where(np.isnan(array[period]), earlier, array[period])
    # Kernels never bring a copy in from beyond the walls, where an older plan may have it.
    free, turn = ~floor.pinned, positions.turn[:-1]
    across, along = floor.half_width + turn, floor.half_depth - turn
    positions.x[:-1][free] = np.clip(positions.x[:-1], across, floor.width - across)[free]
    positions.y[:-1][free] = np.clip(positions.y[:-1], along, floor.depth - along)[free]


def _slice(
    floor: Floor, groups: list[Ints], low: Floats, high: Floats, centres: Floats, rng: Generator
) -> None:
    if len(groups) == 1:
        _fill_rows(floor, rng.permutation(groups[0]), low, high, centres)
        return
    half = int(np.clip(rng.binomial(len(groups), 0.5), 1, len(groups) - 1))
    areas = np.array([floor.half_width[group] @ floor.half_depth[group] for group in groups])
    axis = int(np.argmax((high - low) * rng.uniform(0.6, 1.4, 2)))
    near_high, far_low = high.copy(), low.copy()
    near_high[axis] = far_low[axis] = _whole(low + (high - low) * areas[:half].sum() / areas.sum())[axis]
    _slice(floor, groups[:half], low, near_high, centres, rng)
    _slice(floor, groups[half:], far_low, high, centres, rng)


def _fill_rows(floor: Floor, copies: Ints, low: Floats, high: Floats, centres: Floats) -> None:
    x, y, next_y = low[0], low[1], low[1]
    for copy in copies[np.argsort(-floor.half_depth[copies], kind="stable")]:
        half_width, half_depth = floor.half_width[copy], floor.half_depth[copy]
        if x > low[0] and x + 2 * half_width > high[0]:
            x, y = low[0], next_y
        centres[copy] = x + half_width, y + half_depth
        x, next_y = x + 2 * half_width, max(next_y, y + 2 * half_depth)


def _whole(ticks: Floats) -> Floats:
    return np.asarray(np.round(ticks / TICKS) * TICKS)
