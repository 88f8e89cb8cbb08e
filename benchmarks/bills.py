"""`cellplan check` on a large bill of materials: time, memory, and how they grow."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.support import print_table, scratch, time_and_memory, timed_command

LINES = (20_000, 200_000, 2_000_000)
LEVELS, PERIODS, LINES_A_PARENT, MACHINES, STEPS = 12, 12, 8, 50, 3
PHANTOM_SHARE, DATED_SHARE = 0.05, 0.05
MOST_RUNS = 3


def main(seeds: int) -> None:
    runs = min(seeds, MOST_RUNS)
    print(
        f"{LEVELS} levels, {PERIODS} periods; the whole command, median time and highest memory of {runs}.\n"
    )
    print_table(["Bill lines", "Routed parts", "Seconds", "Peak memory, MB"], _rows(runs))


def _rows(runs: int) -> Iterator[tuple[str, ...]]:
    for lines in LINES:
        with scratch() as folder:
            hours = write_plant(folder, lines)
            taken = [timed_command("check", folder, "--json") for _ in range(runs)]
            if not np.isclose(found := sum(row["load_hours"] for row in taken[0].json["hours"]), hours):
                raise RuntimeError(f"the load is {hours:,.0f} hours, but {found:,.0f} were found.")
            yield (f"{lines:,}", f"{taken[0].json['parts']:,}", *time_and_memory(taken))


def write_plant(folder: Path, lines: int) -> float:
    """Parents take components from the next level, and some lines end in each month. Returns the hours."""
    rng, width = np.random.default_rng(0), lines // LEVELS // LINES_A_PARENT + 1
    names = np.array([f"{number:07}" for number in range(width * (LEVELS + 1))], object)
    parent = np.arange(lines) % (width * LEVELS)
    spread = rng.integers(width, size=width * LEVELS)[parent] + np.arange(lines) // (width * LEVELS) * 17
    component = (parent // width + 1) * width + spread % width
    quantity = rng.choice([0.05, 0.1, 0.25], lines)
    last_month = np.where(rng.random(lines) < DATED_SHARE, rng.integers(PERIODS, size=lines), PERIODS)
    months = pd.period_range("2027-01", periods=PERIODS, freq="M")
    ends = np.append(months.strftime("%d.%m.%Y"), "31.12.9999")
    routed = np.flatnonzero(rng.random(width * LEVELS) >= PHANTOM_SHARE)  # the last level is bought
    demand = rng.integers(1, 500, (PERIODS, width))
    tables = {
        "bom": {
            "Parent Item": names[parent],
            "Component": names[component],
            "Qty Per": quantity,
            "Valid To": ends[last_month],
        },
        "routings": {
            "Item": names[np.repeat(routed, STEPS)],
            "Work Center": [f"M{number}" for number in rng.integers(MACHINES, size=len(routed) * STEPS)],
            "Run Time (h)": 1,
        },
        "demand": {
            "Item": np.tile(names[:width], PERIODS),
            "Month": np.repeat(months.astype(str), width),
            "Qty": demand.ravel(),
        },
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
    hours = 0.0
    for month, ordered in enumerate(demand):
        pieces = np.append(ordered, np.zeros(width * LEVELS))
        for _ in range(LEVELS + 1):
            hours += STEPS * pieces[routed].sum()
            pieces = np.bincount(component, pieces[parent] * quantity * (month <= last_month), len(pieces))
    return hours
