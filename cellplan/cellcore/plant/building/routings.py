"""The rows of the routings table that are in force, in the order of their steps."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Bools
from cellplan.cellcore.base.frames import group_numbers
from cellplan.cellcore.base.periods import in_time_order
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plant.building.horizon import first_period_from
from cellplan.cellcore.plant.building.validity import Lines, in_force
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.limits import within_line_periods
from cellplan.cellcore.plant.remarks import Remarks

UNNAMED_ROUTE = "1"
_ROUTE = ("part", "period", "route")
_TIMES = ["run_minutes", "setup_minutes", "labour_minutes", "scrap"]


@dataclass(frozen=True, eq=False)
class Routings:
    """The routes as the user listed them, before alternates and dates make several of one."""

    routes: pd.DataFrame  # part, period, route and share
    holds: Bools  # [period, route]
    rows: pd.DataFrame  # with `route_id` and `rank`; `machine` is null for a step done outside
    force: Bools  # [period, row]


def routings_in_force(inputs: Inputs, periods: list[str], remarks: Remarks) -> Routings:
    rows = inputs.table("routings").reset_index(drop=True)
    rows["route"], rows["alternate"] = rows["route"].fillna(UNNAMED_ROUTE), rows["alternate"].fillna(False)
    within_line_periods(len(rows), len(periods), "routing rows")
    rows = _with_outside_steps(rows, inputs, remarks)
    rows["route_id"] = group_numbers(rows, _ROUTE)
    # A step with no number stays behind the row above it, and an alternate follows its main row.
    rows["rank"] = rows.groupby("route_id")["step"].ffill().fillna(-np.inf)
    follows = rows["alternate"].to_numpy(bool) & ~np.isnan(rows["step"].to_numpy())
    rows = rows.iloc[np.lexsort((follows, rows["rank"], rows["route_id"]))]
    force = in_force(_lines(rows), periods, remarks, later_replaces=True)
    if not (used := force.any(axis=0)).all():
        rows, force = rows.iloc[np.flatnonzero(used)], force[:, used]
        rows["route_id"] = group_numbers(rows, _ROUTE)
    first_rows = np.flatnonzero(np.diff(rows["route_id"], prepend=-1))
    shares = rows["share"].groupby(rows["route_id"].to_numpy()).first()
    routes = pd.DataFrame(
        {name: rows[name].array.take(first_rows) for name in _ROUTE} | {"share": shares.array}
    )
    holds = _holds(routes, periods)
    _notice_dropped_routes(routes, holds, remarks.notices)
    if not force.all():
        holds &= np.logical_or.reduceat(force, first_rows, axis=1)
    return Routings(routes, holds, _with_inherited_times(rows.reset_index(drop=True)), force)


def outside_machines(inputs: Inputs) -> set[str]:
    """The work centres that stand for subcontractors: those marked so, and those with only outside steps."""
    machines, rows = inputs.table("machines"), inputs.table("routings")
    names = set(machines["machine"].array[machines["outside"].to_numpy(bool, na_value=False)])
    if (outside := rows["outside"].to_numpy(bool, na_value=False)).any():
        own = {*rows["machine"][~outside].unique(), *inputs.table("layout")["machine"]}
        names |= set(rows["machine"][outside].dropna()) - own
    return names


def _with_outside_steps(rows: pd.DataFrame, inputs: Inputs, remarks: Remarks) -> pd.DataFrame:
    outside = rows["outside"].to_numpy(bool, na_value=False)
    outside = outside | rows["machine"].isin(outside_machines(inputs)).to_numpy()
    rows = rows.assign(outside=outside, machine=rows["machine"].mask(outside))
    # A subcontractor as an alternate would cost nothing, and so always be chosen.
    if (optional := outside & rows["alternate"].to_numpy(bool)).any():
        remarks.left_out("routings", "a subcontractor as an alternate", int(optional.sum()))
        whose = listed(rows["part"][optional].unique())
        remarks.notices.append(f"A subcontractor is not planned as an alternate to a machine, for {whose}.")
    return rows.iloc[np.flatnonzero(~optional)]


def _lines(rows: pd.DataFrame) -> Lines:
    if not (rows["valid_from"].count() or rows["revision"].count()):  # no row can replace another
        return Lines("routings", rows, rows["part"], rows["route_id"].to_numpy(), np.full(len(rows), -1))
    if rows[["step", "valid_to", "revision"]].isna().all(axis=None):
        rows = rows.assign(revision=rows["valid_from"])  # nothing else could end the earlier rows
    # An alternate neither replaces its main row, nor is replaced by it.
    alternate = rows["machine"].where(rows["alternate"])
    line = rows.groupby([rows["step"], alternate], dropna=False).ngroup().where(rows["step"].notna(), -1)
    return Lines("routings", rows, rows["part"], rows["route_id"].to_numpy(), np.asarray(line, np.int64))


def _with_inherited_times(rows: pd.DataFrame) -> pd.DataFrame:
    """An alternate with no run time takes the times of its main row."""
    if (untimed := rows["alternate"] & rows["run_minutes"].isna()).any():
        main = pd.Series(rows.index).mask(rows["alternate"])
        main = main.groupby([rows["route_id"], rows["rank"], rows["revision"]], dropna=False).ffill()
        main = main[untimed].dropna()
        inherited = rows.loc[main.astype(int), _TIMES].set_axis(main.index)
        rows[_TIMES] = rows[_TIMES].fillna(inherited)
    return rows


def _holds(routes: pd.DataFrame, periods: list[str]) -> Bools:
    """[period, route]. The routes that a part has from one period replace all that it had before."""
    date_of_route, named = routes["period"].array.factorize()
    dates = in_time_order(named)
    dates.sort(key=lambda date: first_period_from(date, periods) or 0)
    revision = np.array([*(dates.index(date) + 1 for date in named), 0])[date_of_route]
    since = np.array([0, *(first_period_from(date, periods) for date in dates)])[revision]
    part = group_numbers(routes, ["part"])
    holds = np.zeros((len(periods), len(routes)), bool)
    for period in range(len(periods)):
        begun = np.where(since <= period, revision, -1)
        latest = np.zeros(len(routes))
        np.maximum.at(latest, part, begun)
        holds[period] = begun == latest[part]
    return holds


def _notice_dropped_routes(routes: pd.DataFrame, holds: Bools, notices: list[str]) -> None:
    if holds.all():
        return
    name = group_numbers(routes, ["part", "route"])
    if len(dropped := routes[holds.any(axis=0) & ~np.isin(name, name[holds[-1]])]):
        names = listed(
            f"{route} of {part}" for part, route in zip(dropped["part"], dropped["route"], strict=True)
        )
        notices.append(f"A later routing replaces all of a part's routes, which ends {names}.")
