"""The exact method, given 120 s for each plant and matrix: its status, its bound and its time.

A seed repeats a proof, so each is run once. `--seeds` sets the number of random plants, up to five.
"""

import random
from collections.abc import Iterator
from typing import Any

import pandas as pd

import cellplan
from benchmarks.support import cases, print_table, shared, shared_rows

SECONDS = 120
MOST_RANDOM_PLANTS = 5
NAMED = (
    "padayachee-bright-2016",
    "every-rule-1",
    "every-rule-2",
    "wei-example",
    "chang-2010-example2",
    "chang-2010-g3",
    "golmohammadi-2014",
)
OUTCOME = ("Status", "Objective", "Bound", "Seconds")
ROUTING_SETTINGS = {
    "model": "routing",
    "cells.min_machines": 2,
    "cells.max_machines": 5,
    "cells.rows": 2,
    "costs.intercell": 5,
    "costs.intracell": 0,
}


def main(seeds: int) -> None:
    known = [case for case in cases() if case.name in NAMED and not case.overrides]
    print_table(
        ("Case", "Known", *OUTCOME), ((case, case.objective, *_prove(case.folder, 2)) for case in known)
    )
    print_table(
        ("14 machines, 20 parts: seed", *OUTCOME),
        (
            (seed, *_prove(routing_plant(seed), 2, ROUTING_SETTINGS))
            for seed in range(min(seeds, MOST_RANDOM_PLANTS))
        ),
    )
    print_table(("Matrix", "Best known", "Published proof, seconds", *OUTCOME), _matrices())


def routing_plant(seed: int, machines: int = 14, parts: int = 20) -> dict[str, pd.DataFrame]:
    """Drawn from the ranges of Chang's (2010) instance g3. It has no cells to find, which makes it hard."""
    rng, names = random.Random(seed), [f"M{machine + 1}" for machine in range(machines)]
    routings = [
        (f"P{part + 1}", f"R{route + 1}", step + 1, machine, rng.randint(2, 6))
        for part in range(parts)
        for route in range(rng.choices([1, 2, 3], [15, 4, 1])[0])
        for step, machine in enumerate(rng.sample(names, rng.randint(2, 6)))
    ]
    reliability = [(name, rng.randrange(1000, 1700, 100), rng.randint(1000, 5000)) for name in names]
    demand = [(f"P{part + 1}", "1", 1) for part in range(parts)]
    return {
        "routings": pd.DataFrame(routings, columns=["part", "route", "step", "machine", "run_minutes"]),
        "machines": pd.DataFrame(reliability, columns=["machine", "breakdown_cost", "mtbf_minutes"]),
        "demand": pd.DataFrame(demand, columns=["part", "period", "quantity"]),
    }


def _matrices() -> Iterator[tuple[object, ...]]:
    for row in shared_rows("matrices/best-known.csv"):
        name = " ".join(row["file"].split("-")[:2])
        yield name, row["best"], row["cplex_seconds"] or "none", *_prove(shared(f"matrices/{row['file']}"), 4)


def _prove(plant: Any, decimals: int, settings: dict[str, Any] | None = None) -> tuple[str, ...]:
    exact = {"search.method": "exact", "search.time_limit": SECONDS}
    run = cellplan.solve(plant, settings=exact | (settings or {})).tables["run"].iloc[0]
    figures = (f"{run[name]:,.{decimals}f}" for name in ("objective", "bound"))
    return run["status"], *figures, f"{run['seconds']:.1f}"
