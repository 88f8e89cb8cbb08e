"""`cellplan sql`, on a real store."""

import io
import json
import subprocess
import sys
import time

import pandas as pd
import pytest
from typer.testing import CliRunner

import cellplan
from cellplan.cellcore.plant.columns import INPUT_COLUMNS
from cellplan.cellcore.tables.schema import PLAN_COLUMNS
from cellplan.cli.commands.analysis import app
from cellplan.reading import read_frames
from cellplan.storage.store import Store
from tests.plans import HOSTILE, HOSTILE_SETTINGS, hostile_plant, replanned_store
from tests.stores import PATIENCE_SECONDS, filled_store, plan_directly, snapshot
from tests.support import run_cli


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return replanned_store(tmp_path_factory.mktemp("it's a störe [1]"))


def rows(store, query):
    return cellplan.sql(query, store=store.path).to_numpy().tolist()


def printed(store, *arguments, **options):
    arguments = ["sql", *map(str, arguments), "--store", str(store.path)]
    return CliRunner().invoke(app, arguments, catch_exceptions=False, **options).stdout


def test_latest_and_accepted_are_those_runs_with_their_own_inputs(store):
    first, second = store.runs()["run_id"]

    assert rows(store, "SELECT run_id, accepted FROM runs ORDER BY time") == [[first, True], [second, False]]
    assert rows(store, "SELECT latest.run_id, accepted.run_id FROM latest, accepted") == [[second, first]]
    assert rows(store, "SELECT DISTINCT run_id FROM accepted.cells") == [[first]]
    for table, total in {
        "accepted.demand": 3,
        '"Latest".Demand': 201,
        "demand": 204,
        "latest . demand": 201,
    }.items():
        assert rows(store, f"SELECT sum(quantity) FROM {table} WHERE part = 'X'") == [[total]]


def test_a_table_is_its_parquet_files(store):
    stored = cellplan.show(store=store.path)["machine_load"]

    pd.testing.assert_frame_equal(cellplan.sql("FROM latest.machine_load", store=store.path), stored)


def test_show_tables_lists_the_plans_and_the_inputs(store):
    assert {name for (name,) in rows(store, "SHOW TABLES")} >= {*PLAN_COLUMNS, *INPUT_COLUMNS, "latest"}


@pytest.mark.parametrize(
    "query",
    [
        "DESCRIBE cells",
        "SUMMARIZE latest.flows",
        "EXPLAIN FROM cells",
        "PIVOT latest.cells ON period USING first(cell) GROUP BY machine",
        "SELECT 'é;' FROM latest; -- a comment",
        "FROM latest -- a comment",
        "SELECT a.cell, b.cell FROM latest.cells a JOIN accepted.cells b USING (period, machine)",
    ],
)
def test_every_kind_of_query_runs(store, query):
    assert rows(store, query)


def test_a_store_with_no_plan_has_empty_views(tmp_path):
    store = filled_store(tmp_path)

    assert rows(store, "FROM latest.cells") == rows(store, "FROM accepted.demand") == []
    assert rows(store, "SELECT count(*) FROM demand") == [[9]]


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM demand",
        "DROP VIEW cells",
        "SELECT 1; DROP TABLE acceptances",
        "EXPLAIN ANALYZE DELETE FROM acceptances",
        "COPY cells TO '{store}/cells.csv'",
        "EXPLAIN ANALYZE COPY cells TO '{store}/cells.csv'",
        "EXPORT DATABASE '{store}/dump'",
        "ATTACH '{store}/plant.duckdb'",
        "SET enable_external_access = true",
        "FROM read_blob('{store}/plant.duckdb')",
        "",
    ],
)
def test_nothing_but_a_query_runs_and_the_store_stays_as_it_was(store, statement):
    before = snapshot(store.path)
    with pytest.raises(cellplan.InputError):
        rows(store, statement.format(store=store.path.as_posix().replace("'", "''")))

    assert snapshot(store.path) == before


def test_a_result_is_never_written_over_the_store(store):
    before = snapshot(store.path)
    for file in (
        store.plan_folder(store.run_ids()[0]) / "cells.parquet",
        store.database.file,
        store.inbox / "a.csv",
    ):
        with pytest.raises(cellplan.InputError, match="part of a store"):
            printed(store, "FROM cells", "--format", "csv", "--out", file)

    assert snapshot(store.path) == before


