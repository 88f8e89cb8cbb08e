import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

import duckdb
import pandas as pd
import pytest

from cellplan.api import stored
from cellplan.cellcore.base.errors import CellplanError, InputError
from cellplan.cellcore.plant.columns import INPUT_COLUMNS
from cellplan.cellcore.plant.settings import Settings
from cellplan.cellcore.tables.run import new_run_id
from cellplan.cellcore.tables.schema import FORMAT_VERSION, PLAN_COLUMNS
from cellplan.reading import read_files, read_plant
from cellplan.storage.database import MIGRATIONS
from cellplan.storage.queries import run_query
from cellplan.storage.store import Store
from cellplan.tasks.realised import realised_so_far
from tests.stores import USUAL, demand_csv, filled_store, plan_directly, small_plant, snapshot, write
from tests.support import EXAMPLES


@contextmanager
def analyst_holding(store):
    """Another process, with the database open."""
    code = "import duckdb, sys; held = duckdb.connect(sys.argv[1]); print(flush=True); sys.stdin.read()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, store.database.file], **pipes) as analyst:
        analyst.stdout.readline()
        yield analyst


@contextmanager
def files_limited_to(size):
    resource = pytest.importorskip("resource", reason="its limit on files stands in for a full disk")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def as_new_run(tables):
    run_id = new_run_id()
    return {name: table.assign(run_id=run_id) for name, table in tables.items()}


def rows(store, query):
    with store.database.reading() as connection:
        return connection.execute(query).fetchall()


def test_the_database_has_every_input_column_and_the_current_format(tmp_path):
    store = filled_store(tmp_path)
    assert rows(store, "FROM store") == [(FORMAT_VERSION,)] == [(len(MIGRATIONS),)]
    for name, columns in INPUT_COLUMNS.items():
        assert [row[0] for row in rows(store, f"DESCRIBE {name}")] == [
            "input_version",
            "row_number",
            *columns,
        ]


def test_every_version_comes_back_as_it_went_in(tmp_path):
    odd = "part,machine\n00123,x'); DROP TABLE demand; --\n00123,Fräse 3\n"
    plants = [
        read_plant(EXAMPLES / "every-rule-1"),
        read_plant(small_plant(tmp_path / "odd", {"1": {"00123": 1}}, routings=odd)),
    ]
    store = Store.at(tmp_path / "store")
    store.create()
    assert [store.add_inputs(inputs, "test") for inputs in plants] == [(1, True), (2, True)]
    for version, inputs in enumerate(plants, start=1):
        assert store.inputs(version).settings == inputs.settings
        for name in INPUT_COLUMNS:
            pd.testing.assert_frame_equal(
                store.inputs(version).table(name), inputs.table(name).reset_index(drop=True)
            )


def test_unchanged_tables_are_kept_once_and_only_a_meaningful_order_counts(tmp_path):
    store = filled_store(tmp_path)
    inputs = store.inputs()

    def add(**tables):
        return store.add_inputs(replace(inputs, tables=inputs.tables | tables), "test")

    by_part = inputs.table("routings").sort_values("part", ascending=False, kind="stable")
    assert add(demand=inputs.table("demand")[::-1], routings=by_part) == (1, False)
    assert add(routings=inputs.table("routings")[::-1]) == (2, True)
    assert add() == (3, True)
    assert rows(store, "SELECT count(*) FROM demand") == [(27,)]
    assert rows(store, "SELECT count(*) FROM kept.demand") == [(9,)]


def test_a_newer_format_is_refused_by_every_command_and_left_alone(tmp_path):
    store = filled_store(tmp_path)
    with duckdb.connect(store.database.file) as connection:
        connection.execute("UPDATE store SET format_version = format_version + 1")
    before, plant = snapshot(store.path), tmp_path / "plant"
    for command, *arguments in [
        (stored.plan, plant),
        (stored.ingest, plant),
        (stored.runs,),
        (stored.accept, "latest"),
    ]:
        with pytest.raises(
            InputError, match=f"a newer cellplan wrote it, in format version {FORMAT_VERSION + 1}"
        ):
            command(*arguments, store=store.path)
    assert snapshot(store.path) == before


def test_someone_elses_file_is_not_taken_for_a_store(tmp_path):
    duckdb.connect(tmp_path / "plant.duckdb").close()
    with pytest.raises(InputError, match="not the database of a cellplan store"):
        Store.at(tmp_path)
    write(tmp_path / "plant.duckdb", "no database at all")
    with pytest.raises(CellplanError, match="Cannot use"):
        Store.at(tmp_path)
    with pytest.raises(InputError, match="a store is a folder"):
        Store.at(tmp_path / "plant.duckdb")


