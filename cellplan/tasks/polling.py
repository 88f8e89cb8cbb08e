"""Taking what a store's sources now hold. This runs unattended, so it refuses a sudden loss of data."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from cellplan.cellcore.base.errors import Fault, refuse
from cellplan.cellcore.base.text import figure
from cellplan.cellcore.plant.columns import ORDER_TABLES
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.merging import merge_inputs
from cellplan.reading import read_sources
from cellplan.reading.queried import without_queried
from cellplan.reading.sources import QueryRun, queried_tables
from cellplan.storage.store import Store
from cellplan.tasks.ingest import (
    FROM_SOURCES,
    LEAST_SHARE_OF_DEMAND,
    Ingested,
    add_version,
    check_plant,
    faults_blamed,
)

FEW_ROWS = 10  # a table this short may halve, though not to nothing


def polled_inputs(stored: Inputs, run: QueryRun) -> Inputs | None:
    """The stored plant with the queries' tables, or None if they hold the same data. Waits for the run."""
    new, tables = read_sources(run, stored), sorted(queried_tables(run.settings.sources))
    if all(_are_same(name, stored.table(name), new.table(name)) for name in tables):
        return None
    refuse(_losses(stored, new, tables))
    rest = replace(without_queried(stored, run.settings), notices=())
    inputs = merge_inputs(rest, replace(new, settings=stored.settings))
    with faults_blamed():
        check_plant(inputs)
    return inputs


def store_polled(store: Store, inputs: Inputs, since: int | None) -> Ingested | None:
    """Store them, unless another version has come `since` the one that they were made from."""
    with store.changing_inputs():
        return add_version(store, inputs, FROM_SOURCES) if store.newest_version() == since else None


def _are_same(name: str, stored: pd.DataFrame, new: pd.DataFrame) -> bool:
    """Ignore the last digits, and the order of rows where it means nothing: a database varies both."""
    old_rows, new_rows = (
        pd.util.hash_pandas_object(t.round(9), index=False).to_numpy() for t in (stored, new)
    )
    if name == "periods" or (name == "routings" and new["step"][new["machine"].notna()].isna().any()):
        return np.array_equal(old_rows, new_rows)
    return np.array_equal(np.sort(old_rows), np.sort(new_rows))


def _losses(stored: Inputs, new: Inputs, tables: list[str]) -> Iterator[Fault]:
    """A fault for each table that has shrunk sharply, as one does while its source is being reloaded."""
    for name in tables:
        before, after = (
            inputs.table(name)["quantity"].sum() if name in ORDER_TABLES else len(inputs.table(name))
            for inputs in (stored, new)
        )
        if after < LEAST_SHARE_OF_DEMAND * before and (
            name in ORDER_TABLES or before > FEW_ROWS or not after
        ):
            sizes = f"from {figure(before)} to {figure(after)} {'pieces' if name in ORDER_TABLES else 'rows'}"
            advice = "If that is right, take it with `cellplan ingest --store DIR`."
            yield Fault(f"it has shrunk {sizes}, so it may be incomplete. {advice}", f"sources.{name}")
