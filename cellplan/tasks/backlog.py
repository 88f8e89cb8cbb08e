"""Whether a store's newest inputs still need a plan. The store decides that; events only prompt a check."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from cellplan.cellcore.plant.inputs import Inputs
from cellplan.storage.store import Store

REPEAT = "repeat"


def missing_tables(inputs: Inputs) -> tuple[str, ...]:
    """The tables that must still come before a plan can be made."""
    return _missing({name for name, table in inputs.tables.items() if len(table)})


def plannable_version(store: Store) -> int | None:
    """The newest input version, if it holds enough for a plan."""
    with store.one_reading():
        version = store.newest_version()
        tables = store.table_names(version)
    return None if _missing(tables) else version


def current_run(store: Store) -> pd.Series | None:
    """The last run that is no repeat. Plans are made one at a time, so it has the newest inputs of all."""
    run_ids = store.run_ids()
    while run_ids:
        runs, run_ids = store.runs(run_ids[-5:]), run_ids[:-5]
        runs = runs[(runs["trigger"] != REPEAT) & runs["input_version"].notna()]
        if len(runs):
            return runs.iloc[-1]
    return None


def is_owed_a_plan(store: Store, version: int) -> bool:
    """Whether that version lacks a finished plan. It reads only files, never the database."""
    return _marker(store).exists() or _planned_version(store) < version


def owed_since(store: Store, version: int) -> datetime | None:
    """When the first unplanned inputs came, or the first unfinished run began. None if no plan is owed."""
    planned = _planned_version(store)
    times = [time for number, time in store.version_times().items() if planned < number <= version]
    with suppress(FileNotFoundError):
        times.append(datetime.fromtimestamp(_marker(store).stat().st_mtime, UTC))
    return min(times, default=None)


@contextmanager
def owing_a_plan(store: Store) -> Iterator[None]:
    """Mark the store as needing a plan until the block ends without an error."""
    with suppress(FileExistsError):  # it keeps the time of the first try
        _marker(store).touch(exist_ok=False)
    yield
    _marker(store).unlink()


def _missing(present: set[str]) -> tuple[str, ...]:
    needed = ("routings",) if "history" in present else ("routings", "demand")
    return tuple(name for name in needed if name not in present)


def _planned_version(store: Store) -> int:
    run = current_run(store)
    return 0 if run is None else int(run["input_version"])


def _marker(store: Store) -> Path:
    return store.work / "unfinished"
