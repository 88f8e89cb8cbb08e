"""Published grids and single rows, as plants of the layout model, beside SciPy's `quadratic_assignment`."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.optimize import quadratic_assignment

from benchmarks.support import gap_columns, print_table, scratch, shared, shared_rows, timed, timed_solve
from cellplan.cellcore.base.arrays import Floats

TIME_LIMITS = {"grid": 20, "row": 10}


@dataclass(frozen=True)
class Instance:
    width: int
    depth: int
    widths: Floats
    trips: Floats

    @classmethod
    def read(cls, file: Path) -> Self:
        (_, width, depth), widths, *trips = (line.split() for line in file.read_text("utf-8").splitlines())
        return cls(int(width), int(depth), np.array(widths, float), np.array(trips, float))

    def cost(self, plan: Path) -> float:
        """Check and price a written plan, with none of the product's code."""
        cells = pd.read_parquet(plan / "cells.parquet").set_index("machine")
        x, y = cells.loc[[f"M{number + 1}" for number in range(len(self.widths))], ["x", "y"]].to_numpy().T
        across, along = (np.abs(each[:, None] - each) for each in (x + self.widths / 2, y))
        overlaps = (across < (self.widths[:, None] + self.widths) / 2) & (along < 1)
        inside = (x >= 0) & (x + self.widths <= self.width) & (y >= 0) & (y + 1 <= self.depth)
        if overlaps.sum() > len(x) or not inside.all():
            raise RuntimeError(f"{plan} does not fit its floor")
        return float((self.trips * (across + along)).sum() / 2)

    def by_scipy(self, seconds: float) -> tuple[float, float]:
        """The cost from one call with the defaults, and the least from random starts in that time."""
        y, x = np.divmod(np.arange(self.width * self.depth), self.width)
        lengths = np.abs(x[:, None] - x) + np.abs(y[:, None] - y)
        options: Any = {"P0": "randomized", "rng": np.random.default_rng(0)}
        costs, deadline = [quadratic_assignment(self.trips, lengths).fun], time.perf_counter() + seconds
        while time.perf_counter() < deadline:
            costs.append(quadratic_assignment(self.trips, lengths, options=options).fun)
        return costs[0] / 2, min(costs) / 2


def _rows(seeds: int, folder: Path) -> Iterator[tuple[object, ...]]:
    for row in shared_rows("layouts/best-known.csv"):
        name, best, limit = row["name"], float(row["best"]), TIME_LIMITS[row["kind"]]
        instance = Instance.read(shared(f"layouts/{name}.txt"))
        timed(shared("tools/make_layout.py"), shared(f"layouts/{name}.txt"), folder / name)
        gaps, seconds = [], []
        for seed in range(seeds):
            out = folder / f"{name}-{seed}"
            seconds.append(timed_solve(folder / name, out, limit, "--seed", seed).json["seconds"])
            gaps.append(instance.cost(out) / best - 1)
        rivals = ["", ""]  # a row of unequal machines is no quadratic assignment problem
        if row["kind"] == "grid":
            rivals = [f"{cost / best - 1:z.2%}" for cost in instance.by_scipy(limit)]
        ours = (*gap_columns(gaps), f"{max(seconds):.1f}")
        yield name, f"{instance.width:,} × {instance.depth}", f"{best:,.10g}", *ours, *rivals


def main(seeds: int) -> None:
    header = ("Layout", "Floor", "Best known", "Reached", "Mean gap", "Worst gap", "Most seconds")
    with scratch() as folder:
        print_table((*header, "SciPy, one call", "SciPy, 20 s"), _rows(seeds, folder))
