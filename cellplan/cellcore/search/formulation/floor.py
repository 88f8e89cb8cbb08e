"""Positions on a floor, for plants with one copy of each machine: variables, rules and costs."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.plan.plan import Placement
from cellplan.cellcore.plant.floor import blocked_areas, floor_size, machine_sizes
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.cells.placements import keep_names
from cellplan.cellcore.search.formulation import constraints
from cellplan.cellcore.search.formulation.changes import freeze
from cellplan.cellcore.search.formulation.planner_rules import Spending, keep_budget
from cellplan.cellcore.search.formulation.plans import cells_today, read_placement
from cellplan.cellcore.search.formulation.scope import busiest_first
from cellplan.cellcore.search.formulation.transfers import transfers
from cellplan.cellcore.search.formulation.variables import CellVariables, RoutingVariables
from cellplan.cellcore.search.solvers.cpsat import Program, Values, Variable, Variables, total

MILLIONTHS = 1_000_000
Rectangle = Sequence[Variables] | Variables  # its low and high corners


class Grid:
    """The floor in whole steps, on which some optimal plan lies.

    Once it is settled what lies left of and in front of what, the positions solve a network program,
    whose optimum is made of sums of the given lengths and of half the differences between sizes.
    """

    def __init__(self, plant: Plant, start: Placement, frozen: int) -> None:
        self.plant = plant
        today = np.full((len(plant.machines), 2), np.nan)
        today[plant.today.machine] = np.column_stack([plant.today.x, plant.today.y])
        self.placed_today = ~np.isnan(today).any(axis=1)
        kept = np.zeros((frozen, len(plant.machines), 2))
        if start.x is not None and start.y is not None:
            kept[:, start.machine] = np.dstack([start.x, start.y])[:frozen]
        sizes = machine_sizes(plant)
        lengths = [floor_size(plant), sizes, blocked_areas(plant), today[self.placed_today], kept]
        halves = [np.round(2 * MILLIONTHS * each).astype(np.int64).ravel() for each in lengths]
        halves.append(np.round(MILLIONTHS * (sizes - sizes[0])).astype(np.int64).ravel())
        self._halves_a_step = math.gcd(*np.concatenate(halves).tolist())
        self.step = self._halves_a_step / (2 * MILLIONTHS)
        self.floor, self.sizes, self.blocked = map(self._steps, lengths[:3])
        self.today, self.kept = self._steps(np.nan_to_num(today)), self._steps(kept)

    def _steps(self, lengths: Floats) -> Ints:
        return np.round(lengths / self.step).astype(np.int64)

    def lengths(self, steps: Ints) -> Floats:
        return np.asarray(steps * self._halves_a_step / (2 * MILLIONTHS), float)


def shortest_trip(plant: Plant) -> float:
    return float(machine_sizes(plant).min())


def unmodelled_on_floor(plant: Plant) -> Iterator[str]:
    lengths = [floor_size(plant), machine_sizes(plant), blocked_areas(plant), plant.today.x, plant.today.y]
    millionths = MILLIONTHS * np.nan_to_num(np.concatenate([each.ravel() for each in lengths]))
    if np.abs(millionths - np.round(millionths)).max() > 0.01:
        yield "lengths on the floor that have more than six decimals"


class PositionVariables:
    """One period's positions."""

    def __init__(self, cells: CellVariables, grid: Grid) -> None:
        program = cells.program
        program.checkpoint(8 * len(grid.sizes) * (len(grid.sizes) + len(grid.blocked) + len(cells.open)))
        self.cells, self.grid = cells, grid
        self.low = np.empty(grid.sizes.shape, object)  # [machine, axis]
        for index, room in np.ndenumerate(grid.floor - grid.sizes):
            self.low[index] = program.new_int_var(0, int(room), "")
        self.high = self.low + grid.sizes.astype(object)
        self.distance = {pair: self._keep_clear(*pair) for pair in combinations(range(len(self.low)), 2)}
        for low, high in zip(self.low, self.high, strict=True):
            for area in grid.blocked.astype(object):
                _separate(program, (low, high), (area[:2], area[2:]))
        self._separate_cells()

    def least_distance(self, first: int, second: int) -> int:
        return int((self.grid.sizes[first] + self.grid.sizes[second]).min() // 2)

    def _keep_clear(self, first: int, second: int) -> Variable:
        """Keep two machines from overlapping, and return the steps between their centres."""
        program, sizes = self.cells.program, self.grid.sizes
        program.checkpoint()
        sides = _separate(program, *((self.low[each], self.high[each]) for each in (first, second)))
        gaps = [program.new_int_var(0, int(length), "") for length in self.grid.floor]
        for axis, gap in enumerate(gaps):
            shift = int(sizes[first, axis] - sizes[second, axis]) // 2
            program.add_abs_equality(gap, self.low[first, axis] - self.low[second, axis] + shift)
            program.add(gap >= int(sizes[first, axis] + sizes[second, axis]) // 2 * total(sides[axis]))
        distance = program.new_int_var(self.least_distance(first, second), int(self.grid.floor.sum()), "")
        program.add(distance == total(gaps))
        return distance

    def _separate_cells(self) -> None:
        program, cells = self.cells.program, self.cells
        if len(cells.open) == 1:
            return
        boxes = [program.integers(self.grid.floor.max(), 2, 2) for _ in cells.open]
        for (low, high), has in zip(boxes, cells.has.T, strict=True):
            for machine, axis in np.ndindex(self.low.shape):
                program.add(low[axis] <= self.low[machine, axis]).only_enforce_if(has[machine])
                program.add(high[axis] >= self.high[machine, axis]).only_enforce_if(has[machine])
        for first, second in combinations(boxes, 2):
            program.checkpoint()
            _separate(program, first, second)


def _separate(program: Program, first: Rectangle, second: Rectangle) -> Variables:
    """Keep two rectangles apart, and return the flags [axis, which is lower] that say how."""
    sides = program.flags(2, 2)
    program.add_bool_or(sides.ravel().tolist())
    for axis in (0, 1):
        for side, (lower, upper) in zip(sides[axis], ((first, second), (second, first)), strict=True):
            program.add(lower[1][axis] <= upper[0][axis]).only_enforce_if(side)
    return sides


def lay_out(routings: Sequence[RoutingVariables], grid: Grid, start: Placement) -> list[PositionVariables]:
    """Add the floor's rules to the periods, with the costs of handling and of moves."""
    periods = [PositionVariables(routing.cells, grid) for routing in routings]
    moves: Spending = []
    for period, (routing, positions) in enumerate(zip(routings, periods, strict=True)):
        constraints.keep_cell_rules(routing.cells)
        _charge_handling(routing, positions)
        constraints.limit_meetings(routing.cells)
        if period < len(grid.kept):
            moves += freeze(routing.cells, start, period)
            for variable, kept in zip(positions.low.ravel(), grid.kept[period].ravel().tolist(), strict=True):
                routing.cells.program.add(variable == kept)
        else:
            # Only a change of position is a move, so the cells' names are free in every period.
            constraints.order_alike_cells(routing.cells, grid.plant.settings.cells.pinned_cells)
            moves += _charge_moves(positions, periods[period - 1] if period else None, period)
    keep_budget(routings[-1].cells, moves)
    if not (grid.placed_today.any() or len(grid.kept) or len(grid.blocked)):
        _rule_out_mirror_images(periods[0])
    return periods


def read_positions(values: Values, periods: Sequence[PositionVariables]) -> Placement:
    placement = read_placement(values, [positions.cells for positions in periods])
    grid, frozen = periods[0].grid, len(periods[0].grid.kept)
    x, y = grid.lengths(np.array([values(positions.low) for positions in periods])).transpose(2, 0, 1)
    before = placement.cell[frozen - 1] if frozen else cells_today(grid.plant, placement)
    if not grid.plant.settings.cells.pinned_cells:
        keep_names(before, placement.cell[frozen:], int(placement.real_cells.sum()))
    return replace(placement, x=x, y=y)


def _charge_handling(routing: RoutingVariables, positions: PositionVariables) -> None:
    cells, program, shared = routing.cells, routing.cells.program, routing.cells.plant.machines.shared
    rates: dict[tuple[int, int, int], Floats] = defaultdict(lambda: np.zeros(2))
    flags = {}
    for _, (first, second), done, within, between in transfers(routing):
        if first != second:
            rates[first, second, done.index] += (within, between)
            flags[done.index] = done
    for (first, second, flag), (within, between) in rates.items():
        program.checkpoint()
        pair, done = (first, second), flags[flag]
        if shared[first] or shared[second]:
            within = between = within if shared[first] and shared[second] else between
        _charge_trips(positions, pair, min(within, between), done)
        if within != between:
            costlier = ~cells.meet(*pair) if between > within else cells.meet(*pair)
            _charge_trips(positions, pair, abs(between - within), program.both(done, costlier))


def _charge_trips(positions: PositionVariables, pair: tuple[int, int], rate: float, flag: Variable) -> None:
    program, distance = positions.cells.program, positions.distance[pair]
    if flag is not program.true:
        distance = program.new_int_var(0, int(positions.grid.floor.sum()), "")
        program.add(distance >= positions.distance[pair]).only_enforce_if(flag)
        program.add(distance >= positions.least_distance(*pair) * flag)
    program.charge(rate * positions.grid.step, distance)


def _charge_moves(positions: PositionVariables, earlier: PositionVariables | None, period: int) -> Spending:
    program, plant, grid = positions.cells.program, positions.cells.plant, positions.grid
    before = grid.today.astype(object) if earlier is None else earlier.low
    moves = []
    for machine in np.flatnonzero(grid.placed_today | (earlier is not None)):
        moved = program.new_int_var(0, int(not plant.machines.fixed[machine]), "")
        for now, then in zip(positions.low[machine], before[machine], strict=True):
            program.add(now == then).only_enforce_if(~moved)
        program.charge(plant.machines.move_cost[period, machine], moved)
        moves.append((plant.machines.move_cost[period, machine], moved))
    if (limit := plant.settings.replan.max_moves) is not None:
        program.add(total([moved for _, moved in moves]) <= limit)
    return moves


def _rule_out_mirror_images(positions: PositionVariables) -> None:
    for machine in busiest_first(positions.cells.plant)[:1]:
        for axis, length in enumerate(positions.grid.floor.tolist()):
            twice_the_centre = positions.low[machine, axis] + positions.high[machine, axis]
            positions.cells.program.add(twice_the_centre <= length)
