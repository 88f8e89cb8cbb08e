"""The demand table as scenarios with weights. A table that names none is one scenario."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cellplan.cellcore.base.errors import Fault, did_you_mean
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.limits import within_line_periods
from cellplan.cellcore.plant.outlook import FORECAST, Futures, by_period_and_item


def build_scenarios(inputs: Inputs, periods: list[str], items: pd.Index, notices: list[str]) -> Futures:
    orders, weights = inputs.table("demand"), _weights(inputs)
    within_line_periods(len(items) * len(weights), len(periods), "items × scenarios")
    demand = np.repeat(
        by_period_and_item(orders[orders["scenario"].isna()], periods, items)[None], len(weights), 0
    )
    for name, rows in orders.groupby("scenario"):
        demand[weights.index.get_loc(name)] += by_period_and_item(rows, periods, items)
    shares = (weights / weights.sum()).to_numpy()
    if len(weights) > 1:
        each = (f"{name} ({share:.0%})" for name, share in zip(weights.index, shares, strict=True))
        notices.append(f"The scenarios are {listed(each, most=12)}. The tables show their weighted mean.")
    elif orders["scenario"].notna().any():
        notices.append(
            f"The demand has only the scenario {weights.index[0]}, so it counts as certain. "
            "To weigh it against the rows with no scenario, list a second one in a scenarios table."
        )
    elif len(inputs.table("scenarios")):
        notices.append("No row of the demand has a scenario, so the scenarios table is not used.")
    return Futures(tuple(weights.index), shares, demand)


def scenario_faults(inputs: Inputs) -> Iterator[Fault]:
    if "scenarios" not in inputs.tables:
        return
    table, orders = inputs.table("scenarios").dropna(subset="scenario"), inputs.table("demand")
    if table["weight"].isna().all():
        return
    advice = "Give every scenario a weight, or none."
    message = f"'{{scenario}}' has no weight. {advice}"
    yield from inputs.faults("scenarios", table[table["weight"].isna()], "weight", message)
    if (table["weight"] == 0).all():
        yield inputs.fault("scenarios", None, "weight", "every weight is 0. At least one must be above 0.")
    unlisted = orders["scenario"].notna() & ~orders["scenario"].isin(table["scenario"])

    def explain(row: dict[str, str]) -> str:
        near = did_you_mean(row["scenario"], table["scenario"])
        return f"'{row['scenario']}' is not in the scenarios table.{near} {advice}"

    yield from inputs.faults("demand", orders, "scenario", explain, unlisted, once_for="scenario")


def _weights(inputs: Inputs) -> pd.Series:
    """By scenario. One that only the scenarios table names has just the rows that belong to all."""
    named = sorted(inputs.table("demand")["scenario"].dropna().unique())
    if not named:
        return pd.Series([1.0], [FORECAST])
    given = inputs.table("scenarios").set_index("scenario")["weight"]
    return given.reindex(list(dict.fromkeys([*given.index, *named]))).fillna(1.0)
