"""The integrated model on the cases with known answers, and on synthetic plants of 48 to 1,000 machines."""

from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

import cellplan
from benchmarks.support import (
    cases,
    check_objective,
    make_plant,
    print_table,
    scratch,
    search_seconds,
    timed_solve,
)

SYNTHETIC = [  # cells, parts, the time limit, the target
    (6, 400, 10, 241_846),
    (25, 5000, 60, 1_115_020),
    (125, 50_000, 30, None),
]
OTHER_PLANT_SEEDS, SEEDS_FOR_EACH = (1, 2, 3), 2


def known_cases(seeds: int) -> Iterator[tuple[object, ...]]:
    for case in cases():
        if cellplan.check(case.folder, settings=case.settings).model != "integrated":
            continue
        settings = case.settings | {"search.time_limit": 10}
        runs = [cellplan.solve(case.folder, settings=settings | {"search.seed": s}) for s in range(seeds)]
        seconds = list(map(search_seconds, runs))
        yield (
            case,
            f"{case.objective:,.2f}",
            f"{sum(run.objective <= case.objective + 0.01 for run in runs)} of {seeds}",
            f"{fmean(run.objective for run in runs) / case.objective - 1:z.3%}",
            f"{fmean(seconds):.1f}",
            f"{max(seconds):.1f}",
        )


def synthetic_plants(seeds: int, folder: Path) -> Iterator[tuple[object, ...]]:
    drawn = [(size, 0, seeds) for size in SYNTHETIC]
    drawn += [
        (size, other, min(seeds, SEEDS_FOR_EACH)) for size in SYNTHETIC[:2] for other in OTHER_PLANT_SEEDS
    ]
    for (cells, parts, limit, target), plant_seed, count in drawn:
        plant = make_plant(folder / f"{cells}-{plant_seed}", cells, parts, 12, plant_seed)
        runs = [timed_solve(plant, folder / "plan", limit, "--seed", seed) for seed in range(count)]
        costs = [run.json["objective"] for run in runs]
        check_objective(plant, folder / "plan", costs[-1])
        yield (
            f"{8 * cells:,}",
            plant_seed,
            count,
            limit,
            f"{cellplan.evaluate(plant, plant / 'planted-plan').objective:,.0f}",
            f"{target:,}" if target and not plant_seed else "",
            *(f"{pick(costs):,.0f}" for pick in (min, fmean, max)),
            f"{max(run.json['seconds'] for run in runs):.1f}",
            f"{max(run.megabytes for run in runs):,.0f}",
        )


def main(seeds: int) -> None:
    print_table(["Case", "Best known", "Reached", "Mean gap", "Mean s", "Longest s"], known_cases(seeds))
    header = [
        "Machines",
        "Plant",
        "Seeds",
        "Limit s",
        "Planted",
        "Plain annealer",
        "Best",
        "Mean",
        "Worst",
        "Longest s",
        "MB",
    ]
    with scratch() as folder:
        print_table(header, synthetic_plants(seeds, folder))
