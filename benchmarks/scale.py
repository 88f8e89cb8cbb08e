"""How time and memory grow with the plant, and what more time gains."""

from collections.abc import Iterator
from pathlib import Path

import cellplan
from benchmarks.support import make_plant, print_table, scratch, timed_solve

RUNS = [  # cells, parts, time limits
    (6, 400, (1,)),
    (25, 5000, (1, 10)),
    (125, 50_000, (1, 10, 60)),
]


def rows(folder: Path) -> Iterator[tuple[object, ...]]:
    for cells, parts, limits in RUNS:
        plant = make_plant(folder / str(cells), cells, parts, 12)
        planted = cellplan.evaluate(plant, plant / "planted-plan").objective
        for limit in limits:
            run = timed_solve(plant, folder / f"{cells}-{limit}", limit)
            searching, cost = run.json["seconds"], run.json["objective"]
            times = (f"{searching:.1f}", f"{run.seconds - searching:.1f}")
            yield (
                f"{8 * cells:,}",
                f"{parts:,}",
                limit,
                *times,
                f"{run.megabytes:,.0f}",
                f"{cost:,.0f}",
                f"{planted:,.0f}",
            )


def main(seeds: int) -> None:
    """One seed, whatever their number."""
    header = ["Machines", "Parts", "Limit s", "Search s", "All else s", "MB", "Cost", "Planted"]
    with scratch() as folder:
        print_table(header, rows(folder))
