"""How well the time limit holds for each model on large plants, and how soon Ctrl-C gives a plan."""

import json
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.support import ROOT, make_plant, prepared, print_table, scratch, set_flags
from cellplan.cellcore.models import MODEL_NAMES, model_named
from cellplan.cellcore.plan.measures.changes import places
from cellplan.cellcore.plan.plan import Placement
from cellplan.cellcore.plant.plant import Layout, Plant
from cellplan.cellcore.solve import solve

SIZES = {200: (25, 5000), 1000: (125, 50_000)}  # machines: cells, parts
PAIRS = [[f"WC{number:03}", f"WC{number + 1:03}"] for number in range(1, 80, 2)]
RULES = {"cells.together": PAIRS[:20], "cells.apart": PAIRS[20:]}
LIMITS = {  # machines, settings
    "200 machines, limit 1 s": (200, {"search.time_limit": 1}),
    "1,000 machines, limit 1 s": (1000, {"search.time_limit": 1}),
    "1,000 machines, limit 15 s": (1000, {"search.time_limit": 15}),
    "The same, with 40 rules": (1000, {"search.time_limit": 15, **RULES}),
}
UNCERTAIN = {"uncertainty.forecast_error": 0.2}
REPLAN_LIMITS = ((200, 1), (1000, 1), (1000, 5), (1000, 15))  # machines, seconds
REPLANNED = ("`integrated`", "`integrated` on a floor", "`integrated`, uncertain demand")
INTERRUPTED = ("`integrated`", "`integrated` on a floor", "`integrated`, `exact`")
SECONDS_BEFORE_CTRL_C = 15
PRICE = 5000


def floor_for(machines: int) -> dict[str, int]:
    side = round(1.5 * machines**0.5)
    return {"floor.width": side, "floor.depth": side}


def searches(machines: int) -> Iterator[tuple[str, dict[str, Any]]]:
    for model in MODEL_NAMES:
        yield f"`{model}`", {"model": model, **(floor_for(machines) if model == "layout" else {})}
    yield "`integrated` on a floor", floor_for(machines)
    yield "`integrated`, uncertain demand", UNCERTAIN
    yield "`integrated`, `exact`", {"search.method": "exact"}
    yield "`efficacy`, `tabu`", {"model": "efficacy", "search.method": "tabu"}


def plant_folder(folder: Path, machines: int, priced: bool = False) -> Path:
    return folder / f"{machines}{'-priced' * priced}"


def solve_seconds(folder: Path, machines: int, settings: dict[str, Any]) -> str:
    priced = settings.get("model") == "balanced"  # it needs prices, and the others are as generated
    return _timed(prepared(plant_folder(folder, machines, priced), settings))


def replan_seconds(folder: Path, machines: int, settings: dict[str, Any]) -> str:
    """The accepted plan is a first search's, and the machines stand as in its first period."""
    plant = prepared(plant_folder(folder, machines), settings)
    accepted = solve(plant).solution.plan.placement
    return _timed(
        replace(plant, today=Layout(accepted.machine, accepted.number, *places(accepted, 0))), accepted
    )


def _timed(plant: Plant, baseline: Placement | None = None) -> str:
    outcome = solve(plant, baseline=baseline)
    if broken := model_named(plant.settings.model).broken_rules(plant, outcome.solution.plan):
        raise RuntimeError(f"{plant.settings.given()} breaks a rule: {broken[0]}")
    return f"{outcome.seconds:.1f}"


def seconds_after_ctrl_c(plant: Path, out: Path, settings: dict[str, Any]) -> str:
    overrides = set_flags(f"{key}={value}" for key, value in settings.items())
    command = ["-m", "cellplan", "solve", plant, "--out", out, "--json", "--time-limit", 600, *overrides]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, *map(str, command)], cwd=ROOT, **pipes) as process:
        time.sleep(SECONDS_BEFORE_CTRL_C)
        process.send_signal(signal.SIGINT)
        pressed = time.perf_counter()
        shown, errors = process.communicate()
    if process.returncode or json.loads(shown)["broken_rules"] or not (out / "report.html").exists():
        raise RuntimeError(f"{command} gave no sound plan:\n{errors.decode()}")
    return f"{time.perf_counter() - pressed:.1f}"


def main(seeds: int) -> None:
    """One seed, whatever their number."""
    settings = {machines: dict(searches(machines)) for machines in SIZES}

    def solves(name: str) -> Iterator[str]:
        for machines, limit in LIMITS.values():
            yield solve_seconds(folder, machines, settings[machines][name] | limit)

    def replans(name: str) -> Iterator[str]:
        for machines, limit in REPLAN_LIMITS:
            yield replan_seconds(folder, machines, settings[machines][name] | {"search.time_limit": limit})

    def interruptions(name: str) -> Iterator[str]:
        for machines in SIZES:
            plant = plant_folder(folder, machines)
            yield seconds_after_ctrl_c(plant, folder / "out", settings[machines][name])

    with scratch() as folder:
        for machines, size in SIZES.items():
            make_plant(plant_folder(folder, machines), *size, 12)
            table = make_plant(plant_folder(folder, machines, priced=True), *size, 12) / "machines.csv"
            pd.read_csv(table).assign(purchase_cost=PRICE).to_csv(table, index=False)
        print_table(["Search", *LIMITS], ([name, *solves(name)] for name in settings[200]))
        header = ["Replan", *(f"{machines:,} machines, limit {limit} s" for machines, limit in REPLAN_LIMITS)]
        print_table(header, ([name, *replans(name)] for name in REPLANNED))
        header = ["Seconds from Ctrl-C to the written plan", *(f"{count:,} machines" for count in SIZES)]
        print_table(header, ([name, *interruptions(name)] for name in INTERRUPTED))
