"""The search weighs queues, and the estimate agrees with a simulation."""

from statistics import fmean

import pytest

import cellplan
from benchmarks.simulation import simulated_flow_hours
from tests.support import frame

HOURS = 1000


def two_lines():
    """Each of two families has a machine of its own, and then needs a mill. Two mills are 80% busy."""
    steps = ("A", "Saw", 15, 15), ("A", "Mill", 60, 30), ("B", "Laser", 15, 0), ("B", "Mill", 60, 0)
    return {
        "routings": frame("part machine run_minutes labour_minutes", *steps),
        "demand": frame("part period quantity", ("A", "1", 800), ("B", "1", 800)),
        "machines": frame("machine copies hours", ("Saw", 1, HOURS), ("Laser", 1, HOURS), ("Mill", 2, HOURS)),
    }


def solved(**settings):
    costs = {"costs.intercell": 2, "costs.intracell": 1, "costs.overload_hour": 1000}
    return cellplan.solve(
        two_lines(), settings=costs | {"cells.count": 2, "cells.max_machines": 3} | settings
    )


@pytest.mark.parametrize(("rate", "pools", "hours_at_mill"), [(0, 2, 5), (1, 1, 1 / (1 - 0.8**2))])
def test_a_price_on_waiting_keeps_a_pool_together(rate, pools, hours_at_mill):
    plan = solved(**{"costs.waiting_hour": rate})

    assert plan["cells"].query("machine == 'Mill'")["cell"].nunique() == pools
    assert plan.metrics["flow_hours"] == pytest.approx(0.25 / 0.8 + hours_at_mill)
    assert plan.metrics.get("waiting", 0) == pytest.approx(rate * 1600 * (0.25 / 0.8 + hours_at_mill - 1.25))
    assert plan.objective == pytest.approx(plan.metrics["handling"] + plan.metrics.get("waiting", 0))


def test_the_estimate_agrees_with_a_simulation():
    plan = solved()
    simulated = fmean(simulated_flow_hours(plan.tables, HOURS, seed)[1] for seed in range(20))

    assert plan.metrics["flow_hours"] == pytest.approx(simulated, rel=0.1)


def test_a_cell_needs_whole_people_for_its_labour():
    cells = solved(**{"labour.hours": 400})["cell_load"].sort_values("labour_hours")

    assert cells[["labour_hours", "people"]].to_numpy().tolist() == [[0, 0], [600, 2]]
    assert cells["labour_utilisation"].iloc[1] == 0.75
