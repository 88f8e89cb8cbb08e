import json
import re
import shutil
from dataclasses import replace
from datetime import date
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import cellplan
from cellplan.api import stored
from cellplan.api.result import Result
from cellplan.cellcore.base.errors import InputError
from cellplan.cellcore.models import MODEL_NAMES, model_named
from cellplan.cli.app import app
from cellplan.reading import read_plant
from cellplan.storage.store import Store
from cellplan.tasks import run_spec
from tests.stores import (
    CROSSED,
    SETTINGS,
    USUAL,
    assert_same_plan,
    demand_csv,
    filled_store,
    plan_directly,
    small_plant,
    write,
)
from tests.support import EXAMPLES

# A period costs 210 in the cells that suit its demand, and about 2,000 in the others; a swap costs 200.
USUAL_IN_USUAL, CROSSED_IN_USUAL, SWAP = 210, 2001, 200
PLACES = ["period", "machine", "copy", "cell", "x", "y"]
TODAY_CROSSED = "machine,cell\nM1,East\nM3,East\nM2,West\nM4,West\n"


def accepted_store(folder, overrides=None, **plant):
    store = filled_store(folder, **plant)
    store.accept(Result(plan_directly(store, overrides)).run_id)
    return store


@pytest.fixture(scope="module")
def _accepted_once(tmp_path_factory):
    return accepted_store(tmp_path_factory.mktemp("accepted"))


@pytest.fixture
def store(_accepted_once, tmp_path):
    """The small plant on its usual demand, with its plan accepted."""
    return Store(shutil.copytree(_accepted_once.path, tmp_path / "store"))


def accepted_example(folder, name, overrides=None):
    store = Store.at(folder)
    store.create()
    store.add_inputs(read_plant(EXAMPLES / name, overrides), name)
    first = Result(plan_directly(store))
    store.accept(first.run_id)
    return store, first


def replan(store, overrides=None, **tables):
    files = [write(store.path.parent / f"{name}.csv", text) for name, text in tables.items()]
    if files:
        stored.ingest(files, store=store.path)
    return Result(plan_directly(store, overrides))


def verdict(result):
    return result["run"]["verdict"].item()


def said(result):
    return " ".join(json.loads(result["run"]["changes"].item()))


def actions(result):
    return list(result["reconfiguration"][["period", "action"]].itertuples(index=False, name=None))


def periods(result):
    return list(result["cells"]["period"].unique())


def test_a_change_that_pays_is_made_and_both_plans_are_costed_on_the_new_demand(store):
    result = replan(store, demand=demand_csv({"2": CROSSED, "3": CROSSED}))
    assert (verdict(result), actions(result)) == ("change", [("2", "move")] * 2)
    assert result.metrics["baseline_cost"] == USUAL_IN_USUAL + 2 * CROSSED_IN_USUAL
    assert result.metrics["best_found_cost"] == result.objective == 3 * 210 + SWAP
    assert result["run"]["baseline_run_id"].item() == store.accepted_run()
    assert "Demand in period 2 changed for 4 parts" in said(result) and "From period 2, M" in said(result)


@pytest.mark.parametrize(
    ("overrides", "word"),
    [
        ({"replan.min_saving": 1591}, "change"),
        ({"replan.min_saving": 1592}, "keep"),
        ({"replan.min_saving_share": 0.7}, "keep"),
        ({"replan.max_moves": 1}, "keep"),
        ({"replan.frozen_periods": 3}, "keep"),
        ({"replan.frozen_periods": 2}, "change"),
    ],
)
def test_a_change_must_be_worth_it_and_keep_to_the_limits(store, overrides, word):
    result = replan(store, overrides, demand=demand_csv({"3": CROSSED}))
    kept = 2 * USUAL_IN_USUAL + CROSSED_IN_USUAL
    assert (verdict(result), result.metrics["baseline_cost"]) == (word, kept)
    assert (result.objective, len(actions(result))) == ((kept, 0) if word == "keep" else (kept - 1591, 2))


def test_frozen_periods_put_a_change_off(store):
    crossed = demand_csv(dict.fromkeys("123", CROSSED))
    result = replan(store, {"replan.frozen_periods": 1}, demand=crossed)
    assert actions(result) == [("2", "move")] * 2


