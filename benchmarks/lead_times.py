"""The estimate of flow time beside a simulation, and beside a real shop's log."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean, stdev

import pandas as pd

import cellplan
from benchmarks.simulation import simulated_flow_hours
from benchmarks.support import make_shop, print_table, scratch, shared


def rows(name: str, plant: Path, seeds: int) -> Iterator[tuple[str, ...]]:
    planned = cellplan.solve(plant, settings={"search.time_limit": 15})
    layout = pd.read_csv(plant / "layout.csv").merge(planned["cells"][["period"]].drop_duplicates(), "cross")
    shop_hours = pd.read_csv(plant / "machines.csv")["hours"].max()
    for which, plan in (("today", cellplan.evaluate(plant, {"cells": layout})), ("planned", planned)):
        with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
            simulate = partial(simulated_flow_hours, plan.tables, shop_hours)
            from_empty, runs = zip(*pool.map(simulate, range(3 * seeds)), strict=True)
        estimate, mean = plan.metrics["flow_hours"], fmean(runs)
        simulated = f"{mean:.1f} ± {2 * stdev(runs) / len(runs) ** 0.5:.1f}"
        yield (
            f"{name}, {which}",
            f"{estimate:.1f}",
            simulated,
            f"{estimate / mean - 1:+.1%}",
            f"{fmean(from_empty):.1f}",
        )


def real_shop() -> tuple[str, ...]:
    """The log counts calendar hours, so each machine is given all of them. A job is a part's mean order."""
    file = shared("cases/levy-machine-shop-log.csv")
    log = pd.read_csv(file, parse_dates=["Start Timestamp", "Complete Timestamp"])
    orders = log.groupby("Case ID").agg(
        part=("Part Desc.", "first"),
        batch_size=("Work Order  Qty", "max"),
        start=("Start Timestamp", "min"),
        end=("Complete Timestamp", "max"),
    )
    plant = {
        "log": pd.read_csv(file),
        "machines": pd.DataFrame({"machine": log["Resource"].unique(), "hours": 30 * 24}),
        "parts": orders.groupby("part")["batch_size"].mean().round().clip(lower=1).reset_index(),
    }
    estimate = cellplan.solve(plant, settings={"search.time_limit": 5}).metrics["flow_hours"]
    worked = (log["Complete Timestamp"] - log["Start Timestamp"]).sum() / len(orders)
    real = ((orders["end"] - orders["start"]).mean(), worked)
    return f"{estimate:.0f}", *(f"{span / pd.Timedelta(hours=1):.0f}" for span in real)


def main(seeds: int) -> None:
    with scratch() as folder:
        plants = {"Job shop": shared("cases/job-shop"), "Another shop": make_shop(folder / "shop", 7)}
        found = (row for name, plant in plants.items() for row in rows(name, plant, seeds))
        print_table(["Layout", "Estimate, h", "Simulated, h", "Error", "From an empty shop, h"], found)
    print_table(["Levy shop: estimate, h", "Real, h", "Of these, worked"], [real_shop()])
