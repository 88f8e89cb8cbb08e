"""One period of a plan, resolved into operations, transfers and loads."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints, members, total_by
from cellplan.cellcore.plan.measures.distance import distances
from cellplan.cellcore.plan.plan import NONE, Plan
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
    """Each pair of consecutive operations of a part. `origin` is an operation; the next one follows it."""

    origin: Ints
    trips: Floats  # 0 where the part stays on one machine type in one cell
    crosses: np.ndarray
    cost: Floats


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
        origin = np.flatnonzero(done.part[:-1] == done.part[1:])
        part = done.part[origin]
        source = (done.machine[origin], done.cell[origin])
        target = (done.machine[origin + 1], done.cell[origin + 1])
        crosses = source[1] != target[1]
        trips = plant.step_trips(self.period, done.step[origin + 1]) * (crosses | (source[0] != target[0]))
        intercell, intracell = plant.parts.intercell_cost, plant.parts.intracell_cost
        rate = np.where(crosses, intercell[self.period, part], intracell[self.period, part])
        distance = distances(plant, self.plan.placement, self.period, source, target)
        return Transfers(origin, trips, crosses, trips * rate * distance)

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
