"""The integrated model on the cases with known answers, and on synthetic plants of 48 to 1,000 machines."""

from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

import cellplan
from benchmarks.support import Timed, cases, make_plant, print_table, scratch, timed

SYNTHETIC = [  # cells, parts, the time limit, the target
    (6, 400, 10, 241_846),
    (25, 5000, 60, 1_115_020),
]


def solve(plant: Path, out: Path, seconds: float, seed: int = 0) -> Timed:
    return timed(
        "-m", "cellplan", "solve", plant, "--out", out, "--json", "--time-limit", seconds, "--seed", seed
    )


def known_cases(seeds: int) -> Iterator[tuple[object, ...]]:
    for case in cases():
        if cellplan.check(case.folder, settings=case.settings).model != "integrated":
            continue
        settings = case.settings | {"search.time_limit": 10}
        runs = [cellplan.solve(case.folder, settings=settings | {"search.seed": s}) for s in range(seeds)]
        seconds = [run["run"]["seconds"].item() for run in runs]
        yield (
            case,
            f"{case.objective:,.2f}",
            f"{sum(run.objective <= case.objective + 0.01 for run in runs)} of {seeds}",
            f"{fmean(run.objective for run in runs) / case.objective - 1:.3%}",
            f"{fmean(seconds):.1f}",
            f"{max(seconds):.1f}",
        )


def synthetic_plants(seeds: int, folder: Path) -> Iterator[tuple[object, ...]]:
    for cells, parts, limit, target in SYNTHETIC:
        plant = make_plant(folder / str(cells), cells, parts, 12)
        runs = [solve(plant, folder / f"{cells}-{seed}", limit, seed) for seed in range(seeds)]
        costs = [run.json["objective"] for run in runs]
        yield (
            8 * cells,
            limit,
            f"{cellplan.evaluate(plant, plant / 'planted-plan').objective:,.0f}",
            f"{target:,}",
            *(f"{pick(costs):,.0f}" for pick in (min, fmean, max)),
            f"{max(run.json['seconds'] for run in runs):.1f}",
            f"{max(run.megabytes for run in runs):.0f}",
        )


def main(seeds: int) -> None:
    print_table(["Case", "Best known", "Reached", "Mean gap", "Mean s", "Longest s"], known_cases(seeds))
    header = ["Machines", "Limit s", "Planted", "Target", "Best", "Mean", "Worst", "Longest s", "MB"]
    with scratch() as folder:
        print_table(header, synthetic_plants(seeds, folder))
