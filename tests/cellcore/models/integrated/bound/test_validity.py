"""No bound passes the optimum that trying everything finds."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest

from cellplan.cellcore.base.errors import InputError
from cellplan.cellcore.models.integrated.bound import lower_bound, pricing, scope
from cellplan.cellcore.plant.building import build_plant
from cellplan.cellcore.plant.inputs import Inputs, typed_table
from cellplan.cellcore.plant.settings import Settings
from cellplan.cellcore.search.stopping.budget import Budget
from tests.cellcore.models.integrated.enumeration import Enumeration
from tests.random_plants import as_frames, random_plant, with_erp_detail

SEEDS = range(30)


def with_uneven_rates(plant, seed):
    """Rates by part and period, some of them dearer within cells, and machines with no limit on hours."""
    rng, parts, machines = np.random.default_rng(seed), plant.parts, plant.machines
    return replace(
        plant,
        parts=replace(
            parts,
            intercell_cost=parts.intercell_cost * rng.choice([0.2, 1, 3], plant.demand.shape),
            intracell_cost=rng.choice([0, 0.5, 3], plant.demand.shape),
        ),
        machines=replace(
            machines, hours=machines.hours + rng.choice([0, 0, 0, np.inf], machines.hours.shape)
        ),
    )


class FromArrays(Enumeration):
    """Takes the hours, trips and rates from the plant, and leaves out imbalance."""

    def __init__(self, tables, settings, plant):
        super().__init__(tables, settings)
        self.plant = plant

    def least_running_cost(self, period, pools):
        plant, period = self.plant, self.plant.periods.index(period)
        parts, links = np.flatnonzero(plant.demand[period]).tolist(), plant.assemblies
        capacity = dict(zip(plant.machines.names, plant.machines.capacity_hours[period], strict=True))
        least = math.inf
        for ways in product(*(list(self.paths(part, period, pools)) for part in parts)):
            hours, path = (
                dict.fromkeys(pools, 0),
                {part: way[1] for part, way in zip(parts, ways, strict=True)},
            )
            for _, stops, loads in ways:
                for pool, load in zip(stops, loads, strict=True):
                    hours[pool] += load
            cost = sum(way[0] for way in ways) + plant.overload_hour_cost * sum(
                max(0, load - pools[pool] * capacity[pool[0]]) for pool, load in hours.items()
            )
            for part, parent, trips in zip(links.component, links.parent, links.trips[period], strict=True):
                if trips and path[part] and path[parent]:
                    cost += trips * self.rate(part, period, path[part][-1], path[parent][0])
            least = min(least, cost)
        return least

    def paths(self, part, period, pools):
        plant = self.plant
        for route in np.flatnonzero(plant.usable[period] & (plant.routes.part == part)):
            steps = np.arange(*plant.routes.first_step[route : route + 2])
            trips, loads = plant.step_trips(period, steps), plant.load_hours(period, steps).tolist()
            breakdowns, names = plant.breakdown_cost(period, steps).sum(), plant.machines.names
            for path in product(
                *([p for p in pools if p[0] == names[m]] for m in plant.steps.machine[steps])
            ):
                legs = zip(trips[1:], path, path[1:], strict=False)
                yield breakdowns + sum(n * self.rate(part, period, a, b) for n, a, b in legs), path, loads

    def rate(self, part, period, one, other):
        rates = self.plant.parts.intracell_cost if one[1] == other[1] else self.plant.parts.intercell_cost
        return rates[period, part] * (one != other)


@cache
def solved(seed):
    """The plant and its optimum, or None if its rules clash. Odd seeds have an ERP's detail."""
    tables, settings = random_plant(seed, types=3 if seed % 3 else 4, periods=2)
    if seed % 3 == 0:
        settings["cells.count"] = 2
    tables = with_erp_detail(tables, seed) if seed % 2 else tables
    with suppress(InputError):
        typed = {name: typed_table(name, frame) for name, frame in as_frames(tables).items()}
        plant = build_plant(Inputs(typed, Settings().overridden(settings)), frozenset())
        plant = with_uneven_rates(plant, seed) if seed % 2 else plant
        everything = FromArrays(tables, settings, plant) if seed % 2 else Enumeration(tables, settings)
        everything.cells = everything.cells[:3]
        optimum = everything.optimum()
        return None if optimum is None else (plant, optimum)


def bounds(seeds):
    """A bound is capped at its plan's cost, so here that plan is a poor one."""
    for seed in filter(solved, seeds):
        plant, optimum = solved(seed)
        yield seed, lower_bound(plant, plant.machines.owned, 1.3 * optimum + 1, Budget.of(600)), optimum


@pytest.mark.parametrize("way", ["as it comes", "by search", "without today's names"])
def test_no_bound_passes_the_optimum(way, monkeypatch):
    if way == "by search":
        monkeypatch.setattr(pricing, "MOST_LISTED", 0)
    if way == "without today's names":
        monkeypatch.setattr(scope, "in_cell_order", lambda names: ())
    shares = []
    for seed, bound, optimum in bounds(SEEDS):
        assert 0 <= bound <= optimum * (1 + 1e-9) + 1e-9, seed
        shares.append(bound / optimum if optimum else 1)
    assert len(shares) > 15
    assert np.median(shares) > 0.9