def test_a_wobble_of_one_percent_keeps_the_plan(tmp_path):
    store, first = accepted_example(tmp_path, "padayachee-bright-2016")
    inputs = store.inputs()
    demand = inputs.table("demand")
    wobbled = demand.assign(
        quantity=demand["quantity"] * np.random.default_rng(1).choice([0.99, 1.01], len(demand))
    )
    store.add_inputs(replace(inputs, tables=inputs.tables | {"demand": wobbled}), "wobble")
    result = replan(store)
    assert verdict(result) == "keep"
    assert result["cells"].drop(columns="run_id").equals(first["cells"].drop(columns="run_id"))
    assert result.objective == pytest.approx(first.objective, rel=0.05)


def test_before_a_period_is_under_way_the_accepted_moves_are_still_to_do(tmp_path):
    store = accepted_store(tmp_path, layout=TODAY_CROSSED)
    assert actions(replan(store)) == [("1", "move")] * 2
    begun = replan(store, {"replan.current_period": 1})
    assert (verdict(begun), actions(begun), begun.objective) == ("keep", [], 3 * USUAL_IN_USUAL)


def test_a_replan_starts_where_the_accepted_plan_has_the_machines_by_then(tmp_path):
    store = accepted_store(tmp_path, periods={"1": USUAL, "2": CROSSED, "3": CROSSED, "4": CROSSED})
    result = replan(store, {"replan.current_period": 3}, demand=demand_csv({"3": USUAL, "4": USUAL}))
    assert (periods(result), actions(result)) == (["3", "4"], [("3", "move")] * 2)
    store.accept(result.run_id)
    assert periods(replan(store)) == ["3", "4"]


def test_what_was_bought_by_then_is_not_bought_again(tmp_path):
    heavy = {"A": 1000}
    store = accepted_store(
        tmp_path,
        periods={"1": {"A": 10}, "2": heavy, "3": heavy},
        routings="part,machine,run_minutes\nA,M1,60\nA,M2,1\n",
        machines="machine,copies,hours,purchase_cost\nM1,1,600,500\nM2,1,600,\n",
        settings="[cells]\ncount = 1\nmax_machines = 3\n",
    )
    assert [action for _, action in actions(replan(store))] == ["buy"]
    later = replan(store, {"replan.current_period": 3})
    assert (actions(later), list(later["cells"]["machine"])) == ([], ["M1", "M1", "M2"])
    restated = replan(store, {"replan.current_period": 3}, machines="machine,copies\nM1,2\n")
    assert (verdict(restated), actions(restated), len(restated["cells"])) == ("keep", [], 3)


def test_a_larger_forecast_brings_no_machines_for_free(tmp_path):
    plant = {
        "routings": "part,machine,run_minutes\nA,M1,60\nA,M2,1\n",
        "machines": "machine,hours\nM1,100\nM2,100\n",
    }
    store = accepted_store(tmp_path, periods={"1": {"A": 100}}, settings="", **plant)
    result = replan(store, demand=demand_csv({"1": {"A": 101}}))
    assert (verdict(result), len(result["cells"]), result.metrics["overload_hours"]) == ("keep", 2, 1)


def test_dated_periods_follow_the_calendar_and_a_repeat_does_not(tmp_path, monkeypatch):
    def on(today):
        monkeypatch.setattr(run_spec, "date", SimpleNamespace(today=lambda: date.fromisoformat(today)))

    months = ("2027-01", "2027-02", "2027-03")
    store = accepted_store(tmp_path, periods=dict.fromkeys(months, USUAL))
    first_month = {"2026-12-31": 0, "2027-01-01": 0, "2030-01-01": 0, "2027-03-01": 2, "2027-02-28": 1}
    for today, first in first_month.items():
        on(today)
        assert run_spec.spec_for_newest(store, None).plant.periods == months[first:]
    result = replan(store)
    on("2027-03-15")
    assert_same_plan(
        result, plan_directly(store, spec=run_spec.spec_to_repeat(store, result.run_id, None, False))
    )


