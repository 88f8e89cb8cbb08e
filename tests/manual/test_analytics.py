"""The queries and commands of docs/analytics.md, run on a store with a replan in it."""

import contextlib
import shlex

import pandas as pd
import pytest
from typer.testing import CliRunner

import cellplan
from cellplan.cli.app import app
from tests.manual.pages import samples
from tests.plans import replanned_store

PAGE = "analytics.md"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return replanned_store(tmp_path_factory.mktemp("analyst")).path.parent


@pytest.fixture(scope="module")
def results(folder):
    return [cellplan.sql(query, store=folder / "store") for query in samples(PAGE, "sql")]


def test_the_queries_give_what_happened(results):
    trend, moved, drift, differences, costs = results

    # A piece takes half an hour on each of two machines, and a cell has 200 hours.
    assert trend["mean"].tolist() == pytest.approx([201 / 400] * 2)
    assert trend["peak"].tolist() == pytest.approx([100.5 / 200] * 2)
    assert moved[["moves", "runs"]].to_numpy().tolist() == [[1, 1]] * 2
    assert drift["drift"].tolist() == pytest.approx([0, *[(99 + 100 + 99 + 100) / 201] * 2])
    assert sorted(differences["period"]) == ["2", "2", "3", "3"]
    assert set(differences["machine"]) == set(moved["machine"])
    assert sorted(costs[["handling", "moves"]].to_numpy().tolist()) == [[630, 0], [630, 200]]


def test_pandas_agrees_with_sql(folder, results):
    names = {}
    with contextlib.chdir(folder):
        for code in samples(PAGE, "python"):
            exec(code, names)

    by_sql = results[0]
    pd.testing.assert_frame_equal(names["trend"][by_sql.columns], by_sql, check_dtype=False)


def test_the_commands_run(folder):
    with contextlib.chdir(folder):
        for line in "".join(samples(PAGE, "sh")).splitlines():
            assert CliRunner().invoke(app, shlex.split(line)[1:], catch_exceptions=False).exit_code == 0, line

    assert len(pd.read_parquet(folder / "load.parquet")) == 2 * 3 * 2
    assert cellplan.load(folder / "what-if").objective == 830
    assert "Form 2 cells and keep them" in (folder / "report.html").read_text("utf-8")
