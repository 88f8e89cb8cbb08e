"""Reading the run tables of many plan folders at once."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from cellplan.cellcore.tables.schema import PLAN_COLUMNS, plan_table
from cellplan.storage.plan_folder import TABLE_FILES, unreadable


def run_rows(folders: Iterable[Path]) -> pd.DataFrame:
    """A row for each folder, but none for one that has just been pruned."""
    rows = []
    for folder in folders:
        try:
            content = pa.BufferReader((folder / TABLE_FILES["run"]).read_bytes())
            rows += pq.ParquetFile(content).read(use_threads=False).to_pylist()
        except (OSError, pa.ArrowException) as error:
            if folder.exists():
                raise unreadable(folder / TABLE_FILES["run"], error) from error
    return plan_table("run", pd.DataFrame(rows, columns=list(PLAN_COLUMNS["run"]), dtype=object))
