"""The integrated model's default bound: how near it comes, and how long it takes."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.support import (
    EXAMPLES,
    copy_without,
    make_plant,
    make_shop,
    prepared,
    print_table,
    scratch,
    shared,
)
from cellplan.cellcore.models.integrated.bound import bounded
from cellplan.cellcore.models.integrated.model import MODEL
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.time_limit import timed
from cellplan.cellcore.solve import solve

SEARCH_SECONDS = 6


def in_planted_cells(plant: Path) -> Path:
    cells = pd.read_csv(plant / "planted-plan/cells.csv")
    cells[cells["period"] == 1].drop(columns="period").to_csv(plant / "layout.csv", index=False)
    return plant


def plants(folder: Path) -> Iterator[tuple[str, Path]]:
    for name in ("padayachee-bright-2016", "every-rule-2"):
        yield name, EXAMPLES / name
    for name in ("levy-machine-shop", "job-shop"):
        yield name, shared(f"cases/{name}")
    for seed in (1, 2):
        yield f"Job shop {seed}", make_shop(folder / f"shop-{seed}", seed)
    yield "Job shop 1, with no layout", copy_without(folder / "shop-1", "layout.csv", folder / "unplaced")
    yield "48 machines", make_plant(folder / "48", 6, 400, 12)
    for seed in (0, 1):
        yield f"200 machines, plant {seed}", make_plant(folder / f"200-{seed}", 25, 5000, 12, seed)
    yield "200 machines, plant 1, with a layout", in_planted_cells(folder / "200-1")
    yield "1,000 machines", make_plant(folder / "1000", 125, 50_000, 12)
    yield "wafer-fab", shared("cases/wafer-fab")


def measure(name: str, path: Path) -> tuple[str, ...]:
    plant = prepared(path)
    hurried = replace(plant, settings=plant.settings.overridden({"search.time_limit": SEARCH_SECONDS}))
    found = solve(hurried).solution
    solution, seconds = timed(
        partial(bounded, MODEL, plant, found, Budget.of(plant.settings.search.time_limit))
    )
    cost = MODEL.objective(plant, solution.plan)
    assert solution.bound
    return (
        name,
        f"{cost:,.0f}",
        f"{solution.bound:,.0f}",
        f"{cost / solution.bound - 1:.1%}",
        f"{seconds:.1f}",
    )


def main(seeds: int) -> None:
    with scratch() as folder:
        print_table(["Plant", "Plan", "Bound", "Gap", "Bound s"], (measure(*each) for each in plants(folder)))
