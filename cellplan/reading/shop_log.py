"""Routings, times and demand, derived from a log of what the shop did."""

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.base.text import counted, listed
from cellplan.reading.bucketing import Bucketing
from cellplan.reading.log_variability import logged_variability
from cellplan.reading.table import Table, categorical
from cellplan.reading.values.moments import DAY_SECONDS, moments
from cellplan.reading.values.numbers import numbers

_MOMENT_COLUMNS = ("start", "end", "start_date", "end_date")
# What is left of a timestamp with milliseconds after a spreadsheet has opened and saved the file.
_CUT_DOWN = r"[0-5]?\d:[0-5]\d[.,]\d"
_CUT_DOWN_CAUSE = (
    "is a timestamp that a spreadsheet has cut down to minutes and seconds, so its date and hour are lost. "
    "Export the log again, and do not save it from a spreadsheet as CSV."
)


def derive_tables(
    table: Table, names: pd.DataFrame, bucketing: Bucketing
) -> tuple[dict[str, pd.DataFrame], dict[str, float]]:
    """Return the tables and the variabilities: none, if the log has faults.

    `names` holds the log's order, part and machine.
    """
    faults = len(table.findings.faults)
    reports = _reports(table, names)
    if reports is None or len(table.findings.faults) > faults or names.isna().any(axis=None):
        return {}, {}
    reports = _without_copies(table, reports)
    steps = _steps(reports, counts_pieces="quantity" not in table)
    orders = steps.groupby("order").agg(
        part=("part", "first"), day=("day", "first"), quantity=("quantity", "max"), row=("row", "first")
    )
    if len(idle := orders[~(orders["quantity"] > 0)]):
        numbers = names["order"].loc[idle["row"]]
        table.notice(f"left out {counted(len(idle), 'order')} with no quantity: {listed(numbers)}.")
        orders = orders.drop(idle.index)
        steps = steps[steps["order"].isin(orders.index)]
    if orders.empty:
        table.fault(None, None, "no order has a quantity, so there is nothing to plan.")
        return {}, {}
    routings = _routings(steps, orders)
    paths = len(routings.drop_duplicates(["part", "route"]))
    table.notice(
        f"read as a shop log: {counted(len(orders), 'order')} of {counted(orders['part'].nunique(), 'part')} "
        f"took {counted(paths, 'distinct path')}. Each path keeps its share of its part's demand, "
        "and an order counts in the period in which it started."
    )
    start = "start_date" if "start_date" in table else "start"
    periods = bucketing.bucketed(table, start, orders["day"].to_numpy(), orders["row"].to_numpy().item, False)
    demand = orders.set_index("row")[["part", "quantity"]]
    demand["period"] = categorical(np.arange(len(demand)), periods, demand.index)
    return {"routings": routings, "demand": demand}, logged_variability(orders, steps)


def _reports(table: Table, names: pd.DataFrame) -> pd.DataFrame | None:
    columns = [column for column in _MOMENT_COLUMNS if column in table]
    for column in columns:
        if (cut := table.distinct(column).str.fullmatch(_CUT_DOWN)).any():
            table.fault_once(column, cut, lambda text: f"'{text}' {_CUT_DOWN_CAUSE}")
            return None
    faults = len(table.findings.faults)
    day, start = _instants(table, "start", columns)
    # With no start at all, the ends would only be refused for the same cause.
    lost = np.isnan(start).all() and len(table.findings.faults) > faults
    end = start if lost else _instants(table, "end", columns)[1]
    if "start_date" in table and "end_date" not in table and table.distinct("end").str.match(r"\d\d?:").all():
        end = np.where(end < start, end + DAY_SECONDS, end)  # a night shift
    ending = "end" if "end" in table else "end_date"
    table.fault_rows(ending, end < start, lambda text: f"{text} is before the start.")
    if (unfinished := table.empty(ending)).any():
        table.notice(f"{counted(int(unfinished.sum()), 'report')} with no end took no time.")
    if not any(table.distinct(column).str.contains(r":|\d{5}[.,]\d").any() for column in columns):
        table.notice("it has no times of day, so no run times were derived.")
        end = np.full(len(end), np.nan)
    return names.assign(
        order=names.groupby(["order", "part"], sort=False).ngroup(),
        day=day,
        start=start,
        minutes=(end - start) / 60,
        quantity=numbers(table, "quantity" if "quantity" in table else "completed"),
        row=names.index,
    )


