"""Which periods are planned, and in what order."""

import pandas as pd

from cellplan.cellcore.base.periods import dates_of, in_time_order
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plant.history.timeline import periods_a_year, periods_after
from cellplan.cellcore.plant.inputs import Inputs

USUAL_FORECAST_PERIODS = 12


def horizon(inputs: Inputs, notices: list[str]) -> pd.DataFrame:
    """The periods table, indexed by period, with a row for every period of the plan."""
    table = inputs.table("periods").set_index("period")
    if table.index.hasnans or not table.index.is_unique:  # as when its faults are still being listed
        table = table[table.index.notna() & ~table.index.duplicated()]
    past, ordered = past_periods(inputs), set(inputs.table("demand")["period"].dropna().unique())
    named = [period for period in table.index if period in ordered or not _is_over(period, past)]
    if past and not ordered:
        order = _forecast_periods(past, named, inputs.settings.forecast.periods)
        others = [period for period in order if period not in named]
    else:
        others = in_time_order(ordered - set(named))
        order = in_time_order([*named, *others]) if named == in_time_order(named) else [*named, *others]
    if len(table) and others:
        notices.append(f"The periods table lacks {listed(others)}; the settings' values hold there.")
    return table.reindex(order)


def past_periods(inputs: Inputs) -> list[str]:
    """The history's periods, in order of time."""
    if "history" not in inputs.tables:
        return []
    past = set(inputs.table("history")["period"].dropna().unique())
    named = [period for period in inputs.table("periods")["period"].unique() if period in past]
    return named if len(named) == len(past) and not all(map(dates_of, past)) else in_time_order(past)


def overlap(periods: list[str], past: list[str]) -> list[str]:
    """Those of the periods that begin before the history ends."""
    return [period for period in periods if _is_over(period, past)]


def _is_over(period: str, past: list[str]) -> bool:
    days, last = dates_of(period), dates_of(past[-1]) if past else None
    return days[0] <= last[1] if days and last else period in past


def _forecast_periods(past: list[str], named: list[str], count: int | None) -> list[str]:
    """`named` are the periods table's that follow the history."""
    a_year = periods_a_year(past)
    count = count or len(named) or min(a_year or USUAL_FORECAST_PERIODS, USUAL_FORECAST_PERIODS)
    if a_year and all(map(dates_of, named)):
        spelt = {dates_of(period): period for period in named}
        return [spelt.get(dates_of(period), period) for period in periods_after(past, count)]
    return [*named, *periods_after(named or past, count)][:count]


def first_period_from(name: str, periods: list[str]) -> int | None:
    """The first of `periods` that is not over before `name` begins; None if their order cannot tell."""
    if name in periods:
        return periods.index(name)
    if periods != in_time_order(periods):
        return None
    if (days := dates_of(name)) and all(spans := [dates_of(period) for period in periods]):
        return sum(span[1] < days[0] for span in spans if span)
    return in_time_order([*periods, name]).index(name)
