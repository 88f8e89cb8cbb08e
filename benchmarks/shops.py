"""Shops with no hidden cells: how well the seeds agree, and how near they come to the best plan found."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.support import make_shop, prepared, print_table, scratch, shared
from cellplan.cellcore.models import model_named
from cellplan.cellcore.solve import solve

SHORT_LIMIT, DEFAULT_LIMIT = 10, 60
MOST_FAB_SEEDS = 5


def search(folder: Path, limit: float, seed: int) -> tuple[float, float, float]:
    """Return the plan's cost, the cost of moving nothing, and the seconds."""
    plant = prepared(folder, {"search.time_limit": limit, "search.seed": seed})
    outcome = solve(plant)
    cost = model_named("integrated").objective(plant, outcome.solution.plan)
    return cost, outcome.solution.figures.get("no_move_cost", cost), outcome.seconds


def rows(name: str, folder: Path, seeds_by_limit: dict[int, int]) -> Iterator[tuple[object, ...]]:
    runs = {
        limit: [search(folder, limit, seed) for seed in range(seeds)]
        for limit, seeds in seeds_by_limit.items()
    }
    best, best_staying, _ = map(min, zip(*(run for each in runs.values() for run in each), strict=True))
    for limit, each in runs.items():
        worst, worst_staying, longest = map(max, zip(*each, strict=True))
        gaps = f"{worst / best - 1:.2%}", f"{best_staying:,.0f}", f"{worst_staying / best_staying - 1:.2%}"
        yield name, limit, len(each), f"{best:,.0f}", *gaps, f"{longest:.1f}"


def main(seeds: int) -> None:
    with scratch() as folder:
        shops = {"job-shop": shared("cases/job-shop")}
        shops |= {f"Job shop {seed}": make_shop(folder / str(seed), seed) for seed in (11, 31)}
        plants = [(name, shop, {SHORT_LIMIT: seeds, DEFAULT_LIMIT: seeds}) for name, shop in shops.items()]
        plants.append(("wafer-fab", shared("cases/wafer-fab"), {DEFAULT_LIMIT: min(seeds, MOST_FAB_SEEDS)}))
        print_table(
            ["Plant", "Limit s", "Seeds", "Best", "Worst seed", "Best no-move", "Worst seed", "Longest s"],
            (row for plant in plants for row in rows(*plant)),
        )
