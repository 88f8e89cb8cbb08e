"""The Tryton recipe, on a real Tryton. Installing its modules takes over a minute: see `make test-tryton`."""

import datetime
import os
import subprocess
from pathlib import Path

import pytest

import cellplan
from tests.databases import PASSWORD
from tests.reading.plants import load_minutes
from tests.support import EXAMPLES

PYTHON = os.environ.get("TRYTON_PYTHON")
YEAR = datetime.date.today().year + 1

pytestmark = pytest.mark.skipif(
    not PYTHON, reason="`make test-tryton` runs these, with a Tryton of their own"
)


@pytest.fixture(scope="module")
def tryton(postgresql):
    """Runs a step of `build_plant.py`."""
    database = f"postgresql://planner@127.0.0.1:{postgresql.port}/"
    settings = {
        "TRYTOND_DATABASE__URI": database,
        "DB_NAME": "tryton",
        "PGPASSWORD": PASSWORD,
        "PYTHONPATH": "",
    }

    def run(step):
        subprocess.run(
            [PYTHON, Path(__file__).with_name("build_plant.py"), step], env=os.environ | settings, check=True
        )

    run("install")
    run("plant")
    return run


@pytest.fixture
def shop(tryton, postgresql, tmp_path, monkeypatch):
    monkeypatch.setenv("TRYTON_PASSWORD", PASSWORD)
    recipe = (EXAMPLES / "recipes" / "tryton.toml").read_text("utf-8")
    (tmp_path / "shop").mkdir()
    (tmp_path / "shop" / "settings.toml").write_text(
        recipe.replace("localhost", f"127.0.0.1:{postgresql.port}")
    )
    return tmp_path / "shop"


def minutes(drives, spare_shafts=0, spare_gears=0):
    """A drive has a shaft and two gears, and a housing that a supplier makes. Times are as reported."""
    shafts, gears = drives + spare_shafts, 2 * drives + spare_gears
    return {
        "Saw": shafts * (10 + 70) / 40 + gears * 20 / 20,
        "Lathe": shafts * (50 + 190) / 40 + gears * (60 + 20) / 20,
        "Hob": gears * 180 / 20,
        "Bench": drives * 48 / 4,
    }


def test_the_loads_and_the_floor(shop):
    checked = cellplan.check(shop)
    assert load_minutes(checked, f"{YEAR}-01") == pytest.approx(minutes(100, spare_shafts=20))
    assert load_minutes(checked, f"{YEAR}-02") == pytest.approx(minutes(50))
    routings, bom, layout = (checked.tables[name] for name in ("routings", "bom", "layout"))
    assert routings["machine"][routings["part"] == "GEAR"].tolist() == ["Saw", "Lathe", "Hob", "Lathe"]
    steel = bom[bom["component"] == "STEEL"].set_index("parent")["quantity"].to_dict()
    assert steel == pytest.approx({"SHAFT": 0.5, "GEAR": 0.5, "HOUSING": 2})
    assert layout["cell"].tolist() == ["Turning"] * 3 + ["Gears"] * 2 and checked.copies == 5
    assert not checked.warnings


def test_a_plan_and_a_new_order(shop, tryton):
    store = shop.with_name("store")
    loads = cellplan.plan(shop, store=store)["machine_load"]
    planned = 60 * loads[loads["period"] == f"{YEAR}-02"].groupby("machine")["load_hours"].sum()
    assert planned.to_dict() == pytest.approx(minutes(50))
    assert not cellplan.ingest([], store=store).changed
    tryton("order")
    assert cellplan.ingest([], store=store).input_version == 2
    assert load_minutes(cellplan.check(shop), f"{YEAR}-02") == pytest.approx(minutes(50, spare_gears=30))