def test_an_analyst_with_the_database_open_causes_a_wait_and_then_a_message(tmp_path):
    store = filled_store(tmp_path)
    tables = plan_directly(store)
    with analyst_holding(store) as analyst:
        impatient = replace(store.database, wait_seconds=0.3)
        with (
            pytest.raises(CellplanError, match=rf"plant\.duckdb is locked.*PID {analyst.pid}"),
            impatient.writing(),
        ):
            pass
        store.publish(as_new_run(tables), "report")  # a finished plan is not lost to it
        threading.Timer(0.3, analyst.stdin.close).start()
        store.accept(store.run_ids()[0])
    assert sorted(rows(store, "SELECT run_id FROM runs")) == [(run_id,) for run_id in store.run_ids()]
    assert len(store.run_ids()) == 2


def test_an_analyst_who_reads_the_parquet_all_the_while_sees_whole_plans(tmp_path):
    store = filled_store(tmp_path)
    tables = plan_directly(store)
    query = f"SELECT count(*) FROM '{store.plans}/*/cells.parquet' GROUP BY run_id"
    with ThreadPoolExecutor(1) as pool, duckdb.connect() as analyst:
        publishing = pool.submit(lambda: [store.publish(as_new_run(tables), "report") for _ in range(10)])
        while not publishing.done():
            assert set(analyst.execute(query).fetchall()) == {(12,)}
            assert all(
                len(list(folder.iterdir())) == len(PLAN_COLUMNS) + 1 for folder in store.plans.iterdir()
            )
        assert len(publishing.result()) + 1 == len(analyst.execute(query).fetchall())


@pytest.mark.parametrize("room", [0, 10_000])
def test_a_full_disk_leaves_the_store_whole(tmp_path, room):
    store = filled_store(tmp_path)
    tables = plan_directly(store)
    forecast = write(tmp_path / "demand.csv", demand_csv({str(period): USUAL for period in range(1000)}))
    inputs = replace(store.inputs(), tables=store.inputs().tables | read_files([forecast], Settings()).tables)
    with files_limited_to(room):
        with pytest.raises(CellplanError, match="File too large"):
            store.add_inputs(inputs, "test")
        with pytest.raises(CellplanError, match="File too large"):
            store.publish(as_new_run(tables), "report" * 100_000)
    assert (store.newest_version(), len(list(store.plans.iterdir()))) == (1, 1)
    assert len(store.inputs().table("demand")) == 9
    assert store.add_inputs(inputs, "test") == (2, True)


def test_a_version_counts_once_it_is_committed_although_the_disk_then_fills(tmp_path):
    """DuckDB writes a log first, and says nothing if it cannot move the log into the file."""
    store = filled_store(tmp_path)
    inputs = store.inputs()
    inputs = replace(inputs, tables=inputs.tables | {"demand": inputs.table("demand")[:2]})
    with files_limited_to(100_000):
        assert store.add_inputs(inputs, "test") == (2, True)
    assert len(store.inputs().table("demand")) == 2


def test_runs_are_found_by_name(tmp_path):
    store = filled_store(tmp_path)
    for name, message in [("latest", "no plan yet"), ("accepted", "no plan has been accepted")]:
        with pytest.raises(InputError, match=message):
            store.find_run(name)
    first, second = (plan_directly(store)["run"]["run_id"].item() for _ in range(2))
    for run_id in (second, first):
        store.accept(run_id)
    assert [store.find_run(name) for name in ("latest", "accepted", first, second[-6:])] == [
        second,
        first,
        first,
        second,
    ]
    for name, message in [
        (first[:2], "several runs"),
        ("../plant", "has no run"),
        ("", "has no run"),
        ("lates", "'latest'"),
    ]:
        with pytest.raises(InputError, match=message):
            store.find_run(name)


@pytest.mark.parametrize("name", ["why?", "a\\b", "caf\udce9"])
@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such names")
def test_a_path_that_duckdb_would_misread_is_refused(tmp_path, name):
    with pytest.raises(InputError, match="a store's path cannot hold"):
        Store.at(tmp_path / name / "store")
    assert not list(tmp_path.iterdir())


def test_a_database_that_fails_its_checksum_is_named(tmp_path):
    (store := Store(tmp_path)).create()
    content, first_block = store.database.file.read_bytes(), 3 * 4096
    store.database.file.write_bytes(content[:first_block] + bytes(b ^ 1 for b in content[first_block:]))
    with pytest.raises(CellplanError, match=r"Cannot use .*plant\.duckdb: .*checksum"):
        Store.open(tmp_path)


@pytest.mark.parametrize("analyst", [False, True])
def test_ctrl_c_during_a_query_is_not_taken_for_an_error(tmp_path, analyst):
    (store := Store(tmp_path)).create()
    endless = "SELECT max(hash(i)) FROM range(10_000_000_000_000) t(i)"
    threading.Timer(1, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        if analyst:
            run_query(store, endless, realised_so_far)
        with store.database.reading() as connection:
            connection.execute("SET threads = 1").execute(endless)  # or it may not hear the signal
