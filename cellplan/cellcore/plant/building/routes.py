"""The plant's routes and steps, with scrap, efficiency, cycles, lots and subcontractors resolved."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Bools, Floats, Ints, Names, members, offsets, total_by
from cellplan.cellcore.base.text import counted, in_natural_order, listed
from cellplan.cellcore.plant.building.paths import paths_of
from cellplan.cellcore.plant.building.routings import Routings
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.plant import Routes, Steps
from cellplan.cellcore.plant.remarks import Remarks


@dataclass(frozen=True, eq=False)
class Production:
    """How the parts are made. A route with a share of its part's demand is a part of its own."""

    names: pd.Index  # [part]; parts of one name stand together
    shares: Floats  # [period, part], of its name's demand; 0 where it has no route
    routes: Routes
    steps: Steps
    started: Floats  # [route]: the pieces started for each good one
    begins_inside: Bools  # [route]: its first step is done in the shop
    ends_inside: Bools

    @cached_property
    def first_routes(self) -> Ints:
        return self.routes.first_holding(len(self.names))


def build_production(
    inputs: Inputs, routings: Routings, machines: pd.DataFrame, hours: Floats, remarks: Remarks
) -> Production:
    """`hours` is [period, machine]."""
    names, shares, part_of_route = _parts(routings.routes, routings.holds)
    _notice_untimed_steps(routings.rows, remarks.notices)
    machine_of_row = machines.index.get_indexer(pd.Index(routings.rows["machine"]))
    # The last column is for the steps with no machine.
    out_of_service = np.pad(hours == 0, ((0, 0), (0, 1)))
    paths = paths_of(routings, machine_of_row, out_of_service, remarks)
    order = np.lexsort((paths.route, part_of_route[paths.route]))
    places, route = members(paths.first_row, order)
    rows = routings.rows.drop(columns=["part", "route", "period", "valid_from", "valid_to", "status"])
    rows = rows.iloc[paths.rows[places]].assign(route_id=route).reset_index(drop=True)
    machine, first_row = machine_of_row[paths.rows[places]], offsets(np.diff(paths.first_row)[order])
    inside, part = machine >= 0, part_of_route[paths.route[order]]

    rows["number"] = _step_numbers(rows, first_row)
    started = 1 / (1 - rows["scrap"].fillna(0))[::-1].groupby(route[::-1]).cumprod()[::-1].to_numpy(float)
    lots = inputs.table("parts").set_index("part")["production_lot"].reindex(names).to_numpy(float)
    lot_size = np.where(lots > 0, lots, np.inf)[part] / started[first_row[:-1]]
    comes_straight = np.append(False, inside[:-1] & (np.diff(route) == 0))[: len(route)]
    onward = np.where(np.diff(route, append=-1) == 0, np.roll(started, -1), 1.0)
    efficiency = machines["efficiency"].fillna(1).to_numpy(float)[machine[inside]]
    own_cycle = rows["pieces_per_cycle"].to_numpy(float)[inside]
    cycle = np.where(own_cycle > 0, own_cycle, machines["pieces_per_cycle"].to_numpy(float)[machine[inside]])
    run, setup, labour = (
        rows[f"{time}_minutes"].fillna(0).to_numpy(float)[inside] for time in ("run", "setup", "labour")
    )
    steps = Steps(
        number=rows["number"].to_numpy(float)[inside],
        machine=machine[inside],
        run_minutes=run / efficiency,
        setup_minutes=setup,
        labour_minutes=labour,
        pieces_per_cycle=np.where(cycle > 0, cycle, 1.0),
        started=started[inside],
        carried=(started * comes_straight)[inside],
        shipped=(onward * ~np.roll(comes_straight & inside, -1))[inside],
        lot_size=lot_size[route[inside]],
    )
    routes = Routes(
        names=_route_names(routings.routes["route"].to_numpy(object)[paths.route[order]], rows),
        part=part,
        holds=_in_service(paths.holds[:, order], part, route, machine, out_of_service),
        first_step=offsets(np.bincount(route[inside], minlength=len(order))),
        outside_days=total_by(route, rows["lead_days"].fillna(0).to_numpy(float) * ~inside, len(order)),
    )
    first, last = first_row[:-1], first_row[1:] - 1
    return Production(names, shares, routes, steps, started[first], inside[first], inside[last])


def _parts(routes: pd.DataFrame, holds: Bools) -> tuple[pd.Index, Floats, Ints]:
    """Return the parts' names and shares, and each route's part. Routes with no share are alternatives."""
    names = in_natural_order(routes["part"].unique().tolist())
    name = pd.Index(names).get_indexer(pd.Index(routes["part"]))
    own = np.where(routes["share"].notna(), np.arange(len(routes)) + 1, 0)
    _, first, part = np.unique(name * (len(routes) + 1) + own, return_index=True, return_inverse=True)
    shares, given = np.zeros((len(holds), len(first))), routes["share"].fillna(1).to_numpy()
    for of_period, holding in zip(shares, holds, strict=True):
        of_period[part[holding]] = given[holding]
        totals = np.bincount(name[first], weights=of_period)[name[first]]
        np.divide(of_period, totals, out=of_period, where=totals > 0)
    return pd.Index(routes["part"].iloc[first]), shares, part


def _step_numbers(rows: pd.DataFrame, first_row: Ints) -> Floats:
    """The user's numbers, or 1, 2, 3 in a route where a step has none."""
    step, rank, route = (rows[name].to_numpy() for name in ("step", "rank", "route_id"))
    numbers = np.where(np.isnan(step) & rows["alternate"].to_numpy(bool) & np.isfinite(rank), rank, step)
    lacks_one = np.bincount(route, np.isnan(numbers)) > 0
    return np.where(lacks_one[route], np.arange(len(route)) - first_row[route] + 1, numbers)


def _route_names(names: Names, rows: pd.DataFrame) -> Names:
    """Add a route's alternates to its name, as in '1 with LATHE at 20'."""
    changes: dict[int, list[str]] = {}
    places = np.flatnonzero(rows["alternate"].to_numpy(bool))
    columns = (rows[name].array[places] for name in ("route_id", "machine", "number"))
    for route, machine, number in zip(*columns, strict=True):
        changes.setdefault(route, []).append(f"{machine} at {number:g}")
    for route, changed in changes.items():
        names[route] = f"{names[route]} with {', '.join(changed)}"
    return names


def _in_service(holds: Bools, part: Ints, route: Ints, machine: Ints, out_of_service: Bools) -> Bools:
    """A route through a machine that is out of service holds only if its part has no other.

    `route` and `machine` are by step.
    """
    for period in np.flatnonzero(out_of_service.any(axis=1)):
        clear = holds[period] & (np.bincount(route, out_of_service[period, machine], len(part)) == 0)
        holds[period] &= clear | (np.bincount(part, clear)[part] == 0)
    return holds


def _notice_untimed_steps(rows: pd.DataFrame, notices: list[str]) -> None:
    inside = rows["machine"].notna().to_numpy()
    is_untimed = inside & np.isnan(rows["run_minutes"].to_numpy())
    if 0 < is_untimed.sum() < inside.sum():
        untimed = rows["part"][is_untimed]
        steps = f"{counted(len(untimed), 'step')} of {listed(untimed.unique())}"
        notices.append(f"The routings give no time, and so no load, for {steps}.")
