"""The released settings, models, methods and metrics keep their names."""

import re

import pytest

import cellplan
from tests.released.release import FACTS, assert_kept
from tests.stores import USUAL, small_plant
from tests.support import ROOT, frame

FLOOR = {"floor.width": 9, "floor.depth": 9}
TIMED_ROUTINGS = "part,machine,run_minutes\nA,M1,1\nA,M2,2\nB,M3,3\nB,M4,4\nX,M1,5\nX,M3,6\n"
MACHINES = "machine,copies,hours,purchase_cost\n" + "".join(f"M{n},1,100,500\n" for n in (1, 2, 3, 4))
CELLS = frame("machine cell x y", ("M1", "1", 0, 0), ("M2", "1", 1, 0), ("M3", "2", 0, 1), ("M4", "2", 1, 1))


@pytest.fixture
def plant(tmp_path):
    """It has the data that every model needs."""
    return small_plant(tmp_path / "plant", {"1": USUAL}, routings=TIMED_ROUTINGS, machines=MACHINES)


def settings_for(model):
    return {"model": model} | (FLOOR if model == "layout" else {})


@pytest.mark.parametrize("section", dict.fromkeys(name.split(".")[0] for name in FACTS["settings"]))
def test_the_settings_of_a_section_still_take_their_values(section, plant):
    takes = {name: kept["takes"] for name, kept in FACTS["settings"].items() if name.split(".")[0] == section}
    for turn in range(max(map(len, takes.values()))):
        cellplan.check(plant, settings={name: values[turn % len(values)] for name, values in takes.items()})


def test_every_setting_keeps_its_default():
    """The defaults are public only in the manual, which tests/manual holds equal to the code."""
    page = (ROOT / "docs" / "settings.md").read_text("utf-8")
    today = dict(re.findall(r"(?m)^\| `([\w.]+)` \| `?(.*?)`? \|", page.partition("<!-- end -->")[0]))
    assert_kept({name: released.get("default", "") for name, released in FACTS["settings"].items()}, today)


@pytest.mark.parametrize("model", FACTS["methods"])
def test_a_model_keeps_its_methods(model, plant):
    for method in FACTS["methods"][model]:
        assert cellplan.check(plant, settings=settings_for(model) | {"search.method": method}).model == model


@pytest.mark.parametrize("model", FACTS["methods"])
def test_a_model_keeps_its_metrics(model, plant):
    if model == "fuzzy":  # only its search gives `fuzzy_objective`
        result = cellplan.solve(plant, settings=settings_for(model))
    else:
        cells = CELLS if model == "layout" else CELLS[["machine", "cell"]]
        result = cellplan.evaluate(plant, {"cells": cells}, settings=settings_for(model))
    assert {*FACTS["metrics"]["all"], *FACTS["metrics"].get(model, ())} - set(result.metrics) == set()
