"""The released names in `cellplan` keep their signatures, and what they return keeps its attributes."""

from pathlib import Path

import pandas as pd
import pytest

import cellplan
from tests.released.release import ACCEPTED, FACTS, FORECAST, REPLAN, call_parameters, unpack_store
from tests.stores import small_plant, write

TYPES = {kind.__name__: kind for kind in (bool, dict, float, int, list, str, tuple, Path, pd.DataFrame)}


@pytest.fixture(scope="module")
def objects(tmp_path_factory):
    """One of each kind that the functions return or raise, with every attribute filled."""
    folder = tmp_path_factory.mktemp("objects")
    store, plant = unpack_store(folder), small_plant(folder / "plant")
    with pytest.raises(cellplan.InputError) as refusal:
        cellplan.check(small_plant(folder / "bad", {"1": {"A": "many"}}))
    return {
        "Result": cellplan.solve(plant, settings={"search.method": "exact"}, out=folder / "out"),
        "Checked": cellplan.check(plant),
        "Difference": cellplan.diff(ACCEPTED, REPLAN, store=store),
        "Ingested": cellplan.ingest(write(folder / "forecast.csv", FORECAST), store=store),
        "InputError": refusal.value,
        "Fault": refusal.value.faults[0],
    }


def test_every_name_is_still_exported():
    assert {*FACTS["signatures"], "CellplanError"} <= set(cellplan.__all__)
    assert issubclass(cellplan.InputError, cellplan.CellplanError)
    assert issubclass(cellplan.CellplanError, Exception)


@pytest.mark.parametrize("name", FACTS["signatures"])
def test_every_released_call_is_still_valid_and_has_the_same_defaults(name):
    released, today = FACTS["signatures"][name], call_parameters(getattr(cellplan, name))
    known = len(released["positional"])
    assert today["positional"][:known] == released["positional"]
    others = {*today["positional"][known:], *today["keyword"]}
    assert set(released["keyword"]) <= others
    assert [new for new in others - set(released["keyword"]) if "=" not in new] == []


@pytest.mark.parametrize("name", FACTS["attributes"])
def test_an_object_keeps_its_attributes_and_their_types(name, objects):
    for attribute, kind in FACTS["attributes"][name].items():
        assert isinstance(getattr(objects[name], attribute), TYPES[kind]), attribute


def test_each_function_returns_the_same_kind_of_thing(objects, store, tmp_path):
    result = objects["Result"]
    assert isinstance(objects["Checked"], cellplan.Checked)
    for returned in (
        result,
        cellplan.load(result.path),
        cellplan.show(store=store),
        cellplan.evaluate(result.path.parent / "plant", result),
    ):
        assert isinstance(returned, cellplan.Result)
        assert all(returned[name] is returned.tables[name] for name in FACTS["tables"])
    assert cellplan.export(result, tmp_path / "plan.xlsx") == tmp_path / "plan.xlsx"
    assert cellplan.accept(REPLAN[-6:], store=store) == REPLAN
    assert cellplan.sql("SELECT 1 AS one", store=store).to_dict("records") == [{"one": 1}]
    run_columns = {column.split()[0] for column in FACTS["tables"]["run"]}
    assert {*run_columns, "accepted"} <= set(cellplan.runs(store=store).columns)
