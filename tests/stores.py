"""What the tests of the store, the flows and the service share."""

import time

import pandas as pd

from cellplan.cellcore.solve import solve
from cellplan.cellcore.tables import plan_tables
from cellplan.cellcore.tables.run import RunRecord
from cellplan.reading import read_plant
from cellplan.storage.store import Store
from cellplan.tasks.run_spec import spec_for_newest

PATIENCE_SECONDS = 300  # only a failing test waits this long

# A and B want the cells {M1, M2} and {M3, M4}; X and Y want {M1, M3} and {M2, M4}.
ROUTINGS = "part,machine\nA,M1\nA,M2\nB,M3\nB,M4\nX,M1\nX,M3\nY,M2\nY,M4\n"
SETTINGS = "[cells]\ncount = 2\nmax_machines = 2\n[costs]\nintercell = 10\nintracell = 1\nmove = 100\n"
USUAL, CROSSED = {"A": 100, "B": 100, "X": 1}, {"A": 1, "X": 100, "Y": 100}

_databases = {}  # copying one is much quicker than making it


def demand_csv(periods):
    """demand_csv({"1": {"A": 100}})"""
    rows = (f"{part},{period},{n}\n" for period, parts in periods.items() for part, n in parts.items())
    return "part,period,quantity\n" + "".join(rows)


def write(file, text):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text, encoding="utf-8")
    return file


def small_plant(folder, periods=None, settings=SETTINGS, **tables):
    periods = periods or dict.fromkeys("123", USUAL)
    for name, text in {"routings": ROUTINGS, "demand": demand_csv(periods), **tables}.items():
        write(folder / f"{name}.csv", text)
    write(folder / "settings.toml", settings)
    return folder


def filled_store(folder, **plant):
    """A store in `folder` that holds the small plant, and no plan."""
    store, source = Store.at(folder / "store"), small_plant(folder / "plant", **plant)
    if known := _databases.get(repr(plant)):
        store.path.mkdir()
        store.database.file.write_bytes(known)
    store.create()
    if not known:
        store.add_inputs(read_plant(source), "test")
        _databases[repr(plant)] = store.database.file.read_bytes()
    return store


def plan_directly(store, overrides=None, spec=None):
    """The steps of the plan flow with no Prefect, for tests of what surrounds it."""
    spec = spec or spec_for_newest(store, overrides)
    record = RunRecord("test", input_version=spec.input_version)
    tables = plan_tables(spec.plant, *spec.conclude(solve(spec.plant, baseline=spec.baseline), record))
    store.publish(tables, "<p>report</p>")
    return tables


def quantities(demand):
    return demand.groupby(["period", "part"])["quantity"].sum().to_dict()


def snapshot(folder):
    """Every file's content, but for locks and caches."""
    files = (file for file in folder.rglob("*") if file.is_file() and ".work" not in file.parts)
    return {file.relative_to(folder): file.read_bytes() for file in files}


def assert_same_plan(one, other):
    for name in ("cells", "families", "operations", "reconfiguration", "machine_load", "flows", "metrics"):
        pd.testing.assert_frame_equal(one[name].drop(columns="run_id"), other[name].drop(columns="run_id"))


def eventually(condition, what=""):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out: {what() if callable(what) else what}"
        time.sleep(0.25)  # each look takes processor time from what it waits for
    return value


def while_running(process, log, condition):
    """Wait for the condition, and fail at once, with its log, if the process has ended."""

    def alive_and_met():
        assert process.poll() is None, log.read_text()
        return condition()

    return eventually(alive_and_met, log.read_text)
