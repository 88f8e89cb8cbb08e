"""One period of a plan, resolved into operations, transfers and loads."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats, Ints, members, total_by
from cellplan.cellcore.plan.measures.distance import distances, nearest_docks
from cellplan.cellcore.plan.plan import NONE, Plan, has_positions
from cellplan.cellcore.plant.legs import dock_trips, legs
from cellplan.cellcore.plant.plant import Plant


@dataclass(frozen=True, eq=False)
class Operations:
    """The steps of the chosen routes, in order of part and step."""

    step: Ints
    part: Ints
    machine: Ints
    cell: Ints
    load_hours: Floats


@dataclass(frozen=True, eq=False)
class Transfers:
    """The ways from one operation to another: along a part's route, or from a component to its parent."""

    origin: Ints
    target: Ints
    assembles: Bools  # the target is the first operation of a parent
    trips: Floats  # 0 where the part stays on one machine type in one cell
    crosses: Bools
    cost: Floats


@dataclass(frozen=True, eq=False)
class DockTrips:
    """The trips from the docks and to them, at the intercell rate. An axis of 2 is those two ways."""

    cost: Floats  # [operation]
    dock: Ints  # [copy, 2]
    trips_by_copy: Floats  # [copy, 2]
    cost_by_copy: Floats


@dataclass(frozen=True, eq=False)
class PeriodView:
    plant: Plant
    plan: Plan
    period: int

    @cached_property
    def parts(self) -> Ints:
        """The parts with demand."""
        return np.flatnonzero(self.plant.demand[self.period] > 0)

    @cached_property
    def present(self) -> Ints:
        """The copies that stand in the plant."""
        return np.flatnonzero(self.plan.placement.cell[self.period] != NONE)

    @cached_property
    def copies(self) -> Ints:
        """[machine, cell]."""
        return self.plan.placement.copies_in_cells(self.period, len(self.plant.machines))

    @cached_property
    def cells(self) -> Ints:
        """The cells that hold a machine, without the shared one."""
        return np.flatnonzero(self.plan.placement.real_cells & self.copies.any(axis=0))

    @cached_property
    def operations(self) -> Operations:
        steps, place = members(self.plant.routes.first_step, self.plan.route[self.period, self.parts])
        machine, cell = self.plant.steps.machine[steps], self.plan.step_cell[self.period, steps]
        hours = self.plant.load_hours(self.period, steps)
        return Operations(steps, self.parts[place], machine, cell.astype(np.int64), hours)

    @cached_property
    def transfers(self) -> Transfers:
        plant, done = self.plant, self.operations
        origin, target, trips = legs(plant, self.period, done.step)
        part, crosses = done.part[origin], done.cell[origin] != done.cell[target]
        trips *= crosses | (done.machine[origin] != done.machine[target])
        intercell, intracell = plant.parts.intercell_cost, plant.parts.intracell_cost
        rate = np.where(crosses, intercell[self.period, part], intracell[self.period, part])
        pools = ((done.machine[end], done.cell[end]) for end in (origin, target))
        cost = trips * rate * distances(plant, self.plan.placement, self.period, *pools)
        return Transfers(origin, target, part != done.part[target], trips, crosses, cost)

    @property
    def uses_docks(self) -> bool:
        return bool(self.plant.settings.floor.docks) and has_positions(self.plant, self.plan.placement)

    @cached_property
    def docked(self) -> DockTrips:
        plant, done, copies = self.plant, self.operations, len(self.plan.placement.machine)
        if not self.uses_docks:
            return DockTrips(np.zeros(len(done.step)), np.full((copies, 2), NONE), *np.zeros((2, copies, 2)))
        dock, away = nearest_docks(plant, self.plan.placement, self.period)
        trips, shares = dock_trips(plant, self.period, done.step), self.pool_shares(done.machine, done.cell)
        rates = trips * plant.parts.intercell_cost[self.period, done.part, None]
        return DockTrips(
            (rates * (shares @ away)).sum(axis=1), dock, shares.T @ trips, shares.T @ rates * away
        )

    def pool_shares(self, machine: Ints, cell: Ints) -> Floats:
        """[pool, copy]: the copy's share of the work of each type in a cell."""
        placement = self.plan.placement
        member = (machine[:, None] == placement.machine) & (cell[:, None] == placement.cell[self.period])
        return np.asarray(member / np.maximum(member.sum(axis=1, keepdims=True), 1))

    @cached_property
    def load_hours(self) -> Floats:
        """[machine, cell]."""
        done, shape = self.operations, self.copies.shape
        return total_by(done.machine * shape[1] + done.cell, done.load_hours, self.copies.size).reshape(shape)

    @cached_property
    def capacity_hours(self) -> Floats:
        """[machine, cell]: infinite where the machine has no hours, 0 where the cell lacks it."""
        each = self.plant.machines.capacity_hours[self.period][:, None]
        return np.where(self.copies > 0, each * np.maximum(self.copies, 1), 0.0)

    @cached_property
    def overload_hours(self) -> Floats:
        """[machine, cell]."""
        excess = self.load_hours - self.capacity_hours
        return np.where(excess > 1e-9, excess, 0.0)


def period_views(plant: Plant, plan: Plan) -> list[PeriodView]:
    return [PeriodView(plant, plan, period) for period in range(len(plant.periods))]
