"""Querying a store."""

from pathlib import Path

import pandas as pd
import pyarrow as pa

from cellplan.api.sources import Location
from cellplan.storage.exporting import as_frame
from cellplan.storage.queries import run_query
from cellplan.storage.store import Store
from cellplan.tasks.realised import realised_so_far


def sql(query: str, *, store: Location) -> pd.DataFrame:
    """Run one DuckDB query over all stored runs and input versions. It cannot change the store."""
    return as_frame(sql_as_arrow(query, store))


def sql_as_arrow(query: str, store: Location) -> pa.Table:
    return run_query(Store.open(Path(store)), query, realised_so_far)
