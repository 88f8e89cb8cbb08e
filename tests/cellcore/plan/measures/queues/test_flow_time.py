"""Flow times against the textbook's exact answers, through `evaluate`."""

import json
import math

import pandas as pd
import pytest

import cellplan
from tests.support import EXAMPLES, frame

QUEUES = EXAMPLES / "queues"
ROOMY = {"cells.max_machines": 8}
NO_WAITS = {"flow.arrival_variability": 0, "flow.process_variability": 0}


def shop(cells, quantities=(800,), parts="A", steps=None, sizes=None, machines=None):
    """`cells` is as in 'Mill:1 Mill:2'. Each part takes an hour on each type; a copy has 1,000 hours."""
    places = frame("machine cell", *(word.split(":") for word in cells.split()))
    copies = places["machine"].value_counts(sort=False)
    route = pd.DataFrame({"machine": copies.index, "run_minutes": 60} | (steps or {}))
    demand = ((part, *row) for part in parts for row in enumerate(quantities, 1))
    plant = {
        "routings": pd.concat([route.assign(part=part) for part in parts]),
        "machines": copies.reset_index(name="copies").assign(**{"hours": 1000} | (machines or {})),
        "demand": frame("part period quantity", *demand),
        "parts": pd.DataFrame({"part": list(parts), "batch_size": 1} | (sizes or {})),
    }
    return plant, {"cells": places}


def evaluated(cells, *more, settings=None, **keywords):
    return cellplan.evaluate(*shop(cells, *more, **keywords), settings=ROOMY | (settings or {}))


def flow_hours(*arguments, **keywords):
    return evaluated(*arguments, **keywords).metrics["flow_hours"]


def by_period(result, name="flow_hours"):
    return result["metrics"].query("name == @name").dropna(subset="period")["value"].tolist()


@pytest.mark.parametrize(
    "case", list(pd.read_csv(QUEUES / "expected.csv").itertuples()), ids=lambda case: case.case
)
def test_networks_with_exact_answers(case):
    result = cellplan.evaluate(QUEUES / case.case, QUEUES / case.case / "plan")
    assert result.metrics["flow_hours"] == pytest.approx(case.flow_hours, abs=1e-4)
    assert result.metrics["wip_jobs"] == pytest.approx(case.wip_jobs, abs=1e-4)
    assert sum("variability of 1 (flow." in assumption for assumption in result.assumptions) == 2


def test_splitting_a_pool_of_four_raises_the_time_from_under_two_hours_to_five():
    plant, plan = shop("Mill:1 Mill:2 Mill:3 Mill:4", parts="ABCD")
    metrics = cellplan.evaluate(
        plant | {"layout": plan["cells"].assign(cell="1")}, plan, settings=ROOMY
    ).metrics
    assert (metrics["today_flow_hours"], metrics["flow_hours"]) == pytest.approx((1.7455, 5), abs=1e-4)
    assert (metrics["today_wip_jobs"], metrics["wip_jobs"]) == pytest.approx((5.5857, 16), abs=1e-4)


@pytest.mark.parametrize("variability", [0, 0.5, 3])
def test_one_machine_follows_pollaczek_and_khinchine(variability):
    result = evaluated("Mill:1", settings={"flow.process_variability": variability})
    assert result.metrics["flow_hours"] == pytest.approx(1 + 4 * (1 + variability) / 2)
    assert not any("process_variability" in assumption for assumption in result.assumptions)


def test_a_mix_of_long_and_short_jobs_is_variability_too():
    sizes = {"batch_size": [1, 10]}  # 400 jobs of an hour, and 40 of ten
    found = flow_hours("Mill:1", [400], "AB", sizes=sizes, settings={"flow.process_variability": 0})
    assert found == pytest.approx(800 / 440 + (0.4 * 1 + 0.04 * 100) / (2 * 0.2))


def test_an_even_machine_shortens_the_queue_behind_it():
    even = {"flow.process_variability": 0.25}
    assert flow_hours("Saw:1 Mill:1", settings=even) < 1.8 * flow_hours("Saw:1", settings=even)


def test_a_job_is_a_lot_or_else_a_trips_batch():
    assert flow_hours("Mill:1", sizes={"batch_size": 20}) == pytest.approx(100)
    assert flow_hours("Mill:1", sizes={"batch_size": 20, "production_lot": 100}) == pytest.approx(500)


