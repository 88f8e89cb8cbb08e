"""The released commands keep their arguments, flags, exit statuses and JSON keys."""

import tomllib

import pytest
import typer.main
from typer.testing import CliRunner

import cellplan
from cellplan.cli.app import app
from tests.released.release import (
    ACCEPTED,
    FACTS,
    FORECAST,
    REPLAN,
    assert_json_kept,
    assert_kept,
    command_parameters,
    printed_json,
)
from tests.stores import write
from tests.support import ROOT, run_cli

# `plan` and `demo` need Prefect: see test_upgrade.py.
WITH_JSON = {
    "check": ["plant"],
    "solve": ["plant", "--out", "out"],
    "evaluate": ["store", f"store/plans/{REPLAN}", "--out", "out"],
    "ingest": ["forecast.csv", "--store", "store"],
    "runs": ["--store", "store"],
    "show": [REPLAN, "--store", "store"],
    "diff": [ACCEPTED, REPLAN, "--store", "store"],
    "sql": ["SELECT run_id, seed, objective, bound, accepted FROM runs", "--store", "store"],
}


@pytest.fixture
def workplace(plant, store, tmp_path, monkeypatch):
    write(tmp_path / "forecast.csv", FORECAST)
    write(tmp_path / "one-cell.csv", "machine,cell\nM1,1\nM2,1\nM3,1\nM4,1\n")
    write(tmp_path / "damaged" / "plant.duckdb", "not a database")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", FACTS["commands"])
def test_a_command_keeps_its_arguments_and_flags_and_requires_no_new_one(name):
    released, today = FACTS["commands"][name], command_parameters(typer.main.get_command(app).commands[name])
    if name == "serve":  # it now takes several stores
        released = released | {"--store": "list[Path], required"}
    assert_kept(released, today)
    assert [key for key in today if key not in released and "required" in today[key]] == []


def test_the_version_is_printed():
    assert CliRunner().invoke(app, ["--version"]).stdout == f"cellplan {cellplan.__version__}\n"


def test_the_script_of_an_existing_editable_install_still_finds_its_function():
    scripts = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["scripts"]
    assert scripts["cellplan"] == "cellplan.cli.app:main"


@pytest.mark.parametrize("name", WITH_JSON)
def test_a_command_keeps_its_json_keys_and_their_types(name, workplace):
    released = FACTS["json"]["plan" if name in ("solve", "evaluate", "show") else name]
    assert_json_kept(released, printed_json(name, *WITH_JSON[name]))


@pytest.mark.parametrize(
    ("line", "status", "stream"),
    [
        ("init new", 0, "stdout"),
        ("evaluate plant one-cell.csv", 1, "stdout"),
        ("runs --store damaged", 1, "stderr"),
        ("check plant --set cells.count=many", 2, "stderr"),
        ("check plant --unknown", 2, "stderr"),
    ],
)
def test_the_exit_status_and_the_stream_that_explains_it(line, status, stream, workplace):
    ended = run_cli(*line.split())
    assert ended.returncode == status, ended.stderr
    assert getattr(ended, stream) and "Traceback" not in ended.stderr
    assert bool(ended.stdout) == (stream == "stdout")
