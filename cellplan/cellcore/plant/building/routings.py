"""The rows of the routings table that are in force, in the order of their steps."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Bools
from cellplan.cellcore.base.periods import in_time_order
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plant.building.horizon import first_period_from
from cellplan.cellcore.plant.building.validity import Lines, in_force
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.limits import within_line_periods
from cellplan.cellcore.plant.remarks import Remarks

UNNAMED_ROUTE = "1"
_TIMES = ["run_minutes", "setup_minutes", "labour_minutes", "scrap"]


@dataclass(frozen=True, eq=False)
class Routings:
    """The routes as the user listed them, before alternates and dates make several of one."""

    routes: pd.DataFrame  # part, period, route and share
    holds: Bools  # [period, route]
    rows: pd.DataFrame  # with `route_id` and `rank`; `machine` is null for a step done outside
    force: Bools  # [period, row]


def routings_in_force(inputs: Inputs, periods: list[str], remarks: Remarks) -> Routings:
    rows = inputs.table("routings").fillna({"route": UNNAMED_ROUTE, "alternate": False})
    within_line_periods(len(rows), len(periods), "routing rows")
    rows = _with_outside_steps(rows.reset_index(drop=True), inputs, remarks)
    rows["route_id"] = _route_ids(rows)
    # A step with no number stays behind the row above it, and an alternate follows its main row.
    rows["rank"] = rows.groupby("route_id")["step"].ffill().fillna(-np.inf)
    follows = (rows["alternate"] & rows["step"].notna()).to_numpy(bool)
    rows = rows.iloc[np.lexsort((follows, rows["rank"], rows["route_id"]))]
    force = in_force(_lines(rows), periods, remarks, later_replaces=True)
    if not (used := force.any(axis=0)).all():
        rows, force = rows.iloc[np.flatnonzero(used)], force[:, used]
        rows["route_id"] = _route_ids(rows)
    routes = rows.groupby("route_id")[["part", "period", "route", "share"]].first()
    holds = _holds(routes, periods)
    _notice_dropped_routes(routes, holds, remarks.notices)
    if not force.all():
        first_rows = np.flatnonzero(np.diff(rows["route_id"], prepend=-1))
        holds &= np.logical_or.reduceat(force, first_rows, axis=1)
    return Routings(routes, holds, _with_inherited_times(rows.reset_index(drop=True)), force)


def outside_machines(inputs: Inputs) -> set[str]:
    """The work centres that stand for subcontractors: those marked so, and those with only outside steps."""
    machines, rows = inputs.table("machines"), inputs.table("routings")
    names = set(machines["machine"][machines["outside"].fillna(False)])
    if (outside := rows["outside"].fillna(False)).any():
        own = {*rows["machine"][~outside].unique(), *inputs.table("layout")["machine"]}
        names |= set(rows["machine"][outside].dropna()) - own
    return names


def _with_outside_steps(rows: pd.DataFrame, inputs: Inputs, remarks: Remarks) -> pd.DataFrame:
    outside = rows["outside"].fillna(False) | rows["machine"].isin(outside_machines(inputs))
    rows = rows.assign(outside=outside.astype(bool), machine=rows["machine"].mask(outside))
    # It would cost nothing, and so always be chosen.
    if (optional := outside & rows["alternate"]).any():
        remarks.left_out("routings", "a subcontractor as an alternate", int(optional.sum()))
        whose = listed(rows["part"][optional].unique())
        remarks.notices.append(f"A subcontractor is not planned as an alternate to a machine, for {whose}.")
    return rows[~optional]


def _route_ids(rows: pd.DataFrame) -> pd.Series:
    return rows.groupby(["part", "period", "route"], sort=False, dropna=False).ngroup()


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
    dates = in_time_order(routes["period"].dropna().unique())
    dates.sort(key=lambda date: first_period_from(date, periods) or 0)
    revision = routes["period"].map({date: rank + 1 for rank, date in enumerate(dates)}).fillna(0)
    since = np.array([0, *(first_period_from(date, periods) for date in dates)])[revision.to_numpy(int)]
    part, _ = pd.factorize(routes["part"])
    holds = np.zeros((len(periods), len(routes)), bool)
    for period in range(len(periods)):
        begun = np.where(since <= period, revision, -1)
        latest = np.zeros(len(routes))
        np.maximum.at(latest, part, begun)
        holds[period] = begun == latest[part]
    return holds


def _notice_dropped_routes(routes: pd.DataFrame, holds: Bools, notices: list[str]) -> None:
    ended = routes[holds.any(axis=0) & ~holds[-1]] if len(holds) else routes[:0]
    if not len(ended):
        return
    lasting = pd.MultiIndex.from_frame(routes.loc[holds[-1], ["part", "route"]])
    dropped = ended[~pd.MultiIndex.from_frame(ended[["part", "route"]]).isin(lasting)]
    if len(dropped):
        names = listed(
            f"{route} of {part}" for part, route in zip(dropped["part"], dropped["route"], strict=True)
        )
        notices.append(f"A later routing replaces all of a part's routes, which ends {names}.")
