"""Which parts and machines cause the trips between cells, read from a plan's tables."""

import pandas as pd

from cellplan.cellcore.plant import SHARED_CELL
from cellplan.cellcore.tables.schema import Tables

CAUSES_NAMED = 8


def crossings(tables: Tables) -> pd.DataFrame:
    """The trips between cells, and their cost, laid at the `machine` that stands outside the part's `home`.

    Where both ends do, each takes half. Trips to and from the shared cell are left out: no plan avoids them.
    """
    steps = tables["operations"]
    # A part's first step has no trips, so the row above is always the part's own step before.
    cell, before = steps["cell"], steps["cell"].shift()
    crosses = (steps["trips"] > 0) & (cell != before) & (cell != SHARED_CELL) & (before != SHARED_CELL)
    key = ["period_number", "part", "route"]
    homes = tables["families"][[*key, "cell"]].drop_duplicates(key).rename(columns={"cell": "home"})
    trips = steps.assign(from_machine=steps["machine"].shift(), from_cell=before)[crosses].merge(
        homes, on=key
    )
    to_away, from_away = trips["cell"] != trips["home"], trips["from_cell"] != trips["home"]
    ends = to_away.astype(int) + from_away
    trips = trips.assign(trips=trips["trips"] / ends, cost=trips["handling_cost"] / ends)
    leaving = trips.assign(machine=trips["from_machine"])
    return pd.concat([trips[to_away], leaving[from_away]])[["part", "machine", "home", "trips", "cost"]]


def main_causes(crossed: pd.DataFrame, column: str, most: int = CAUSES_NAMED) -> pd.DataFrame:
    """The `trips` and `cost` of the worst values of a column of `crossings`, worst first."""
    totals = crossed.groupby(column)[["trips", "cost"]].sum()
    return totals.sort_values(["cost", "trips"], ascending=False, kind="stable").head(most)
