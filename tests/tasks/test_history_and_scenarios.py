"""History and scenarios in a store."""

import pytest

import cellplan
from cellplan.cellcore.base.errors import InputError
from cellplan.cellcore.plant.futures import search_futures
from cellplan.cellcore.solve import prepare
from cellplan.tasks.ingest import ingest_files
from cellplan.tasks.run_spec import spec_for_newest
from tests.stores import USUAL, demand_csv, filled_store, plan_directly, quantities, write

SCENARIOS = "part,period,quantity,scenario\nA,1,100,\nX,1,40,win\nY,1,10,lose\n"


def drop(store, name, text):
    return ingest_files(store, [write(store.path.parent / name, text)], dropped=True)


def test_a_drop_replaces_its_scenarios_or_else_whole_periods(tmp_path):
    store = filled_store(tmp_path, demand=SCENARIOS, scenarios="scenario,weight\nwin,1\nlose,3")

    def totals():
        futures = search_futures(prepare(store.inputs()))
        return list(zip(futures.names, futures.weights, futures.demand.sum(axis=(1, 2)), strict=True))

    assert totals() == [("win", 0.25, 140), ("lose", 0.75, 110)]
    drop(store, "demand.csv", "part,period,quantity,scenario\nB,1,30,WIN\n")
    drop(store, "scenarios.csv", "scenario,weight\nlose,1\nwin,1")
    assert totals() == [("lose", 0.5, 110), ("win", 0.5, 130)]
    drop(store, "demand.csv", demand_csv({"1": USUAL}))
    assert totals() == [("forecast", 1, 201)]
    assert cellplan.sql("SELECT count(scenario) FROM demand", store=store.path).iloc[0, 0] == 6


def test_history_may_overlap_only_an_accepted_plan(tmp_path):
    store = filled_store(tmp_path)
    with pytest.raises(InputError, match="overlaps the demand in 1"):
        drop(store, "history.csv", demand_csv({"1": USUAL}))
    store.accept(plan_directly(store)["run"]["run_id"].item())
    drop(store, "history.csv", demand_csv({"1": USUAL}))
    drop(store, "actuals.csv", demand_csv({"1": {"A": 150}, "2": {"B": 7}}))
    with pytest.raises(InputError, match="most of the history in period 1"):
        drop(store, "history.csv", demand_csv({"1": {"A": 1}}))
    assert quantities(store.inputs().table("history")) == {("1", "A"): 150, ("2", "B"): 7}
    assert "History in period 2 is new: 7 pieces." in spec_for_newest(store, None).input_changes


def test_the_horizon_rolls_on_with_the_history(tmp_path):
    store = filled_store(tmp_path)
    inputs = store.inputs()
    past = inputs.table("demand").drop(columns="scenario")
    store.add_inputs(type(inputs)({"routings": inputs.table("routings"), "history": past}), "test")
    assert not drop(store, "history.csv", demand_csv({"4": USUAL})).missing
    assert spec_for_newest(store, None).plant.periods[:2] == ("5", "6")
    drop(store, "history.csv", demand_csv({"5": USUAL}))
    assert spec_for_newest(store, None).plant.periods[:2] == ("6", "7")
