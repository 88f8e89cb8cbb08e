"""Which periods are planned, and in what order."""

import pandas as pd

from cellplan.cellcore.base.periods import dates_of, in_time_order
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plant.inputs import Inputs


def horizon(inputs: Inputs, notices: list[str]) -> pd.DataFrame:
    """The periods table, indexed by period, with a row for every period of the plan."""
    table = inputs.table("periods").dropna(subset="period").drop_duplicates("period").set_index("period")
    named = list(table.index)
    others = in_time_order(set(inputs.table("demand")["period"].dropna().unique()) - set(named))
    if named and others:
        notices.append(f"The periods table lacks {listed(others)}; the settings' values hold there.")
    order = in_time_order([*named, *others]) if named == in_time_order(named) else [*named, *others]
    return table.reindex(order)


def first_period_from(name: str, periods: list[str]) -> int | None:
    """The first of `periods` that is not over before `name` begins; None if their order cannot tell."""
    if name in periods:
        return periods.index(name)
    if periods != in_time_order(periods):
        return None
    if (days := dates_of(name)) and all(spans := [dates_of(period) for period in periods]):
        return sum(span[1] < days[0] for span in spans if span)
    return in_time_order([*periods, name]).index(name)
