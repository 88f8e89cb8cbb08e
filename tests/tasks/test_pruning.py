import json
import shutil

import duckdb
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import cellplan
from cellplan.cellcore.plant.inputs import Inputs, typed_table
from cellplan.cellcore.tables.run import RunRecord
from cellplan.cli.app import app
from cellplan.storage import removal
from cellplan.storage.store import Store
from cellplan.tasks.backlog import is_owed_a_plan
from cellplan.tasks.run_spec import spec_for_newest, spec_to_repeat
from tests.released.release import ACCEPTED, REPLAN, unpack_store
from tests.stores import USUAL, demand_csv, filled_store, plan_directly, quantities, snapshot, write


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """Run n has input version n. Runs 1, 2 and 3 were accepted in turn, and 4 and 5 start from 3."""
    store, runs = filled_store(tmp_path_factory.mktemp("history")), {}
    tables = plan_directly(store)
    runs[1] = tables["run"]["run_id"].item()
    store.accept(runs[1])
    for number in range(2, 6):
        file = write(store.inbox / f"done/{number}/d.csv", demand_csv({"3": USUAL | {"X": number}}))
        cellplan.ingest(file, store=store.path)
        record = vars(RunRecord("test", input_version=number, baseline_run_id=store.accepted_run()))
        facts = {name: value for name, value in record.items() if value is not None}
        runs[number] = store.publish(tables | {"run": tables["run"].assign(**facts)}, "report").name
        if number <= 3:
            store.accept(runs[number])
    return store.path, runs


@pytest.fixture
def store(history, tmp_path):
    return Store(shutil.copytree(history[0], tmp_path / "the störe's"))


def left(store, history):
    return [n for n, run_id in history[1].items() if run_id in store.run_ids()], list(store.version_times())


def prune(store, *arguments):
    done = CliRunner().invoke(app, ["prune", "--store", str(store.path), *arguments], catch_exceptions=False)
    return done.stdout


def test_it_only_shows_until_it_is_told_yes_and_keeps_what_the_accepted_plan_needs(store, history):
    before, runs = snapshot(store.path), history[1]
    shown = prune(store, "--keep", "1")
    assert f"2 runs to remove\n  - {runs[1]}\n  - {runs[4]}" in shown and "- 1 and 4\n" in shown
    assert json.loads(prune(store, "--keep", "1", "--json"))["needed_runs"] == [runs[2], runs[3]]
    assert snapshot(store.path) == before and "add --yes" in shown

    assert "Removed 2 runs and 2 input versions" in prune(store, "--keep", "1", "--yes")
    assert left(store, history) == ([2, 3, 5], [2, 3, 5])
    assert sorted(folder.name for folder in store.inbox.glob("done/*")) == ["2", "3", "5"]
    for number in (3, 5):  # whose routings came with version 1
        spec = spec_to_repeat(store, runs[number], None, fresh=False)
        assert spec.plant.demand.sum() == 602 + number
    with store.database.reading() as connection:
        counts = "SELECT (SELECT count(*) FROM runs), (SELECT count(DISTINCT content) FROM kept.demand)"
        assert connection.execute(counts).fetchall() == [(3, 3)]
    assert not is_owed_a_plan(store, 5) and "nothing to remove" in prune(store, "--keep", "0", "--yes")
    again = write(store.path.parent / "d.csv", demand_csv({"3": USUAL | {"X": 4}}))
    assert cellplan.ingest(again, store=store.path).input_version == 6
    assert quantities(store.inputs().table("demand"))[("3", "X")] == 4


def test_with_a_count_and_an_age_only_what_is_beyond_both_goes(store, history):
    assert cellplan.prune(store=store.path, keep=1, older_than_days=1).runs == ()
    for number in (1, 2):
        file = store.plan_folder(history[1][number]) / "run.parquet"
        run = pd.read_parquet(file)
        run.assign(time=run["time"] - pd.Timedelta(days=2)).to_parquet(file)
    assert cellplan.prune(store=store.path, keep=5, older_than_days=1).runs == ()
    cellplan.prune(store=store.path, older_than_days=1)
    assert left(store, history) == ([2, 3, 4, 5], [1, 2, 3, 4, 5])


def test_a_run_that_is_accepted_while_the_question_is_open_stays(store, history):
    cellplan.prune(
        store=store.path, keep=1, confirm=lambda _: cellplan.accept(history[1][4], store=store.path)
    )
    assert left(store, history) == ([2, 3, 4, 5], [2, 3, 4, 5])


@pytest.mark.parametrize("step", ["rename", "_delete_versions", "_shrink_database"])
def test_a_prune_that_is_cut_off_leaves_whole_runs_and_the_next_one_finishes(
    store, history, monkeypatch, step
):
    original = getattr(removal, step)

    def cut_off(*arguments):
        original(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(removal, step, cut_off)
        cellplan.prune(store=store.path, keep=1)
    runs, versions = left(store, history)
    assert {2, 3, 5} <= set(runs) <= set(versions)
    cellplan.prune(store=store.path, keep=1)
    assert left(store, history) == ([2, 3, 5], [2, 3, 5]) and not (store.work / "pruning").exists()


def test_the_database_shrinks_and_still_opens_in_an_older_duckdb(store):
    rng, plant = np.random.default_rng(0), store.inputs()
    demand = pd.DataFrame({"part": "A", "period": "1", "quantity": rng.random(300_000)})
    store.add_inputs(Inputs({"demand": typed_table("demand", demand)}), "large")
    store.add_inputs(plant, "small")
    size = store.database.file.stat().st_size
    assert cellplan.prune(store=store.path, keep=1).freed_bytes > 2e6
    assert store.database.file.stat().st_size < size - 2e6
    assert cellplan.sql("SELECT count(*) AS n FROM latest.demand", store=store.path)["n"].item() == 9
    with duckdb.connect(store.database.file, read_only=True) as connection:
        (tags,) = connection.execute("SELECT tags FROM duckdb_databases() WHERE NOT internal").fetchone()
    assert tags["storage_version"].startswith("v1.4")


def test_a_released_store_is_pruned(tmp_path):
    store = Store(unpack_store(tmp_path))
    store.accept(REPLAN)
    assert cellplan.prune(store=store.path, keep=0).needed_runs == (ACCEPTED,)
    assert spec_for_newest(store, None).accepted_run == REPLAN


@pytest.mark.parametrize("limits", [{}, {"keep": -1}, {"older_than_days": float("nan")}])
def test_it_needs_a_sensible_limit(store, limits):
    with pytest.raises(cellplan.InputError, match="--older-than"):
        cellplan.prune(store=store.path, **limits)
