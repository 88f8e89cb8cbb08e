import shutil

import pytest
from typer.testing import CliRunner

import cellplan
from cellplan.cellreport import html_report
from cellplan.cli.app import app
from cellplan.tasks.realised import out_of_range
from tests.stores import CROSSED, USUAL, demand_csv, filled_store, plan_directly, write

TODAY = "machine,cell\nM1,1\nM2,1\nM3,2\nM4,2\n"


def after(tmp_path, actual):
    store = filled_store(tmp_path, periods=dict.fromkeys("123", CROSSED), layout=TODAY)
    plan_directly(store)
    cellplan.accept("latest", store=store.path)
    cellplan.ingest([write(tmp_path / "history.csv", demand_csv(actual))], store=store.path)
    return store


def test_history_that_arrives_is_set_against_the_promise(tmp_path):
    store = after(tmp_path, {"1": CROSSED, "2": CROSSED | {"X": 110}})

    rows = cellplan.sql("SELECT * FROM realised ORDER BY period_number", store=store.path)
    assert rows["promised_saving"].tolist() == [1591, 1591 + 1791]
    assert rows["realised_saving"].tolist() == [1591, 1591 + 1791 + 90]
    assert out_of_range(store) is None
    shown = CliRunner().invoke(app, ["show", "accepted", "--store", str(store.path)]).stdout
    assert "3,472" in shown
    assert 'id="realised"' in html_report(cellplan.show("accepted", store=store.path).tables)


def test_reality_can_leave_the_range(tmp_path):
    left = out_of_range(after(tmp_path, {"1": USUAL}))

    assert (left.period, left.judged_by) == ("1", "saving")
    assert left.realised == pytest.approx(-1791 - 200)
    assert left.low > 0


def test_an_accepted_replan_whose_baseline_was_pruned_has_no_realised_rows_and_stops_nothing(tmp_path):
    store = filled_store(tmp_path, periods=dict.fromkeys("12", USUAL))
    baseline = plan_directly(store)["run"]["run_id"].item()
    store.accept(baseline)
    replan = plan_directly(store)["run"]["run_id"].item()
    store.accept(replan)
    cellplan.ingest([write(tmp_path / "history.csv", demand_csv({"1": USUAL}))], store=store.path)
    shutil.rmtree(store.plan_folder(baseline))  # as a prune does while a later plan is the accepted one

    assert "realised" not in cellplan.show("accepted", store=store.path).tables
    assert out_of_range(store) is None
    with pytest.raises(cellplan.InputError, match=f"run {replan} started from this plan"):
        cellplan.plan(store=store.path, repeat=replan)
