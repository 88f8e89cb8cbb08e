"""Which parts and machines cause the trips between cells, read from a plan's tables."""

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.plant.plant import SHARED_CELL
from cellplan.cellcore.tables.schema import Tables

CAUSES_NAMED = 8


def family_rows(tables: Tables, name: str = "operations") -> Ints:
    """For each row of that table, the place of its part's row in `families`."""
    key = ["period_number", "part", "route"]
    if not len(tables[name]):
        return np.zeros(0, np.int64)
    rows, families = tables[name][key], tables["families"][key]
    # A part's rows are consecutive, so only its first has to be looked up.
    is_first = np.arange(len(rows)) == 0
    for column in key:
        values = rows[column].array
        is_first[1:] |= np.asarray(values[1:] != values[:-1], dtype=bool)
    found = rows[is_first].merge(families.assign(row=range(len(families))).drop_duplicates(key), how="left")
    return np.asarray(found["row"].to_numpy(np.int64)[np.cumsum(is_first) - 1])


def crossings(tables: Tables) -> pd.DataFrame:
    """The trips between cells, and their cost, attributed to the `machine` that is outside the part's `home`.

    If both ends are outside, each takes half. Trips to and from the shared cell are left out, as no plan
    avoids them. A trip to a parent counts as the component's.
    """
    homes = tables["families"]["cell"].array.take(family_rows(tables, "assemblies"))
    trips = pd.concat([_steps_between_cells(tables), tables["assemblies"].assign(home=homes)], join="inner")
    origin, target = trips["from_cell"], trips["to_cell"]
    trips = trips[(origin != target) & (origin != SHARED_CELL) & (target != SHARED_CELL)]
    away = {end: (trips[f"{end}_cell"] != trips["home"]).to_numpy(bool) for end in ("to", "from")}
    shares = away["to"].astype(int) + away["from"]
    halved = trips[["part", "home"]].assign(trips=trips["trips"] / shares, cost=trips["cost"] / shares)
    ends = (halved.assign(machine=trips[f"{end}_machine"].array)[blamed] for end, blamed in away.items())
    return pd.concat(ends, ignore_index=True)


def _steps_between_cells(tables: Tables) -> pd.DataFrame:
    steps, family = tables["operations"], family_rows(tables)
    cell, _ = pd.factorize(steps["cell"])
    to = 1 + np.flatnonzero(
        (np.diff(family) == 0) & (np.diff(cell) != 0) & (steps["trips"].to_numpy()[1:] > 0)
    )
    ends = {
        f"{end}_{column}": steps[column].array.take(rows)
        for end, rows in (("from", to - 1), ("to", to))
        for column in ("machine", "cell")
    }
    return pd.DataFrame(
        {
            "part": steps["part"].array.take(to),
            "home": tables["families"]["cell"].array.take(family[to]),
            **ends,
            "trips": steps["trips"].to_numpy()[to],
            "cost": (steps["handling_cost"] - steps["dock_cost"].fillna(0)).to_numpy()[to],
        }
    )


def main_causes(crossed: pd.DataFrame, column: str) -> pd.DataFrame:
    """The `trips` and `cost` of the worst values of a column of `crossings`, worst first."""
    return _worst_first(crossed, [column]).head(CAUSES_NAMED)


def contributors(crossed: pd.DataFrame, causes: pd.DataFrame, column: str) -> dict[str, list[str]]:
    """For each of the `main_causes`, the values of another column that make it up, worst first."""
    kind = str(causes.columns[0])
    pairs = _worst_first(crossed[crossed[kind].isin(causes[kind])], [kind, column])
    found: dict[str, list[str]] = {cause: [] for cause in causes[kind]}
    for cause, value in zip(pairs[kind].tolist(), pairs[column].tolist(), strict=True):
        found[cause].append(value)
    return found


def _worst_first(crossed: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    totals = crossed.groupby(columns, as_index=False)[["trips", "cost"]].sum()
    return totals.iloc[np.lexsort((-totals["trips"].to_numpy(), -totals["cost"].to_numpy()))]
