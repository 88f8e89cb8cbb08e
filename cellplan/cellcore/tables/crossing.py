"""Which parts and machines cause the trips between cells, read from a plan's tables."""

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.plant.plant import SHARED_CELL
from cellplan.cellcore.tables.schema import Tables

CAUSES_NAMED = 8


def family_rows(tables: Tables) -> Ints:
    """For each row of `operations`, the place of its part's row in `families`."""
    key = ["period_number", "part", "route"]
    steps, families = tables["operations"][key], tables["families"][key]
    # A part's steps are consecutive rows, so only its first has to be looked up.
    is_first = np.arange(len(steps)) == 0
    for column in key:
        values = steps[column].array
        is_first[1:] |= np.asarray(values[1:] != values[:-1], dtype=bool)
    found = steps[is_first].merge(families.assign(row=range(len(families))).drop_duplicates(key), how="left")
    return np.asarray(found["row"].to_numpy(np.int64)[np.cumsum(is_first) - 1])


def crossings(tables: Tables) -> pd.DataFrame:
    """The trips between cells, and their cost, attributed to the `machine` that is outside the part's `home`.

    Where both ends are, each takes half. Trips to and from the shared cell are left out: no plan avoids them.
    """
    steps, homes = tables["operations"], tables["families"]["cell"]
    cell, names = pd.factorize(steps["cell"])
    family, trips = family_rows(tables), steps["trips"].to_numpy()
    is_real = np.asarray(names != SHARED_CELL)[cell]
    is_away = cell != names.get_indexer(pd.Index(homes))[family]
    # A part's first step has no trips, so the row above is always the part's own step before.
    to = np.flatnonzero(trips > 0)
    to = to[(cell[to] != cell[to - 1]) & is_real[to] & is_real[to - 1]]
    ends = np.concatenate([to, to - 1])
    blamed, trip = ends[is_away[ends]], np.tile(to, 2)[is_away[ends]]
    shares = is_away[trip].astype(int) + is_away[trip - 1]
    return pd.DataFrame(
        {
            "part": steps["part"].array.take(blamed),
            "machine": steps["machine"].array.take(blamed),
            "home": homes.array.take(family[blamed]),
            "trips": trips[trip] / shares,
            "cost": steps["handling_cost"].to_numpy()[trip] / shares,
        }
    )


def main_causes(crossed: pd.DataFrame, column: str) -> pd.DataFrame:
    """The `trips` and `cost` of the worst values of a column of `crossings`, worst first."""
    return _worst_first(crossed, [column]).head(CAUSES_NAMED)


def behind(crossed: pd.DataFrame, causes: pd.DataFrame, column: str) -> dict[str, list[str]]:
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
