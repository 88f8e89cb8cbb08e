"""Plans for the tests of the tables, the report and the exports. Each is made once: change none."""

import os
import shutil
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from filelock import FileLock

import cellplan
from cellplan.reading import read_plant
from cellplan.storage.store import Store
from tests.stores import CROSSED, SETTINGS, USUAL, filled_store, plan_directly, small_plant
from tests.support import EXAMPLES, SOLVED_VARIABLE, UNHURRIED, frame

PUBLISHED = {
    "fuzzy": "padayachee-bright-2016",
    "balanced": "hsu-su-1998",
    "stable": "wei-example",
    "efficacy": "wei-example",
    "routing": "chang-2010-example2",
}
MODELS = ("integrated", "layout", *PUBLISHED)

HOSTILE = (
    "<script>document.title='run'</script>",
    "=1+1",
    "[bold]",
    "x'); DROP TABLE cells; --",
    '"><img src=x onerror=alert(1)>',
    "{{ 7 * 7 }} &amp; @SUM(A1)",
    "<r>x</r>",
    "-007",
)

COSTS = {"costs.intercell": 10, "costs.intracell": 1, "costs.move": 100}
PAIRED, SWAPPED = {"M1": "1", "M2": "1", "M3": "2", "M4": "2"}, {"M1": "1", "M2": "2", "M3": "1", "M4": "2"}


def four_machines(*demand, **tables):
    """A and B want the cells PAIRED; X and Y want them SWAPPED. `demand` has quantities by part, a period."""
    routes = {"A": "M1 M2", "B": "M3 M4", "X": "M1 M3", "Y": "M2 M4"}
    steps = ((part, machine) for part, route in routes.items() for machine in route.split())
    rows = ((part, str(period), n) for period, parts in enumerate(demand, 1) for part, n in parts.items())
    return {
        "routings": frame("part machine", *steps),
        "demand": frame("part period quantity", *rows),
        **tables,
    }


def placed(*cells):
    """A plan from each period's cell by machine."""
    rows = ((str(period), *where) for period, cell in enumerate(cells, 1) for where in cell.items())
    return {"cells": frame("period machine cell", *rows)}


def swap_plan(**settings):
    """M2 and M3 swap cells in period 2 of 3."""
    plant = four_machines(USUAL, CROSSED, CROSSED)
    return cellplan.evaluate(plant, placed(PAIRED, SWAPPED, SWAPPED), settings=COSTS | settings)


@cache
def floor_plan():
    """The same swap on a floor: M1 and M2 start in the lower row, and M3 and M4 above them."""
    first = {"M1": ("1", 0, 0), "M2": ("1", 1, 0), "M3": ("2", 0, 1), "M4": ("2", 1, 1)}
    then = first | {"M2": first["M3"], "M3": first["M2"]}
    rows = ((period, m, *spot) for period, spots in (("1", first), ("2", then)) for m, spot in spots.items())
    settings = COSTS | {
        "model": "layout",
        "floor.width": 3,
        "floor.depth": 2,
        "floor.blocked": [[2, 0, 1, 1]],
    }
    cells = frame("period machine cell x y", *rows)
    return cellplan.evaluate(four_machines(USUAL, CROSSED), {"cells": cells}, settings=settings)


@cache
def solved(example):
    folder = Path(os.environ[SOLVED_VARIABLE], example)
    with FileLock(folder.with_suffix(".lock")):
        if not folder.exists():
            cellplan.solve(EXAMPLES / example, settings=UNHURRIED, out=folder)
    return cellplan.load(folder)


def demo():
    return solved("padayachee-bright-2016")


@cache
def plan_of(model):
    if model not in PUBLISHED:
        return solved("every-rule-1") if model == "integrated" else floor_plan()
    plant = EXAMPLES / PUBLISHED[model]
    return cellplan.evaluate(plant, plant / "published-plan", settings={"model": model})


def hostile_plant():
    """Its parts, machines, periods and today's cells are all named from HOSTILE."""
    routes = [(part, HOSTILE[(turn + step) % 4]) for turn, part in enumerate(HOSTILE) for step in (0, 2)]
    routes.append((HOSTILE[0], HOSTILE[1]))
    demand = [(part, period, 100 + turn) for turn, part in enumerate(HOSTILE) for period in HOSTILE[:2]]
    return {
        "routings": frame("part machine", *routes).assign(run_minutes=1),
        "demand": frame("part period quantity", *demand),
        "machines": pd.DataFrame({"machine": HOSTILE[:4], "hours": 5, "copies": 1}),
        "periods": pd.DataFrame({"period": HOSTILE[:2]}),
        "layout": pd.DataFrame({"machine": HOSTILE[:4], "cell": [HOSTILE[n] for n in (0, 0, 1, 1)]}),
    }


HOSTILE_SETTINGS = COSTS | {"cells.count": 2, "cells.max_machines": 2}


@cache
def hostile_plan():
    return cellplan.solve(hostile_plant(), settings=HOSTILE_SETTINGS)


def replanned_store(folder):
    """A copy of the same store each time, with its plant beside it."""
    shutil.copytree(_replanned().name, folder, dirs_exist_ok=True)
    return Store.open(folder / "store")


@cache
def _replanned():
    """Two runs: the accepted one, which moves nothing, and a replan after demand crosses over in period 2."""
    kept = TemporaryDirectory()
    folder = Path(kept.name)
    routings = four_machines(USUAL)["routings"].assign(run_minutes=30).to_csv(index=False)
    machines = "machine,hours\n" + "".join(f"{machine},100\n" for machine in PAIRED)
    plant = {"settings": SETTINGS, "routings": routings, "machines": machines}
    store = filled_store(folder, **plant)
    store.accept(plan_directly(store)["run"]["run_id"].iloc[0])
    shifted = small_plant(folder / "plant", {"1": USUAL, "2": CROSSED, "3": CROSSED}, **plant)
    store.add_inputs(read_plant(shifted), "test")
    plan_directly(store)
    return kept