def test_each_format_holds_the_same_values(store, tmp_path):
    query = (
        "SELECT 'Säge' AS name, sum(2) AS whole, 0.5 AS part, NULL::INT AS nothing, INTERVAL 1 DAY AS span"
    )
    wanted = {"name": "Säge", "whole": 2, "part": 0.5, "nothing": None, "span": "1 day"}
    printed(store, query, "--out", tmp_path / "result.parquet")
    printed(store, query, "--out", tmp_path / "result.csv")

    assert json.loads(printed(store, "-", "--json", input=query)) == [wanted]
    assert printed(store, query).split() == [*wanted, "Säge", "2", "0.5", "1", "day"]
    assert printed(store, query, "--format", "csv").splitlines()[1] == "Säge,2,0.5,,1 day"
    assert (tmp_path / "result.csv").read_bytes().decode().startswith("\ufeffname,whole")
    assert pd.read_parquet(tmp_path / "result.parquet").dropna(axis=1).iloc[0].to_dict() == {
        key: value for key, value in wanted.items() if value
    }


def test_json_has_no_nan_and_a_long_table_says_that_it_is_cut(store):
    assert json.loads(printed(store, "SELECT 'nan'::DOUBLE AS x", "--json")) == [{"x": None}]
    assert len(printed(store, "FROM range(1000)").splitlines()) == 1 + 200


def test_a_misspelt_table_exits_2_with_the_right_name(store):
    done = run_cli("sql", "FROM cels", "--store", store.path)

    assert done.returncode == 2
    assert "cells" in done.stderr
    assert "Traceback" not in done.stderr


def test_hostile_names_stay_text_in_results_and_on_the_terminal(tmp_path):
    store = Store.at(tmp_path)
    store.create()
    store.add_inputs(read_frames(hostile_plant(), HOSTILE_SETTINGS), HOSTILE[3])
    store.accept(plan_directly(store, {"search.time_limit": 0.1})["run"]["run_id"].iloc[0])
    query = "SELECT DISTINCT part FROM accepted.families JOIN accepted.demand USING (part, period)"

    assert {part for (part,) in rows(store, query)} == set(HOSTILE)
    assert {line.strip() for line in printed(store, query).splitlines()[1:]} == set(HOSTILE)
    in_csv = set(pd.read_csv(io.StringIO(printed(store, query, "--format", "csv")))["part"])
    assert in_csv == set(HOSTILE) - {"=1+1", "-007"} | {"'=1+1", "'-007"}
    assert "\x1b" not in printed(store, "SELECT chr(27) || '[31m'")
    assert "'=1+1" in printed(store, "SELECT '=1+1'::VARIANT AS \"@a\"", "--format", "csv")


PLANNING = """
import sys
from pathlib import Path
from cellplan.storage.store import Store
from tests.stores import plan_directly

store = Store.open(Path(sys.argv[1]))
with store.planning():
    print("planning", flush=True)
    input()
    tables = plan_directly(store, {"search.time_limit": 0.1})
    for run_id in "123":
        store.publish({name: table.assign(run_id=run_id) for name, table in tables.items()}, "")
        store.accept(run_id)
"""


def test_queries_see_only_whole_plans_while_another_process_plans(tmp_path):
    store, seen = filled_store(tmp_path), []
    command = [sys.executable, "-c", PLANNING, store.path]
    query = "SELECT (SELECT count(*) FROM run), (SELECT count(*) FROM cells), (SELECT count(*) FROM demand)"

    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as planner:
        assert planner.stdout.readline() == "planning\n"
        seen += rows(store, query)
        planner.stdin.write("\n")
        planner.stdin.close()
        while planner.poll() is None:
            seen += rows(store, query)
            time.sleep(0.05)
        assert planner.wait(PATIENCE_SECONDS) == 0
    seen += rows(store, query)

    assert all(cells == 12 * runs and demand == 9 for runs, cells, demand in seen)
    assert (seen[0][0], seen[-1][0]) == (0, 4)


def test_bits_and_very_large_numbers_come_as_text(store):
    assert rows(store, "SELECT '101'::BIT, 10::BIGNUM") == [["101", "10"]]


@pytest.mark.parametrize("value", ["'infinity'::DATE", "'-infinity'::TIMESTAMPTZ", "DATE '20000-01-01'"])
def test_a_date_that_python_cannot_hold_is_refused(store, value):
    with pytest.raises(cellplan.InputError, match="column due holds a date outside the years 1 to 9999"):
        rows(store, f"SELECT {value} AS due")
