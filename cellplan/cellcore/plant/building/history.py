"""The history table: the forecast that it gives, and the errors of a forecast."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Bools, Floats
from cellplan.cellcore.base.errors import Fault, InputError
from cellplan.cellcore.base.text import counted, listed
from cellplan.cellcore.plant.building.horizon import overlap, past_periods
from cellplan.cellcore.plant.history.forecast import Fit
from cellplan.cellcore.plant.history.timeline import Timeline, periods_a_year
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.limits import within_line_periods
from cellplan.cellcore.plant.outlook import by_period_and_item
from cellplan.cellcore.plant.remarks import Remarks

FEWEST_PERIODS = 4
UNFINISHED = 0.6
"""A last period with less than this share of the lowest one before it looks cut off."""


def history_faults(inputs: Inputs, periods: list[str]) -> Iterator[Fault]:
    """With demand and an accepted plan, history may be short or overlap: it is the actual demand."""
    past, has_demand = past_periods(inputs), len(inputs.table("demand")) > 0
    if not past or (has_demand and inputs.has_accepted_plan):
        return
    if both := overlap(periods, past):
        message = (
            f"it runs to {past[-1]}, and so overlaps the demand in {listed(both)}. History must end before "
            "the plan begins: take those periods out of one of the two tables."
        )
        yield inputs.fault("history", None, "period", message)
    elif len(past) < FEWEST_PERIODS:
        message = (
            f"it has only {counted(len(past), 'period')} ({listed(past)}), which is too short to use. "
            f"Give at least {FEWEST_PERIODS}, or give demand alone, with uncertainty.forecast_error."
        )
        yield inputs.fault("history", None, "period", message)


def fit_history(
    inputs: Inputs, periods: list[str], items: pd.Index, known: Bools, remarks: Remarks
) -> Fit | None:
    """None if there is too little history. `known` are the items that are made, or in the bill."""
    past, rows = past_periods(inputs), inputs.table("history")
    if len(past) < FEWEST_PERIODS:
        return None
    within_line_periods(len(items), len(past), "items of the history")
    quantities = by_period_and_item(rows, past, items) * known
    if not quantities.any():
        if inputs.has_accepted_plan and len(inputs.table("demand")):
            return None
        message = "no part with a routing has any demand in it. Check how the parts are named."
        raise InputError([inputs.fault("history", None, "part", message)])
    timeline = Timeline.of(past, periods)
    # Where the history is the forecast, a fault in it is a fault in the loads.
    told = remarks.notices if len(inputs.table("demand")) else remarks.warnings
    told += _doubts(rows, items[known], quantities, past)
    remarks.notices += _notices(past, periods, timeline)
    return Fit.of(quantities, *timeline)


def _doubts(rows: pd.DataFrame, known: pd.Index, quantities: Floats, past: list[str]) -> Iterator[str]:
    strangers = rows[~rows["part"].isin(known) & (rows["quantity"] > 0)].groupby("part")["quantity"].sum()
    if len(strangers):
        share, names = strangers.sum() / rows["quantity"].sum(), strangers.sort_values(ascending=False).index
        yield (
            f"The history has {counted(len(names), 'part')} with no routing in force, {share:.1%} of its "
            f"pieces, which were left out: {listed(names)}."
        )
    totals = quantities.sum(axis=1)
    if totals[-1] < UNFINISHED * totals[:-1].min():
        yield (
            f"The history's last period, {past[-1]}, has far less demand than any before it. "
            "If it is not yet over, take it out."
        )


def _notices(past: list[str], periods: list[str], timeline: Timeline) -> Iterator[str]:
    if missing := int(np.ptp(timeline.past)) + 1 - len(past):
        yield f"The history skips {counted(missing, 'period')}, taken as unknown and not as empty."
    if len({periods_a_year(past), periods_a_year(periods)} - {None}) > 1:
        yield (
            "The history's periods differ in length from the plan's, so single periods may stray more or "
            "less than it suggests. Dated lines follow input.bucket."
        )
