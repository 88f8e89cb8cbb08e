"""A discrete-event simulation of a plan, from its tables. It shares no code with the queueing estimate."""

import random
from collections.abc import Generator, Mapping
from statistics import fmean

import pandas as pd
import simpy

Visit = tuple[simpy.Resource, float]  # a pool, and the mean hours that a job takes there
Process = Generator[simpy.Event, None, None]


def simulated_flow_hours(
    plan: Mapping[str, pd.DataFrame], shop_hours: float, seed: int
) -> tuple[float, float]:
    """The mean over jobs, in a shop that starts empty, and then in a second run through the horizon.

    Jobs arrive at random and take exponential times. Overload is worked as overtime.
    """
    shop, rng, pools, times = simpy.Environment(), random.Random(seed), {}, ([], [])

    def job(route: list[Visit], start: float, lap: int) -> Process:
        yield shop.timeout(start)
        for pool, hours in route:
            with pool.request() as turn:
                yield turn
                yield shop.timeout(rng.expovariate(1) * hours)
        times[lap].append(shop.now - start)

    routes = {}
    for (period, part), steps in _steps(plan, shop_hours).groupby(["period_number", "part"]):
        keys = zip(steps["machine"], steps["cell"], steps["copies"], strict=True)
        places = [pools.setdefault(key, simpy.Resource(shop, int(key[2]))) for key in keys]
        routes[period, part] = list(zip(places, steps["hours"], strict=True)), steps["jobs"].iloc[0]
    periods = max(period for period, _ in routes)
    for (period, _), (route, jobs) in routes.items():
        for lap in (0, 1):
            start = opening = lap * periods + period - 1
            while (start := start + rng.expovariate(jobs)) < opening + 1:
                shop.process(job(route, start * shop_hours, lap))
    shop.run()
    return fmean(times[0]), fmean(times[1])


def _steps(plan: Mapping[str, pd.DataFrame], shop_hours: float) -> pd.DataFrame:
    pools = plan["machine_load"].assign(
        worked=lambda rows: rows[["load_hours", "capacity_hours"]].max(axis=1)
    )
    steps = (
        plan["operations"]
        .merge(pools[["period_number", "machine", "cell", "copies", "worked"]])
        .merge(plan["flow_times"][["period_number", "part", "jobs"]])
        .sort_values(["period_number", "part", "step"])
    )
    return steps.assign(
        hours=steps["load_hours"] / steps["jobs"] * steps["copies"] * shop_hours / steps["worked"]
    )
