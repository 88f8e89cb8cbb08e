"""A plan's folder: its nine tables as Parquet."""

from pathlib import Path

import pandas as pd

from cellplan.cellcore.tables.schema import PLAN_COLUMNS, Tables, plan_table


def write_tables(tables: Tables, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, frame in tables.items():
        frame.to_parquet(folder / f"{name}.parquet", index=False)


def read_tables(folder: Path) -> Tables:
    return {name: plan_table(name, pd.read_parquet(folder / f"{name}.parquet")) for name in PLAN_COLUMNS}
