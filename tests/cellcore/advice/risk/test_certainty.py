import pytest

import cellplan
from tests.plans import COSTS, PAIRED, demo, four_machines
from tests.stores import CROSSED
from tests.support import frame

SIZES = {"cells.count": 2, "cells.max_machines": 2}


def crossed(periods=1, **settings):
    plant = four_machines(*[CROSSED] * periods, layout=frame("machine cell", *PAIRED.items()))
    return cellplan.solve(plant, settings=SIZES | settings)


def test_the_running_total_ends_at_the_plans_saving():
    actions, saving = demo()["actions"], demo().metrics["no_move_cost"] - demo().objective

    assert actions["action_order"].tolist() == list(range(1, len(actions) + 1))
    assert actions["period_number"].is_monotonic_increasing
    assert actions["running_saving"].iloc[-1] == pytest.approx(saving)
    assert actions["running_saving"].diff()[1:].tolist() == pytest.approx(actions["added_saving"][1:])


def test_a_larger_error_widens_the_range_around_the_same_saving():
    small, large = (crossed(**COSTS, **{"uncertainty.forecast_error": e}).metrics for e in (0.05, 0.4))

    assert large["saving_low"] < small["saving_low"] < 1591 < small["saving_high"] < large["saving_high"]
    assert small["saving_expected"] == pytest.approx(1591, rel=0.02)
    assert "assumed_forecast_error" not in small


def test_only_an_assumed_cost_is_tried_at_half_and_double():
    metrics = crossed(**{"costs.intercell": 10, "costs.intracell": 1}).metrics
    saving = metrics["today_cost"] - metrics["handling"]

    assert {name for name in metrics if name.startswith("saving_if")} == {
        "saving_if_move_halved",
        "saving_if_move_doubled",
    }
    assert metrics["saving_if_move_doubled"] == pytest.approx(saving - 2 * metrics["moves"])
    assert metrics["assumed_forecast_error"] == 0.25


def test_the_present_value_pays_at_once_and_gains_at_each_periods_end():
    result = crossed(2, **COSTS, **{"costs.discount_rate": 0.1, "costs.periods_per_year": 1})

    assert result.metrics["saving_present_value"] == pytest.approx(-200 + 1791 / 1.1 + 1791 / 1.1**2)
