"""All that follows the search: the tables, the savings and the report, in time and size.

Each plant is searched once, for at most 20 s. The times are medians over as many repeats as there are
seeds, up to three, after one unmeasured pass on the demo that loads the compiled code.
"""

import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks.support import DEMO, make_plant, prepared, print_table, scratch
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.solution import Outcome
from cellplan.cellcore.solve import solve
from cellplan.cellcore.tables import plan_tables
from cellplan.cellcore.tables.run import RunRecord
from cellplan.cellreport import html_report
from cellplan.storage.plan_folder import write_tables

SIZES = ((25, 5_000, 12), (125, 50_000, 12))  # cells of 8 machines, parts, periods
SEARCH_SECONDS, MOST_REPEATS = 20, 3
HEADER = ("Plant", "Moves costed", "Tables and savings", "Report", "Writing", "In all", "Report's size")


def main(seeds: int) -> None:
    with scratch() as folder:
        print_table(HEADER, _rows(folder, min(seeds, MOST_REPEATS)))


def _rows(folder: Path, repeats: int) -> Iterator[list[str]]:
    demo = _searched(DEMO)
    _finish(*demo, folder / "plan")
    yield _row(*demo, folder / "plan", repeats)
    for cells, parts, periods in SIZES:
        plant = make_plant(folder / f"plant-{cells}", cells, parts, periods)
        yield _row(*_searched(plant), folder / "plan", repeats)


def _searched(folder: Path) -> tuple[Plant, Outcome]:
    plant = prepared(folder, {"search.time_limit": SEARCH_SECONDS})
    return plant, solve(plant)


def _row(plant: Plant, outcome: Outcome, out: Path, repeats: int) -> list[str]:
    passes = [_finish(plant, outcome, out) for _ in range(repeats)]
    seconds = [median(stage) for stage in zip(*(times for times, _ in passes), strict=True)]
    return [
        f"{plant.machines.owned.sum():,} machines, {len(plant.parts):,} parts, {len(plant.periods)} periods",
        passes[0][1],
        *(f"{stage:.2f} s" for stage in (*seconds, sum(seconds))),
        f"{(out / 'report.html').stat().st_size / 1e6:.2f} MB",
    ]


def _finish(plant: Plant, outcome: Outcome, out: Path) -> tuple[list[float], str]:
    """The seconds of each stage, and how many of the moves have a saving."""
    began = time.perf_counter()
    tables = plan_tables(plant, outcome, RunRecord("solve"))
    tabled = time.perf_counter()
    report = html_report(tables)
    drawn = time.perf_counter()
    write_tables(tables, out, report)
    seconds = [tabled - began, drawn - tabled, time.perf_counter() - drawn]
    savings = tables["reconfiguration"].query("action == 'move'")["saving"]
    return seconds, f"{savings.count():,} of {len(savings):,}"
