"""Plans made from history alone, scored on the demand that followed. And a large plant with a history."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import cellplan
from benchmarks.support import copy_without, make_plant, print_table, scratch, shared, timed_command


def plant_with_whole_history(case: str, folder: Path) -> int:
    """Write the job shop with past and actual demand as its history. Count the actual periods."""
    copy_without(shared("cases/job-shop"), "demand.csv", folder)
    past, actual = (
        pd.read_csv(shared(f"cases/backtests/{case}/{name}.csv"), index_col="part")
        for name in ("history", "actual")
    )
    past.join(actual, how="outer").to_csv(folder / "history.csv")
    return len(actual.columns)


def rows(folder: Path) -> Iterator[tuple[object, ...]]:
    references, totals = pd.read_csv(shared("cases/backtests/references.csv"), index_col="case"), [0.0, 0.0]
    for case, reference in references[["last_year_saved", "mean_year_saved"]].max(axis=1).items():
        periods = plant_with_whole_history(str(case), folder / str(case))
        test = cellplan.backtest(folder / str(case), periods=periods)
        changes = test.plan["reconfiguration"]
        totals = [totals[0] + test.realised, totals[1] + reference]
        figures = (
            f"{value:,.0f}" for value in (test.promised, test.low, test.high, test.realised, reference)
        )
        yield case, *figures, len(changes), int((changes["period_number"] > 1).sum())
    yield "In all", "", "", "", *(f"{total:,.0f}" for total in totals), "", ""


def large_plant(folder: Path) -> tuple[object, ...]:
    plant = make_plant(folder, 25, 5000, 24)
    (plant / "demand.csv").rename(plant / "history.csv")
    run = timed_command("solve", plant, "--json", "--set", "forecast.periods=12")
    return f"{run.json['seconds']:.0f}", f"{run.seconds:.0f}", f"{run.megabytes:,.0f}"


def main(seeds: int) -> None:
    with scratch() as folder:
        header = ["Case", "Promised", "From", "To", "Realised", "Reference", "Actions", "After period 1"]
        print_table(header, rows(folder))
        print_table(["200 machines: search s", "Command s", "MB"], [large_plant(folder / "large")])