def _instants(table: Table, column: str, columns: list[str]) -> tuple[Floats, Floats]:
    """Each row's day, and its second since year 1. The date and the time of day may have a column each."""
    day = second = zone = np.full(len(table.cells), np.nan)
    sources = [name for name in dict.fromkeys((column, f"{column}_date", "start_date")) if name in table]
    faults = len(table.findings.faults)
    for name in sources:
        read = moments(table, name, table.distinct(name), [other for other in columns if other != name])
        table.fault_values(name, read.wrong, lambda text: f"found '{text}'; write it as 2027-01-31 14:30.")
        day = np.where(np.isnan(day), table.spread(name, read.day), day)
        if name == sources[0]:
            second, zone = table.spread(name, read.second), table.spread(name, read.zone)
    empty = table.empty(sources[0])
    if column == "start":
        table.require(sources[0])
    if len(table.findings.faults) == faults:
        table.fault_rows(sources[0], np.isnan(day) & ~empty, lambda text: f"'{text}' has no date.", most=1)
    return day, np.where(empty | (second < 0), np.nan, day * DAY_SECONDS + np.nan_to_num(second) - zone)


def _without_copies(table: Table, reports: pd.DataFrame) -> pd.DataFrame:
    """Drop repeated reports if half or more repeat: a few may come from two workers, but not so many."""
    again = reports.duplicated(["order", "machine", "start", "minutes", "quantity"])
    repeats = f"{counted(int(again.sum()), 'report')} with the order, machine and times of another"
    if again.mean() >= 0.5:
        table.notice(f"left out {repeats}.")
        return reports[~again]
    if again.any():
        table.notice(f"counted {repeats}, as in row {reports['row'][again].iloc[0]}.")
    return reports


def _steps(reports: pd.DataFrame, counts_pieces: bool) -> pd.DataFrame:
    """An order's consecutive reports on one machine are one step."""
    reports = reports.iloc[np.lexsort((reports["start"], reports["order"]))]
    moved = (reports["order"].diff() != 0) | (reports["machine"].cat.codes.diff() != 0)
    by_step = reports.groupby(moved.cumsum().to_numpy())
    steps = by_step[["order", "part", "machine", "day", "row"]].first()
    steps["minutes"] = by_step["minutes"].sum(min_count=1)
    # Reports on one step that differ in quantity count pieces made, and do not repeat the order's size.
    quantities = by_step["quantity"]
    partial = counts_pieces or (quantities.max() > quantities.min()).any()
    steps["quantity"] = quantities.sum() if partial else quantities.max()
    return steps


def _routings(steps: pd.DataFrame, orders: pd.DataFrame) -> pd.DataFrame:
    """A part's routes are numbered from the one with the largest share."""
    bounds = np.flatnonzero(np.diff(steps["order"])) + 1
    paths = [machines.tobytes() for machines in np.split(steps["machine"].cat.codes.to_numpy(), bounds)]
    orders = orders.assign(path=pd.factorize(np.array(paths, object))[0])
    route = orders.groupby(["part", "path"], sort=False).ngroup()
    routes = orders.groupby(route).agg(part=("part", "first"), quantity=("quantity", "sum"))
    by_part = routes.groupby("part")["quantity"]
    number = by_part.rank(method="first", ascending=False).astype(int)
    share = routes["quantity"] / by_part.transform("sum")
    by_step = steps.groupby([steps["order"].map(route).rename("id"), steps.groupby("order").cumcount() + 1])
    rows = by_step[["part", "machine", "row"]].first().assign(minutes=by_step["minutes"].sum(min_count=1))
    rows = rows.rename_axis(["id", "step"]).reset_index()
    rows["number"] = rows["id"].map(number)
    rows["route"] = rows["number"].astype("str").astype("category")
    rows["run_minutes"] = rows["minutes"] / rows["id"].map(routes["quantity"])
    rows["share"] = rows["id"].map(share)
    rows = rows.sort_values(["part", "number", "step"]).set_index("row")
    return rows[["part", "machine", "step", "route", "run_minutes", "share"]]
