"""Whether a store's newest inputs still need a plan. The store decides that; events only prompt a check."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cellplan.storage.store import Store
from cellplan.tasks.ingest import NEEDED_TABLES

REPEAT = "repeat"


def plannable_version(store: Store) -> int | None:
    """The newest input version, if it holds enough for a plan."""
    version = store.newest_version()
    return version if store.table_names(version).issuperset(NEEDED_TABLES) else None


def is_owed_a_plan(store: Store, version: int) -> bool:
    """Whether that version lacks a finished plan. It reads only files, never the database."""
    if _marker(store).exists():
        return True
    run_ids = store.run_ids()
    while run_ids:  # plans are made one at a time, so all but repeats are in order of version
        runs, run_ids = store.runs(run_ids[-5:]), run_ids[:-5]
        versions = runs["input_version"][runs["trigger"] != REPEAT].dropna()
        if len(versions):
            return bool(versions.max() < version)
    return True


@contextmanager
def owing_a_plan(store: Store) -> Iterator[None]:
    """Mark the store as needing a plan until the block ends without an error."""
    _marker(store).touch()
    yield
    _marker(store).unlink()


def _marker(store: Store) -> Path:
    return store.work / "unfinished"
