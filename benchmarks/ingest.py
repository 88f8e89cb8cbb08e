"""Dated order lines through `cellplan ingest` into a new store: time, memory, and how they grow."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from benchmarks.support import print_table, scratch, time_and_memory, timed_command
from cellplan.storage.store import Store

LINES = (10_000, 1_000_000, 10_000_000)
PARTS, MACHINES, STEPS, DAYS = 20_000, 200, 6, 730
MOST_RUNS = 3


def main(seeds: int) -> None:
    runs = min(seeds, MOST_RUNS)
    print(f"{PARTS:,} parts over {DAYS} days; the whole command, median time and highest memory of {runs}.\n")
    print_table(["Demand lines", "File, MB", "Seconds", "Peak memory, MB"], _rows(runs))


def _rows(runs: int) -> Iterator[tuple[str, ...]]:
    for lines in LINES:
        with scratch() as folder:
            plant = folder / "plant"
            pieces = write_plant(plant, lines)
            stores = [folder / f"store {run}" for run in range(runs)]
            taken = [timed_command("ingest", plant, "--store", store) for store in stores]
            if (stored := Store(stores[0]).inputs().table("demand")["quantity"].sum()) != pieces:
                raise RuntimeError(f"{pieces:,} pieces were ordered, but {stored:,} were stored.")
            yield (
                f"{lines:,}",
                f"{(plant / 'demand.csv').stat().st_size / 1e6:,.1f}",
                *time_and_memory(taken),
            )


def write_plant(folder: Path, lines: int) -> int:
    """Routings, and order lines in no order under an ERP's headers. Returns the pieces ordered."""
    folder.mkdir()
    rng = np.random.default_rng(0)
    parts = pa.array([f"{number:07}" for number in range(PARTS)])
    days = pa.array(pd.date_range("2027-01-01", periods=DAYS).strftime("%d.%m.%Y"))
    routings = {
        "Item": parts.take(np.repeat(np.arange(PARTS), STEPS)),
        "Work Center": [f"M{number}" for number in rng.integers(MACHINES, size=PARTS * STEPS)],
    }
    quantities = rng.integers(1, 500, lines)
    demand = {
        "Order No": np.arange(lines),
        "Item": parts.take(rng.integers(PARTS, size=lines)),
        "Due Date": days.take(rng.integers(DAYS, size=lines)),
        "Qty": quantities,
    }
    for name, columns in (("routings", routings), ("demand", demand)):
        pyarrow.csv.write_csv(pa.table(columns), folder / f"{name}.csv")
    return int(quantities.sum())
