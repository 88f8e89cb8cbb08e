"""`format-1.zip` is a store that cellplan 0.1.0 wrote. Every later version must open it: never rebuild it.

It holds the plant of `cellplan init` with a periods table, an accepted plan, a new forecast and its replan.
"""

import shutil
from pathlib import Path

import pytest

import cellplan
from cellplan.cellcore.plant.columns import INPUT_COLUMNS
from cellplan.cellcore.tables.schema import PLAN_COLUMNS
from cellplan.storage.plan_folder import ADDED_TABLES
from cellplan.storage.store import Store
from cellplan.tasks.ingest import ingest_files
from cellplan.tasks.run_spec import spec_to_repeat
from tests.stores import plan_directly, snapshot, write


@pytest.fixture
def store(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), tmp_path / "store")
    return Store.open(tmp_path / "store")


def test_every_version_and_plan_is_read_and_reading_changes_nothing(store, tmp_path):
    before = snapshot(store.path)
    for version in (1, 2):
        inputs = store.inputs(version)
        assert [rows for name in INPUT_COLUMNS if (rows := len(inputs.table(name)))] == [30, 31, 10, 8, 4, 10]
        assert inputs.settings.cells.max_machines == 4
    runs = cellplan.runs(store=store.path)
    assert runs[["input_version", "objective", "accepted"]].to_numpy().tolist() == [
        [1, 19406, True],
        [2, 15968, False],
    ]
    for run_id in runs["run_id"]:
        plan = cellplan.show(run_id, store=store.path)
        assert all(list(plan[name]) == list(columns) for name, columns in PLAN_COLUMNS.items())
        assert {name for name in PLAN_COLUMNS if plan[name].empty} == set(ADDED_TABLES)
        assert run_id in cellplan.export(plan, tmp_path / "report.html").read_text(encoding="utf-8")
    assert (
        "Demand in period 2027-Q4 changed" in cellplan.diff("accepted", "latest", store=store.path).inputs[0]
    )
    counts = "SELECT (SELECT count(*) FROM demand), (SELECT count(DISTINCT run_id) FROM cells)"
    assert cellplan.sql(counts, store=store.path).to_numpy().tolist() == [[62, 2]]
    assert snapshot(store.path) == before


def test_work_goes_on_in_it(store, tmp_path):
    replan = cellplan.show("latest", store=store.path)
    again = cellplan.Result(plan_directly(store, spec=spec_to_repeat(store, replan.run_id, None, False)))
    assert again.metrics["baseline_cost"] == pytest.approx(replan.metrics["baseline_cost"])
    forecast = write(tmp_path / "demand.csv", "part,period,quantity\nPin,2027-Q4,7\n")
    assert cellplan.ingest(forecast, store=store.path, merge=True).input_version == 3
    assert cellplan.accept(again, store=store.path) == store.accepted_run()


def test_the_later_tables_and_columns_are_empty_until_the_first_write_adds_them(store, tmp_path):
    counts = (
        "SELECT (SELECT count(*) FROM bom), count(scrap), (SELECT count(*) FROM assemblies) FROM routings"
    )
    assert cellplan.sql(counts, store=store.path).to_numpy().tolist() == [[0, 0, 0]]
    before = [store.inputs(version) for version in (1, 2)]
    assert store.add_inputs(before[1], "the same again") == (2, False)

    ingest_files(store, [write(tmp_path / "bom.csv", "parent,component,quantity\nPin,Wire,2\n")])

    assert cellplan.sql(counts, store=store.path).to_numpy().tolist() == [[1, 0, 0]]
    for version, earlier in enumerate(before, start=1):
        assert all(table.equals(store.inputs(version).table(name)) for name, table in earlier.tables.items())
    with store.database.reading() as connection:
        assert connection.sql("FROM store").fetchall() == [(2,)]
