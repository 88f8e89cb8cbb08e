"""The plant: everything that a model plans from, as arrays, with every default filled in.

Machines, parts, routes, steps and periods are numbered from 0. A comment gives each array's axes.
"""

import hashlib
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from cellplan.cellcore.base.arrays import (
    Bools,
    Floats,
    Ints,
    Names,
    members,
    offsets,
    owners,
    round_up,
    total_by,
)
from cellplan.cellcore.plant.explosion import Links
from cellplan.cellcore.plant.hall import Hall, hall_of
from cellplan.cellcore.plant.outlook import Outlook
from cellplan.cellcore.plant.remarks import Tally
from cellplan.cellcore.plant.settings import Settings

SHARED_CELL = "shared"


@dataclass(frozen=True, eq=False)
class Machines:
    """Machine types. One physical machine is a copy of a type."""

    names: Names
    owned: Ints
    hours: Floats  # [period, machine], for one copy; infinite where not given, and 0 out of service
    availability: Floats
    move_cost: Floats  # [period, machine]
    purchase_cost: Floats  # NaN where the type cannot be bought
    breakdown_cost_a_minute: Floats
    fixed: Bools
    shared: Bools
    width: Floats
    depth: Floats
    clearance: Floats
    turns: Bools
    zone: Names  # None where it may stand anywhere

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def capacity_hours(self) -> Floats:
        """[period, machine], for one copy."""
        return self.hours * self.availability

    @cached_property
    def utilisation_hours(self) -> Floats:
        """[period, machine]: what a copy's load is divided by. One out of service counts as idle."""
        return np.where(self.capacity_hours > 0, self.capacity_hours, np.inf)

    @property
    def for_sale(self) -> Bools:
        return ~np.isnan(self.purchase_cost)

    @property
    def price(self) -> Floats:
        """The purchase cost, and infinite where the type cannot be bought."""
        return np.where(self.for_sale, self.purchase_cost, np.inf)

    @property
    def obtainable(self) -> Floats:
        """The most copies that the plant can have: infinite where the type can be bought."""
        return np.where(self.for_sale, np.inf, self.owned)


@dataclass(frozen=True, eq=False)
class Parts:
    """A part whose routes have shares of its demand is listed once for each, under the same name."""

    names: Names
    batch_size: Floats
    intercell_cost: Floats  # [period, part]
    intracell_cost: Floats  # [period, part]
    exception_cost: Floats

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True, eq=False)
class Routes:
    """Routes, in order of part, and within a part as the user listed them."""

    names: Names
    part: Ints
    holds: Bools  # [period, route]
    first_step: Ints  # [route + 1]: a route's steps run up to the next route's first
    outside_days: Floats  # at subcontractors

    def __len__(self) -> int:
        return len(self.names)

    def first_holding(self, parts: int) -> Ints:
        """Return [period, part]: the first route that holds, or -1."""
        first = np.full((len(self.holds), parts), -1)
        for period, holds in enumerate(self.holds):
            routes = np.flatnonzero(holds)
            holders, where = np.unique(self.part[routes], return_index=True)
            first[period, holders] = routes[where]
        return first


@dataclass(frozen=True, eq=False)
class Steps:
    """The steps of all routes that are done in the shop, end to end."""

    number: Floats
    machine: Ints
    run_minutes: Floats  # for a cycle, at the machine's efficiency
    setup_minutes: Floats  # for a lot
    labour_minutes: Floats  # for a piece
    pieces_per_cycle: Floats
    started: Floats  # pieces, for each good piece that the route delivers
    carried: Floats  # of those, the pieces that come straight from the step before: all or none
    shipped: Floats  # the pieces that then leave, finished or for a subcontractor: all or none
    lot_size: Floats  # the good pieces that a lot delivers; infinite for one lot a period

    def __len__(self) -> int:
        return len(self.machine)

    @property
    def take_time(self) -> bool:
        return bool(self.run_minutes.any() or self.setup_minutes.any())


