"""The hours of each machine in each period."""

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.base.errors import did_you_mean, refuse
from cellplan.cellcore.base.periods import Days, dates_of
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.remarks import Remarks

OUTSIDE, LONGER = -1, -2  # in place of a period's number


def machine_hours(inputs: Inputs, machines: pd.DataFrame, periods: pd.DataFrame, remarks: Remarks) -> Floats:
    """[period, machine]: the calendar's hours, else the machine's, else the period's, else infinity."""
    hours = _own_else_common(machines["hours"], periods["hours"])
    if "calendar" in inputs.tables and len(rows := inputs.table("calendar").dropna(subset="hours")):
        sums = _by_period(inputs, _of_known_machines(rows, machines.index, remarks), periods.index, remarks)
        for_all, named = sums[sums["machine"].isna()], sums.dropna(subset="machine")
        hours[for_all["when"]] = _own_else_common(machines["hours"], for_all["hours"])
        hours[named["when"], machines.index.get_indexer(pd.Index(named["machine"]))] = named["hours"]
    return np.where(np.isnan(hours), np.inf, hours)


def _own_else_common(machines: pd.Series, periods: pd.Series) -> Floats:
    """[period, machine]. A period of 0 hours also stops the machines that have hours of their own."""
    own, common = machines.to_numpy(float), periods.to_numpy(float)[:, None]
    return np.where(np.isnan(own) | (common == 0), common, own)


def _of_known_machines(rows: pd.DataFrame, machines: pd.Index, remarks: Remarks) -> pd.DataFrame:
    unknown = rows["machine"].notna() & ~rows["machine"].isin(machines)
    if len(names := rows["machine"][unknown].unique()):
        remarks.left_out("calendar", "no such machine", int(unknown.sum()))
        hint = did_you_mean(names[0], set(machines) - set(rows["machine"].unique()))
        (remarks.warnings if hint else remarks.notices).append(
            f"The calendar gives hours for {listed(names)}, which no other table names.{hint}"
        )
    return rows[~unknown]


def _by_period(inputs: Inputs, rows: pd.DataFrame, periods: pd.Index, remarks: Remarks) -> pd.DataFrame:
    """Add up the rows of each machine and period, such as shifts, days or weeks."""
    spans = {place: span for place, period in enumerate(periods) if (span := dates_of(period))}
    labels = {label: dates_of(label) for label in rows["period"].unique()}
    numbers = {period: place for place, period in enumerate(periods)}
    places = {
        label: numbers[label] if label in periods else _period_of(days, spans)
        for label, days in labels.items()
    }
    rows = rows.assign(when=rows["period"].map(places).astype(int))
    longer = rows[rows["when"] == LONGER].drop_duplicates("period")
    message = "'{period}' is longer than the plan's periods. Give the hours in each of those."
    refuse(inputs.faults("calendar", longer, "period", message))
    outside = rows["when"] == OUTSIDE
    remarks.left_out("calendar", "not in any period", int(outside.sum()))
    if len(rows) and outside.all():
        remarks.warnings.append(
            f"The calendar's periods ({listed(labels)}) are none of the plan's ({listed(periods)}), "
            "so its hours were not used."
        )
    rows = rows[~outside]
    pieces = {
        label: days
        for label, days in labels.items()
        if days and places[label] in spans and days != spans[places[label]]
    }
    # A figure for the whole period replaces those for its days.
    whole = ~rows["period"].isin(pieces)
    keys = [rows["machine"], rows["when"]]
    rows = rows[whole | ~whole.groupby(keys, dropna=False).transform("any")]
    if (again := rows.duplicated(["machine", "period"])).any():
        whose = listed(rows["machine"][again].fillna("every machine").unique())
        remarks.notices.append(f"The calendar's several rows for one period were added up, for {whose}.")
    bounds = {
        side: rows["period"]
        .map({label: days[end].toordinal() for label, days in pieces.items()})
        .astype(float)
        for end, side in enumerate(("first", "last"))
    }
    by_period = rows.assign(**bounds).groupby(["machine", "when"], dropna=False, as_index=False)
    sums = by_period.agg(hours=("hours", "sum"), first=("first", "min"), last=("last", "max"))
    remarks.warnings += _doubts(sums, spans, periods)
    return sums


def _period_of(days: Days | None, spans: dict[int, Days]) -> int:
    """A week that straddles two months counts in the one that holds its middle day."""
    if days is None:
        return OUTSIDE
    length = days[1] - days[0]
    overlapping = {place: span for place, span in spans.items() if span[0] <= days[1] and days[0] <= span[1]}
    if any(last - first < length for first, last in overlapping.values()):
        return LONGER
    middle = days[0] + length / 2
    return next((place for place, (first, last) in overlapping.items() if first <= middle <= last), OUTSIDE)


def _doubts(sums: pd.DataFrame, spans: dict[int, Days], periods: pd.Index) -> list[str]:
    first, last = (
        sums["when"].map({place: span[end].toordinal() for place, span in spans.items()}).astype(float)
        for end in (0, 1)
    )
    days = last - first + 1
    # A period's first or last day may stand for the whole of it.
    is_label = (sums["first"] == sums["last"]) & ((sums["first"] == first) | (sums["last"] == last))
    doubts = {
        "covers only a few days of the period, and their hours were taken for all of it": (
            (sums["last"] - sums["first"] + 1 < days / 2) & ~is_label
        ),
        "gives more hours than the period has; they count for each single machine": sums["hours"] > 24 * days,
    }
    names = sums["machine"].fillna("every machine") + " in " + periods[sums["when"]].to_numpy()
    return [
        f"For {listed(names[rows])}, the calendar {doubt}." for doubt, rows in doubts.items() if rows.any()
    ]