def test_set_ups_count_and_a_family_may_save_some():
    lots = {"quantities": [600], "steps": {"setup_minutes": 200}, "sizes": {"production_lot": 10}}
    assert flow_hours("Mill:1", **lots) == pytest.approx((10 + 10 / 3) / 0.2)
    saving = {"flow.family_setup_saving": 0.7}
    assert flow_hours("Mill:1", **lots, settings=saving) == pytest.approx(11 / 0.34)
    shared = flow_hours("Mill:shared", **lots, machines={"shared": True}, settings=saving)
    assert shared == pytest.approx((10 + 10 / 3) / 0.2)


def test_availability_and_shorter_hours_slow_a_machine():
    assert flow_hours("Mill:1", [400], machines={"availability": 0.5}) == pytest.approx(10)
    line = flow_hours("Saw:1 Mill:1 Drill:1", [400], machines={"hours": [1000, 500, 1000]})
    assert line == pytest.approx(2 / 0.6 + 10)


def test_a_machine_with_no_hours_has_no_queue():
    assert flow_hours("Saw:1 Mill:1", machines={"hours": [1000, None]}) == pytest.approx(5 + 1)


def test_a_small_job_waits_for_a_full_cycle_and_then_for_all_of_it():
    furnace = {"run_minutes": 300, "pieces_per_cycle": 10}
    assert flow_hours("Oven:1", [1000], steps=furnace, settings=NO_WAITS) == pytest.approx(9 / 2 + 5)


def test_a_transfer_takes_the_time_for_within_or_between_cells():
    minutes = {"flow.intracell_minutes": 6, "flow.intercell_minutes": 120}
    assert flow_hours("Saw:1 Mill:1 Drill:2", settings=minutes) == pytest.approx(15 + 0.1 + 2)


@pytest.mark.parametrize(
    ("cells", "hours"), [("Saw:1 Mill:1", 2 + 20), ("Saw:1 Mill:2", 10 + 20), ("Mill:1 Saw:1", 20 + 2)]
)
def test_transfer_batches_overlap_within_a_cell(cells, hours):
    """A lot of five batches takes 10 hours at one step and 20 at the other."""
    minutes = [12, 24] if cells.startswith("Saw") else [24, 12]
    sizes = {"batch_size": 10, "production_lot": 50}
    found = flow_hours(cells, [50], steps={"run_minutes": minutes}, sizes=sizes, settings=NO_WAITS)
    assert found == pytest.approx(hours)


def test_a_subcontractors_days_count_as_working_hours():
    plant, plan = shop("Saw:1 Mill:1")
    saw, mill = plant["routings"].to_dict("records")
    plant["routings"] = pd.DataFrame(
        [saw | {"lead_days": 9}, {"part": "A", "outside": True, "lead_days": 3}, mill]
    )
    assumed = cellplan.evaluate(plant, plan, settings=ROOMY | {"flow.intracell_minutes": 60})
    assert assumed.metrics["flow_hours"] == pytest.approx(5 + 24 + 5)
    assert "flow.hours_a_day" in assumed.assumptions[-1]
    given = cellplan.evaluate(plant, plan, settings=ROOMY | {"flow.hours_a_day": 16})
    assert given.metrics["flow_hours"] == pytest.approx(5 + 48 + 5)


def test_the_horizon_is_the_mean_over_jobs_and_over_time():
    result = evaluated("Mill:1", [500, 0, 800])
    assert by_period(result) == pytest.approx([2, 5])
    assert result.metrics["flow_hours"] == pytest.approx((500 * 2 + 800 * 5) / 1300)
    assert result.metrics["wip_jobs"] == pytest.approx((1 + 0 + 4) / 3)


def test_a_queue_of_long_jobs_takes_periods_to_build_and_to_drain():
    first, busy, busier, after = by_period(
        evaluated("Mill:1", [500, 950, 950, 500], sizes={"batch_size": 50})
    )
    assert first == pytest.approx(100)
    assert first < busy < busier < 50 / 0.05
    assert after > first * 1.1


@pytest.mark.parametrize("quantity", [1000, 1200, 1e9])
def test_a_full_machine_gives_finite_figures(quantity):
    result = evaluated("Mill:1", [quantity])
    assert flow_hours("Mill:1", [950]) == pytest.approx(20)
    assert 20 < result.metrics["flow_hours"] < 100
    json.dumps(result.metrics, allow_nan=False)


@pytest.mark.parametrize("lacking", [{"machines": {"hours": math.nan}}, {"steps": {"run_minutes": 0}}])
def test_there_is_no_estimate_without_hours_or_times(lacking):
    result = evaluated("Mill:1", **lacking)
    assert not {"flow_hours", "wip_jobs"} & set(result.metrics)
    assert not any("flow." in assumption for assumption in result.assumptions)