@dataclass(frozen=True, eq=False)
class Assemblies:
    """Links from a component's last step to its parent's first. A trip costs the component's rate."""

    component: Ints
    parent: Ints
    trips: Floats  # [period, link]; above 0 only where both parts have demand

    def __len__(self) -> int:
        return len(self.component)

    @classmethod
    def of(cls, flows: Links, demand: Floats, batch_size: Floats) -> Self:
        """The links that carry something. `flows` are an `Explosion`'s."""
        trips = batches(demand[:, flows.parent] * flows.quantity, batch_size[flows.component])
        used = trips.any(axis=0)
        return cls(flows.component[used], flows.parent[used], np.ascontiguousarray(trips[:, used]))


@dataclass(frozen=True, eq=False)
class Layout:
    """Today's floor: a row for each copy whose place is known. It may be empty."""

    machine: Ints
    copy: Ints  # from 1
    cell: Names
    x: Floats  # NaN where not given
    y: Floats
    rotation: Floats  # degrees: 0, 90, 180 or 270

    def __len__(self) -> int:
        return len(self.machine)


@dataclass(frozen=True)
class CellRules:
    count: int | None
    min_machines: int
    max_machines: int | None
    rows: int | None
    together: tuple[tuple[int, ...], ...]
    apart: tuple[tuple[int, ...], ...]


@dataclass(frozen=True, eq=False)
class Stacking:
    """The weights and stages of a plant whose periods repeat for each future. See `futures.stacking`."""

    weights: Floats  # [period]: the share of its running cost that counts
    stage: Ints  # [period], rising