def test_the_horizon_rolls_on_past_the_accepted_plan(tmp_path):
    store = accepted_store(tmp_path, periods={"1": USUAL, "2": CROSSED})
    result = replan(store, {"replan.current_period": 4}, demand=demand_csv(dict.fromkeys("345", CROSSED)))
    assert (verdict(result), periods(result), actions(result), result.objective) == (
        "keep",
        ["4", "5"],
        [],
        420,
    )


def test_a_new_machine_or_a_new_rule_forces_a_change(tmp_path):
    store = accepted_store(tmp_path, settings=SETTINGS.replace("max_machines = 2", "max_machines = 3"))
    ruled = replan(store, {"cells.apart": ["M1", "M2"]})
    assert (verdict(ruled), ruled.broken_rules) == ("change", [])
    assert "The accepted plan now breaks" in said(ruled)
    grown = replan(store, {"replan.frozen_periods": 2}, routings="part,machine\nA,M1\nA,M2\nA,M5\n")
    assert (verdict(grown), actions(grown), grown.objective) == ("change", [("1", "install")], 3 * 310)
    assert "no place for M5" in said(grown)


def test_a_machine_without_work_stays_and_a_new_layout_table_is_believed(store):
    idle = replan(store, routings="part,machine\nB,M3\nY,M2\n")
    assert (verdict(idle), idle["cells"]["machine"].nunique()) == ("keep", 4)
    surveyed = replan(store, layout=TODAY_CROSSED)
    assert set(surveyed["reconfiguration"]["from_cell"]) == {"East", "West"}
    assert surveyed.objective == 3 * 110 + SWAP


def test_a_current_period_without_an_accepted_plan_gets_a_notice(tmp_path):
    spec = run_spec.spec_for_newest(filled_store(tmp_path), {"replan.current_period": 2})
    assert (spec.plant.periods, spec.plant.notices[-1]) == (("1", "2", "3"), run_spec.NO_BASELINE)


def test_an_unknown_current_period_is_refused(store):
    with pytest.raises(InputError, match=r"replan\.current_period is '7', which is not a period"):
        replan(store, {"replan.current_period": 7})


@pytest.mark.parametrize("model", MODEL_NAMES[1:])
def test_every_model_keeps_its_own_plan_on_the_same_data(tmp_path, model):
    name = {
        "layout": "golmohammadi-2014",
        "balanced": "hsu-su-1998",
        "routing": "chang-2010-example2",
        "fuzzy": "padayachee-bright-2016",
    }
    store, first = accepted_example(
        tmp_path, name.get(model, "wei-example"), {"model": model, "search.time_limit": 0.3}
    )
    result = replan(store, {"replan.min_saving": 1e9})
    assert (verdict(result), result.broken_rules) == ("keep", [])
    assert result["cells"][PLACES].equals(first["cells"][PLACES])
    if not model_named(model).chooses_copies:  # those share out the parts anew, by a rule of thumb
        gain = result.objective - first.objective  # the first search was cut short
        assert (gain if model_named(model).maximises else -gain) >= -1e-6 * abs(first.objective)


def test_the_history_commands(tmp_path):
    def command(*arguments):
        return (
            CliRunner().invoke(app, [*arguments, "--store", str(store.path)], catch_exceptions=False).stdout
        )

    store = filled_store(tmp_path)
    first = Result(plan_directly(store)).run_id
    assert first in command("accept", first[-6:])
    second = replan(
        store, {"search.seed": 4}, demand=demand_csv({"3": CROSSED}), parts="part,batch_size\nB,1\n"
    ).run_id
    listing = command("runs").splitlines()
    assert [(line.split()[0], line.split()[-1]) for line in listing[1:]] == [
        (first, "accepted"),
        (second, "change"),
    ]
    assert json.loads(command("show", "accepted", "--json"))["objective"] == 630
    difference = cellplan.diff("accepted", "latest", store=store.path)
    assert difference.inputs == [
        "Demand in period 3 changed for 4 parts, from 201 to 201 pieces: B -100, Y +100, A -99 and X +99.",
        "The parts table is new, with 1 part: B.",
        "The setting search.seed was not set, and is 4.",
    ]
    assert (
        difference.actions[["period", "action", "only_in"]].to_numpy().tolist() == [["3", "move", second]] * 2
    )
    assert difference.figures.set_index("name")["change"][["objective", "moves"]].tolist() == [SWAP, SWAP]
    shown = command("diff", first, second)
    assert all(piece in shown for piece in ("B -100", "move", "+200", "comes to 2,421, and B to 830"))
    headline = r"Change the accepted plan and save 1,591 \(.*\): in all, move 2\smachines"
    assert re.match(headline, command("show"))
    same = cellplan.diff(first, first, store=store.path)
    assert (same.inputs, len(same.actions)) == ([], 0)


