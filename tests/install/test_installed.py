"""The product as a user installs it, with no extras. `.ci/install` makes the environment and names it."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

import cellplan
from tests.stores import CROSSED, demand_csv, eventually, small_plant, write

COMMAND = os.environ.get("INSTALLED_CELLPLAN")
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

pytestmark = pytest.mark.skipif(not COMMAND, reason="`.ci/install` runs these, on a new environment")


@pytest.fixture
def folder(tmp_path):
    """With a space and an accent, and modules of the user's own whose names are like ours."""
    for stranger in ("tasks.py", "flows/__init__.py", "storage.py"):
        write(tmp_path / "Werk Süd" / stranger, "raise SystemExit('a stranger was imported')")
    return tmp_path / "Werk Süd"


def run(folder, *arguments, status=0):
    done = subprocess.run([COMMAND, *arguments], cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done


def test_it_is_this_version_and_is_typed(folder):
    assert run(folder, "--version").stdout.split() == ["cellplan", cellplan.__version__]
    assert list(Path(COMMAND).parents[1].rglob("site-packages/cellplan/py.typed"))


def installed_files():
    (package,) = Path(COMMAND).parents[1].rglob("site-packages/cellplan")
    return set(package.rglob("*"))


def test_the_demo_and_its_report(folder):
    """It compiles once, and says so. An install may be read-only, so its cache must lie elsewhere."""
    installed, first, second = installed_files(), run(folder, "demo", "--json"), run(folder, "demo")
    assert ("Compiling" in first.stderr, "Compiling" in second.stderr) == (True, False)
    assert installed_files() == installed
    demo = json.loads(first.stdout)
    assert demo["objective"] == pytest.approx(225_710)
    assert "225,710" in Path(demo["path"], "report.html").read_text("utf-8")
    assert second.stdout.count("225,710 over") == 1
    assert "report.html" in second.stdout


def test_the_job_shop_comes_with_its_drawing(folder):
    run(folder, "init", "shop", "job-shop")
    assert "3 aisles" in run(folder, "check", "shop").stdout


def test_plan_export_and_sql(folder):
    run(folder, "init", "shop")
    planned = json.loads(run(folder, "plan", "shop", "--store", "store", "--json").stdout)
    run(folder, "export", "--store", "store", "--out", "plan.xlsx")
    scored = json.loads(run(folder, "evaluate", "shop", "plan.xlsx", "--json").stdout)
    queried = json.loads(run(folder, "sql", "SELECT objective FROM run", "--store", "store", "--json").stdout)
    assert [scored["objective"], queried[0]["objective"]] == pytest.approx([planned["objective"]] * 2)


def test_serve_plans_a_dropped_file(folder):
    run(folder, "ingest", small_plant(folder / "shop"), "--store", "store")
    forecast = write(folder / "demand.csv", demand_csv({"3": CROSSED}))
    command = [COMMAND, "serve", "--store", "store", "--port", "0"]

    def has_planned(version):
        assert service.poll() is None
        return version in set(cellplan.runs(store=folder / "store")["input_version"])

    with subprocess.Popen(command, cwd=folder, env=ENVIRONMENT) as service:
        try:
            eventually(lambda: has_planned(1))
            shutil.copy(forecast, folder / "store" / "inbox")
            eventually(lambda: has_planned(2))
        finally:
            service.terminate()
    assert service.returncode == 0


@pytest.mark.parametrize(
    ("extra", "setting"), [("exact", "search.method=exact"), ("dask", "dask.address=tcp://127.0.0.1:1")]
)
def test_a_missing_extra_gives_a_one_line_hint(folder, extra, setting):
    command = [COMMAND, "plan", small_plant(folder / "shop"), "--store", "store", "--set", setting]
    refused = subprocess.run(command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)
    (hint,) = refused.stderr.splitlines()
    assert refused.returncode != 0
    assert f"[{extra}]" in hint