@dataclass(frozen=True, eq=False)
class Plant:
    periods: tuple[str, ...]
    machines: Machines
    parts: Parts
    routes: Routes
    steps: Steps
    demand: Floats  # [period, part]: good pieces, those that go into other parts included
    assemblies: Assemblies
    today: Layout
    rules: CellRules
    overload_hour_cost: float
    settings: Settings
    assumptions: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()  # reasons why the loads may be wrong
    tallies: tuple[Tally, ...] = ()
    assumed_costs: tuple[tuple[str, float], ...] = ()  # settings in the costs section, and their defaults
    outlook: Outlook | None = None  # `demand` is its central forecast
    stacking: Stacking | None = None

    @cached_property
    def weights(self) -> Floats:
        """[period]: the share of its running cost that counts."""
        return self.stacking.weights if self.stacking else np.ones(len(self.periods))

    @cached_property
    def stages(self) -> Ints:
        """[period, 2]: the first period that must have the same layout, and the one after the last."""
        stage = self.stacking.stage if self.stacking else np.arange(len(self.periods))
        return np.column_stack([np.searchsorted(stage, stage), np.searchsorted(stage, stage, "right")])

    @cached_property
    def hall(self) -> Hall:
        return hall_of(self.settings.floor)

    @cached_property
    def trips(self) -> Floats:
        """[period, part]: the trips that carry its demand. For costs, use `step_trips`."""
        return batches(self.demand, self.parts.batch_size)

    @cached_property
    def step_route(self) -> Ints:
        return owners(self.routes.first_step)

    @cached_property
    def step_part(self) -> Ints:
        return self.routes.part[self.step_route]

    @cached_property
    def first_routes(self) -> Ints:
        """[period, part]: the first route that holds, or -1 for a part with no demand."""
        return np.where(self.demand > 0, self.routes.first_holding(len(self.parts)), -1)

    @cached_property
    def first_route_trips(self) -> Floats:
        """[period, part]: the trips between all the steps of its first route, and on to its parents."""
        trips, links = np.zeros(self.demand.shape), self.assemblies
        for period, routes in enumerate(self.first_routes):
            steps, _ = members(self.routes.first_step, routes[routes >= 0])
            trips[period] = total_by(self.step_part[steps], self.step_trips(period, steps), len(self.parts))
            trips[period] += total_by(links.component, links.trips[period], len(self.parts))
        return trips

    @cached_property
    def first_route_hours(self) -> Floats:
        """[period, machine]: the load, with every part on its first route."""
        loads = np.zeros(self.machines.hours.shape)
        for period, routes in enumerate(self.first_routes):
            steps, _ = members(self.routes.first_step, routes[routes >= 0])
            loads[period] = total_by(
                self.steps.machine[steps], self.load_hours(period, steps), len(self.machines)
            )
        return loads

    @cached_property
    def copies_needed(self) -> Ints:
        """[period, machine]: the fewest copies, at least one, that cover the load on first routes."""
        needed = round_up(self.first_route_hours / self.machines.utilisation_hours)
        return np.clip(needed, 1, 1e12).astype(np.int64)

    def step_quantity(self, period: int | Ints, steps: Ints) -> Floats:
        """Return the pieces that start each step: the demand, and what this and later steps scrap."""
        return np.asarray(self.demand[period, self.step_part[steps]] * self.steps.started[steps])

    def step_trips(self, period: int | Ints, steps: Ints) -> Floats:
        """Return the trips to each step from the one before: none at the start or after a subcontractor."""
        part = self.step_part[steps]
        return batches(self.demand[period, part] * self.steps.carried[steps], self.parts.batch_size[part])

    def running_minutes(self, period: int | Ints, steps: Ints) -> Floats:
        """Return the time that each step runs. A machine that takes several pieces runs whole cycles."""
        cycles, size = self.step_quantity(period, steps), self.steps.pieces_per_cycle[steps]
        if (size != 1).any():
            cycles = np.where(size == 1, cycles, batches(cycles, size))
        return np.asarray(cycles * self.steps.run_minutes[steps])

    def setups(self, period: int | Ints, steps: Ints) -> Floats:
        lots = round_up(self.demand[period, self.step_part[steps]] / self.steps.lot_size[steps])
        return np.maximum(lots, 1)

    def load_hours(self, period: int | Ints, steps: Ints) -> Floats:
        """Return the hours that each step takes if its route is chosen, set-ups included."""
        setup_minutes = self.setups(period, steps) * self.steps.setup_minutes[steps]
        return (setup_minutes + self.running_minutes(period, steps)) / 60

    def breakdown_cost(self, period: int | Ints, steps: Ints) -> Floats:
        """Return the expected cost of breakdowns during each step, if its route is chosen."""
        cost_a_minute = self.machines.breakdown_cost_a_minute[self.steps.machine[steps]]
        return self.running_minutes(period, steps) * cost_a_minute

    def during(self, periods: slice | Ints) -> Self:
        """Return the same plant over some of its periods. Everything else keeps its number."""
        machines, parts = self.machines, self.parts
        shorter = replace(
            self,
            periods=tuple(np.array(self.periods, object)[periods]),
            machines=replace(machines, hours=machines.hours[periods], move_cost=machines.move_cost[periods]),
            parts=replace(
                parts,
                intercell_cost=parts.intercell_cost[periods],
                intracell_cost=parts.intracell_cost[periods],
            ),
            routes=replace(self.routes, holds=self.routes.holds[periods]),
            demand=self.demand[periods],
            assemblies=replace(self.assemblies, trips=self.assemblies.trips[periods]),
            outlook=self.outlook and self.outlook.during(periods),
            stacking=self.stacking and select_rows(self.stacking, periods),
        )
        # No period changes these cached arrays, and they are slow to work out for each one.
        vars(shorter).update(step_route=self.step_route, step_part=self.step_part)
        return shorter

    @property
    def periods_with_demand(self) -> list[int]:
        return [int(period) for period in np.flatnonzero(self.demand.any(axis=1))]

    @cached_property
    def usable(self) -> Bools:
        """[period, route]: the route holds in the period, and its part has demand in it."""
        return np.asarray(self.routes.holds & (self.demand[:, self.routes.part] > 0))

    @cached_property
    def operations(self) -> int:
        """How many steps the usable routes have, over the horizon. It measures the size of a search."""
        return int(self.usable.sum(axis=0) @ np.diff(self.routes.first_step))

    def usable_routes(self, period: int) -> Ints:
        return np.flatnonzero(self.usable[period])

    def transfers(self, steps: Ints) -> Ints:
        """Return those of the steps after which a part goes straight on to another type of machine."""
        route, machine = self.step_route[steps], self.steps.machine[steps]
        goes_on = (route[:-1] == route[1:]) & (self.steps.carried[steps[1:]] > 0)
        return np.asarray(steps[:-1][goes_on & (machine[:-1] != machine[1:])])

    def one_period(self, period: int) -> Self:
        """Return a plant of that period alone, with only its demanded parts and their routes, and free moves.

        Nothing in it depends on other periods' parts, so its formation can be cached by content.
        """
        alone = self._without_remarks().during(slice(period, period + 1))
        parts, routes = np.flatnonzero(self.demand[period] > 0), self.usable_routes(period)
        steps, _ = members(self.routes.first_step, routes)
        links = select_rows(alone.assemblies, np.flatnonzero(alone.assemblies.trips[0]))
        return replace(
            alone,
            machines=replace(alone.machines, move_cost=np.zeros_like(alone.machines.move_cost)),
            parts=select_rows(alone.parts, parts),
            routes=Routes(
                names=self.routes.names[routes],
                part=np.searchsorted(parts, self.routes.part[routes]),
                holds=alone.routes.holds[:, routes],
                first_step=offsets(np.diff(self.routes.first_step)[routes]),
                outside_days=self.routes.outside_days[routes],
            ),
            steps=select_rows(self.steps, steps),
            demand=alone.demand[:, parts],
            outlook=None,
            assemblies=Assemblies(
                np.searchsorted(parts, links.component), np.searchsorted(parts, links.parent), links.trips
            ),
        )

    def _without_remarks(self) -> Self:
        return replace(self, assumptions=(), assumed_costs=(), notices=(), warnings=(), tallies=())

    def fingerprint(self) -> str:
        """Return a digest that is equal, in any process, for plants that a search cannot tell apart."""
        sections = "replan", "input", "columns", "sources", "dask", "notify"
        ignored: dict[str, Any] = dict.fromkeys(sections, True)
        ignored["search"] = {"time_limit", "attempts"}
        outlook = self.outlook if self.outlook and self.outlook.is_uncertain else None
        digest = hashlib.sha256(self.settings.model_dump_json(exclude=ignored).encode())
        for value in _leaves(replace(self._without_remarks(), outlook=outlook)):
            if isinstance(value, np.ndarray) and value.dtype != object:
                digest.update(repr(value.shape).encode() + value.astype(np.float64).tobytes())
            elif not isinstance(value, Settings):
                digest.update(repr(value.tolist() if isinstance(value, np.ndarray) else value).encode())
        return digest.hexdigest()


def batches(pieces: Floats, size: Floats) -> Floats:
    """Return how many batches hold the pieces: at least one, unless there are none."""
    return np.maximum(round_up(pieces / size), pieces > 0)


def select_rows(table: Any, rows: slice | Ints) -> Any:
    return replace(table, **{column.name: getattr(table, column.name)[..., rows] for column in fields(table)})


def _leaves(value: Any) -> list[Any]:
    if is_dataclass(value):
        return [leaf for column in fields(value) for leaf in _leaves(getattr(value, column.name))]
    if isinstance(value, tuple) and any(isinstance(each, tuple | np.ndarray) for each in value):
        return [len(value), *(leaf for each in value for leaf in _leaves(each))]
    return [value]
