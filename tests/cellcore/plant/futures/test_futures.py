"""The plant in one future, and futures drawn from a stated error."""

import numpy as np
import pandas as pd
import pytest

from cellplan.cellcore.plant.building import build_plant
from cellplan.cellcore.plant.futures import held_out_futures, in_future, search_futures
from cellplan.reading import read_frames
from tests.plans import four_machines
from tests.random_plants import as_frames, random_plant, with_erp_detail


def built(tables, **settings):
    return build_plant(read_frames(tables, settings), ())


def test_an_assumed_error_has_its_size_and_no_bias():
    plant = built(four_machines(*[{"A": 100, "B": 50}] * 6))
    futures = held_out_futures(plant, 200, assumed_error=0.3)
    ratios = futures.demand[:, :, :2] / [100, 50]
    assert ratios.mean() == pytest.approx(1, abs=0.01)
    assert ratios.std() == pytest.approx(0.3, abs=0.02)
    assert len(search_futures(plant)) == len(held_out_futures(plant, 200)) == 1


@pytest.mark.parametrize("seed", range(4))
def test_a_future_is_the_plant_that_its_demand_would_build(seed):
    tables = as_frames(with_erp_detail(random_plant(seed, types=8, parts=6)[0], seed))
    plant, orders = built(tables), tables["demand"]
    later = orders["period"] == plant.periods[-1]
    other = built(tables | {"demand": orders.assign(quantity=orders["quantity"] * (1 + 2.5 * later))})
    demand = search_futures(plant).demand[0] * np.array([1, 1, 3.5])[:, None]
    future = in_future(plant, demand)
    assert future.demand == pytest.approx(other.demand)
    assert future.assemblies.trips.tolist() == other.assemblies.trips.tolist()
    assert in_future(plant.during(slice(2, 3)), demand[2:]).demand == pytest.approx(other.demand[2:])


def test_a_search_does_not_plan_for_a_scenario_with_no_weight():
    tables = four_machines({"A": 100, "B": 50})
    orders = pd.concat([tables["demand"].assign(scenario=name) for name in ("low", "high")])
    weights = pd.DataFrame({"scenario": ["low", "high"], "weight": [0, 1]})
    plant = built(tables | {"demand": orders, "scenarios": weights})
    assert search_futures(plant).names == ("high",)
    assert held_out_futures(plant, 10).names == ("low", "high")