def test_an_exported_replan_is_scored_against_its_store(store, tmp_path):
    replan = Result(plan_directly(store, {"replan.current_period": "2"}))
    workbook = cellplan.export(replan, tmp_path / "plan.xlsx")
    plan_directly(store, {"costs.intracell": 5})
    assert cellplan.evaluate(store.path, workbook).objective == replan.objective == 2 * USUAL_IN_USUAL


def test_an_evaluated_edit_is_accepted_as_a_result_or_a_folder_unless_it_breaks_a_rule(store, tmp_path):
    def edited(*cells, **options):
        layout = pd.DataFrame({"machine": ["M1", "M2", "M3", "M4"], "cell": cells})
        return cellplan.evaluate(tmp_path / "plant", {"cells": layout}, **options)

    small_plant(tmp_path / "plant")
    for given in (edited(*"1212"), str(edited(*"1212", out=tmp_path / "edited").path)):
        assert cellplan.accept(given, store=store.path) == store.accepted_run()
        cells = cellplan.show("accepted", store=store.path)["cells"]
        assert cells.query("period == '3'").set_index("machine")["cell"].sort_index().tolist() == [*"1212"]
    with pytest.raises(InputError, match="breaks rules"):
        cellplan.accept(edited(*"1112"), store=store.path)
    assert len(store.run_ids()) == 3


def test_an_export_is_not_compared_across_different_demand(store, tmp_path):
    workbook = cellplan.export(replan(store, demand=demand_csv({"3": CROSSED})), tmp_path / "plan.xlsx")
    stale = small_plant(tmp_path / "stale", {"1": USUAL, "2": USUAL, "3": CROSSED | {"X": 50}})
    scored = cellplan.evaluate(stale, workbook)
    assert "baseline_cost" not in scored.metrics
    assert any("name its store" in notice for notice in scored.notices)
    assert cellplan.evaluate(store.path, workbook).metrics["baseline_cost"] == 830


def test_a_return_to_the_accepted_plan_is_told(store):
    result = replan(store, demand=demand_csv({"2": CROSSED}))
    assert actions(result) == [("2", "move")] * 2 + [("3", "move")] * 2
    assert len(re.findall(r"From period 3, M\d is as in the accepted plan again", said(result))) == 2


def test_steps_with_no_time_are_told_of_after_a_later_forecast(tmp_path):
    routings = "part,machine,run_minutes\nA,M1,1\nA,M2,\nB,M3,1\nB,M4,1\nX,M1,1\nX,M3,1\nY,M2,1\nY,M4,1\n"
    store = accepted_store(tmp_path, routings=routings)
    result = replan(store, demand=demand_csv({"2": CROSSED}))
    assert sum("no time, and so no load, for 1 step of A" in notice for notice in result.notices) == 1


def test_a_store_given_as_a_plant_is_called_a_store(store):
    with pytest.raises(InputError, match="this is a store"):
        cellplan.solve(store.path)


def test_the_workbook_of_a_stored_run_says_to_evaluate_it_against_the_store(store, tmp_path):
    summary = pd.read_excel(cellplan.export(replan(store), tmp_path / "plan.xlsx"), engine="calamine")
    assert "cellplan evaluate STORE FILE" in summary.to_csv()


def test_an_assumed_cost_that_follows_the_demand_is_told_as_a_change(tmp_path):
    store = accepted_store(tmp_path, settings=SETTINGS.replace("move = 100\n", ""))
    assert "assumption" not in said(replan(store))
    busier = demand_csv({period: {"A": 5000, "B": 5000} for period in "123"})
    assert re.search(r"An assumption is new: [^.]*move", said(replan(store, demand=busier)))
