"""A plant's floor in the kernels' terms, and the conversions between a `Placement` and `Positions`."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, permutations

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints, offsets, owners
from cellplan.cellcore.plan.cell_names import name_cells, with_shared_last
from cellplan.cellcore.plan.measures.changes import places_today
from cellplan.cellcore.plan.measures.spending import least_price, most_spending
from cellplan.cellcore.plan.plan import NONE, Placement
from cellplan.cellcore.plant.floor import blocked_areas, floor_size, is_crosswise, machine_sizes
from cellplan.cellcore.plant.pins import machine_pins
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.cells.placements import keep_names
from cellplan.cellcore.search.floor.hall.building import build_hall
from cellplan.cellcore.search.floor.state import LANES, NO_CELL, TICKS, Floor, Positions


def cell_names_for(plant: Plant, copies: Ints, baseline: Placement | None) -> tuple[str, ...]:
    """Name the cells that the search may use, with the shared cell last."""
    rules, in_cells = plant.rules, int(copies[~plant.machines.shared].sum())
    fewest = math.ceil(in_cells / (rules.max_machines or max(1, in_cells)))
    separated = max((int(copies[list(group)].sum()) for group in rules.apart), default=0)
    count = rules.count or max(1, min(max(2 * fewest + 4, separated), in_cells // rules.min_machines))
    accepted = baseline.cell_names if baseline else ()
    return with_shared_last([*name_cells(plant, count), *accepted])


@dataclass(frozen=True, eq=False)
class FloorProblem:
    plant: Plant
    copies: Ints  # [machine]: how many may be on the floor
    owned: Ints  # [machine]: how many must; the others are for sale
    required: Ints  # [period, machine]: how many every start has
    cell_names: tuple[str, ...]
    baseline: Placement | None = None
    merged: Plant | None = None  # the periods that its one stands for, if its costs allow for their peaks

    @cached_property
    def machine(self) -> Ints:
        """[copy]: its type."""
        return owners(offsets(self.copies))

    @cached_property
    def number(self) -> Ints:
        """[copy], from 1 within its type."""
        return np.arange(len(self.machine)) - offsets(self.copies)[self.machine] + 1

    @property
    def frozen_periods(self) -> int:
        frozen = self.plant.settings.replan.frozen_periods if self.baseline else 0
        return min(frozen, len(self.plant.periods))

    @property
    def free_periods(self) -> int:
        return len(self.plant.periods) - self.frozen_periods

    @cached_property
    def _blocked(self) -> Floats:
        return blocked_areas(self.plant)

    @cached_property
    def _halves(self) -> Floats:
        """[block, axis]. Sizes round down, so that what only touches does not overlap in ticks."""
        blocked = self._blocked
        sizes = np.vstack([machine_sizes(self.plant)[self.machine], blocked[:, 2:] - blocked[:, :2]])
        return np.pad(np.maximum(np.floor(sizes * TICKS + 1e-3), 1) / 2, ((0, -len(sizes) % LANES), (0, 0)))

    @cached_property
    def floor(self) -> Floor:
        plant, rules, copies = self.plant, self.plant.rules, len(self.machine)
        fixed, start = plant.machines.fixed[self.machine], self.positions(self.baseline or self.today)
        frozen = (np.arange(len(plant.periods)) < self.frozen_periods)[:, None] & (start.cell[:-1] != NONE)
        pinned = frozen & ~np.isnan(start.x[:-1])
        move_cost = np.ascontiguousarray(plant.machines.move_cost[:, self.machine], float)
        is_beyond_budget = (move_cost.min(axis=0) > most_spending(plant)) & (self.baseline is None)
        pinned[:, :copies] |= (fixed | is_beyond_budget) & (start.cell[-1, :copies] != NONE)
        pinned[:, copies:] = True
        first = offsets(self.copies)
        ties = [
            (first[one], first[one + 1], first[other], first[other + 1], together)
            for together, groups, pairs in ((1, rules.together, permutations), (0, rules.apart, combinations))
            for group in groups
            for one, other in pairs(group, 2)
        ]
        width, depth = np.round(floor_size(plant) * TICKS).tolist()
        max_moves = plant.settings.replan.max_moves
        pins = [
            (first[pin.machine], first[pin.machine + 1], self.cell_names.index(pin.cell))
            for pin in machine_pins(plant)
            if pin.cell in self.cell_names
        ]
        is_spare = self.number > plant.machines.owned[self.machine]
        pitch = float(2 * np.sqrt(self._halves[:copies].prod(axis=1).mean()))
        return Floor(
            periods=len(plant.periods),
            copies=copies,
            blocks=copies + len(self._blocked),
            width=width,
            depth=depth,
            pitch=pitch,
            half_width=self._halves[:, 0].copy(),
            half_depth=self._halves[:, 1].copy(),
            machine=self.machine,
            fixed=fixed,
            pinned=pinned,
            held=frozen,
            cells=len(self.cell_names) - 1,
            fewest_cells=rules.count or 0,
            most_cells=rules.count or copies,
            min_machines=rules.min_machines,
            max_machines=min(rules.max_machines or copies, copies),
            max_moves=copies if max_moves is None else min(max_moves, copies),
            ties=np.array(ties, np.int64).reshape(-1, 5),
            pins=np.array(pins, np.int64).reshape(-1, 3),
            most_spending=most_spending(plant),
            least_price=least_price(plant),
            move_cost=move_cost,
            purchase_cost=np.nan_to_num(plant.machines.purchase_cost[self.machine]) * is_spare,
            stage=plant.stages,
            hall=build_hall(plant, self.machine, len(self._halves), pitch),
        )

    @cached_property
    def floor_without_moves(self) -> Floor:
        pinned = self.floor.pinned | (self.positions(self.today).cell[-1] != NONE)
        return self.floor._replace(fixed=np.ones_like(self.floor.fixed), pinned=pinned)

    @cached_property
    def today(self) -> Placement:
        today = self.plant.today
        cell = np.array([[self.cell_names.index(name) for name in today.cell]], np.int64)
        places = (each[None] for each in (today.x, today.y, today.rotation))
        return Placement(self.cell_names, today.machine, today.copy, cell, None, *places)

    @property
    def placed_today(self) -> bool:
        return bool(np.isfinite(self.plant.today.x).any())

    def positions(self, placement: Placement) -> Positions:
        """Convert a placement. One with a single period holds in all. A missing position is NaN."""
        shape, copies = (len(self.plant.periods) + 1, len(self._halves)), len(self.machine)
        positions = Positions(
            np.full(shape, np.nan), np.full(shape, np.nan), np.zeros(shape), np.full(shape, NONE)
        )
        self._enter(placement, positions, slice(len(self.plant.periods)))
        if self.frozen_periods and self.baseline:
            self._enter(self.baseline, positions, slice(self.frozen_periods))
        self._enter(self.today, positions, slice(-1, None))
        positions.cell[-1, np.isnan(positions.x[-1])] = NONE
        corners = np.round(self._blocked[:, :2] * TICKS)
        blocked = slice(copies, copies + len(corners))
        positions.x[:, copies:] = positions.y[:, copies:] = 0
        positions.x[:, blocked], positions.y[:, blocked] = (corners + self._halves[blocked]).T
        positions.cell[:, blocked] = NO_CELL
        return positions

    def _enter(self, placement: Placement, positions: Positions, periods: slice) -> None:
        known = placement.number <= self.copies[placement.machine]
        copy = (offsets(self.copies)[placement.machine] + placement.number - 1)[known]
        rows = periods if len(placement.cell) > 1 else slice(None)
        real = {name: cell for cell, name in enumerate(self.cell_names[:-1])}
        index = [real.get(name, cell % len(real)) for cell, name in enumerate(placement.cell_names)]
        cell = np.array([*index, NONE])[placement.cell[rows][:, known]]
        shared = self.plant.machines.shared[self.machine[copy]]
        positions.cell[periods] = NONE
        positions.cell[periods, copy] = np.where(shared & (cell != NONE), NO_CELL, cell)
        turn = np.zeros(cell.shape)
        if placement.rotation is not None:
            turn += is_crosswise(placement.rotation[rows][:, known]) * np.diff(self._halves[copy]).T
        positions.turn[periods, copy] = turn
        for axis, corners in enumerate((placement.x, placement.y)):
            positions[axis][periods] = np.nan
            if corners is not None:
                centres = (
                    np.round(corners[rows][:, known] * TICKS)
                    + self._halves[copy, axis]
                    + (1 - 2 * axis) * turn
                )
                positions[axis][periods, copy] = np.where(cell == NONE, np.nan, centres)

    def with_stable_names(self, positions: Positions) -> Positions:
        """Give each cell the name that most of its machines had in the period before, unless pinned."""
        if self.plant.settings.cells.pinned_cells:
            return positions.copy()
        positions, frozen = positions.copy(), self.frozen_periods
        before = positions.cell[frozen - 1] if frozen else self.positions(self.today).cell[0]
        keep_names(before, positions.cell[frozen:-1], len(self.cell_names) - 1)
        return positions

    def cells(self, positions: Positions) -> Ints:
        """[period, copy], as a `Placement` has them."""
        cell = positions.cell[:-1, : len(self.machine)]
        return np.where(cell == NO_CELL, len(self.cell_names) - 1, cell)

    def placement(self, positions: Positions) -> Placement:
        """Convert back. Copies that are never bought are dropped, and the rest numbered by purchase."""
        cell, as_today = self.cells(positions), self.positions(self.today)
        stays = (cell != NONE).sum(axis=0)
        copy = np.lexsort((-stays, self.machine))
        copy = copy[stays[copy] > 0]
        numbered = Placement.of_copies(self.cell_names, self.machine[copy], cell[:, copy])
        corners, today, turn = [], places_today(self.plant, numbered), positions.turn[:-1, copy]
        faces_as_today = turn == as_today.turn[-1, copy]
        for axis, given in enumerate((today.x, today.y)):
            centre = positions[axis][:-1, copy]
            corner = (centre - self._halves[copy, axis] - (1 - 2 * axis) * turn) / TICKS
            is_as_today = faces_as_today & (centre == as_today[axis][-1, copy])
            corner = np.where(is_as_today, given, corner)
            corners.append(np.where(numbered.cell == NONE, np.nan, corner))
        rotation = np.where(faces_as_today, today.rotation, 90.0 * (turn != 0))
        return replace(numbered, x=corners[0], y=corners[1], rotation=rotation if rotation.any() else None)
