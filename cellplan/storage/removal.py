"""Removing runs and input versions from a store. After a kill at any point, all that is left is whole."""

import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from cellplan.cellcore.base.errors import CellplanError
from cellplan.storage.database import OLDEST_READER, Connection
from cellplan.storage.durable import rename
from cellplan.storage.inbox import DONE
from cellplan.storage.store import Store

LEAST_SHARE_TO_FREE = 0.1


def remove(store: Store, run_ids: Collection[str], versions: Collection[int]) -> None:
    """Also finishes what a killed call left. The caller holds `planning` and `changing_inputs`."""
    trash = store.work / "pruning"
    shutil.rmtree(trash, ignore_errors=True)
    trash.mkdir()
    # Runs go before their inputs, and a replan before the plan that it started from.
    for run_id in reversed(store.runs(list(run_ids))["run_id"].tolist()):
        rename(store.plan_folder(run_id), trash / run_id)
    with store.database.writing() as connection:
        connection.execute(
            "DELETE FROM runs WHERE run_id NOT IN (SELECT unnest(?::VARCHAR[]))", [store.run_ids()]
        )
        _delete_versions(connection, versions)
    kept = store.version_times()
    for folder in (store.inbox / DONE).glob("*"):
        version = int(folder.name) if folder.name.isdecimal() else None
        if version is not None and version < max(kept, default=0) and version not in kept:
            shutil.rmtree(folder, ignore_errors=True)
    shutil.rmtree(trash)
    trash.mkdir()
    with suppress(CellplanError, OSError):  # on a full disk; later versions still use the freed room
        _shrink_database(store, trash / store.database.file.name)
    shutil.rmtree(trash)


def bytes_in(folder: Path) -> int:
    size = 0
    for file in folder.rglob("*"):
        with suppress(OSError):  # another command has removed it meanwhile
            size += file.stat().st_size if file.is_file() else 0
    return size


def _delete_versions(connection: Connection, versions: Collection[int]) -> None:
    chosen = "input_version IN (SELECT unnest(?::BIGINT[]))"
    names = connection.execute(f"SELECT DISTINCT name FROM kept.contents WHERE {chosen}", [list(versions)])
    for (name,) in names.fetchall():
        needed = f"SELECT content FROM kept.contents WHERE name = ? AND NOT {chosen}"
        connection.execute(f"DELETE FROM kept.{name} WHERE content NOT IN ({needed})", [name, list(versions)])
    for table in ("kept.contents", "input_versions"):
        connection.execute(f"DELETE FROM {table} WHERE {chosen}", [list(versions)])


def _shrink_database(store: Store, copy: Path) -> None:
    """DuckDB gives no room back, so a copy replaces the file. The caller's locks keep out every writer."""
    file = store.database.file
    with store.database.reading() as connection:
        quoted = str(copy.absolute()).replace("'", "''")
        connection.execute(f"ATTACH '{quoted}' AS smaller (READ_WRITE, STORAGE_VERSION '{OLDEST_READER}')")
        connection.execute(f"COPY FROM DATABASE {file.stem} TO smaller; CHECKPOINT smaller; DETACH smaller")
    is_worth_it = copy.stat().st_size < (1 - LEAST_SHARE_TO_FREE) * file.stat().st_size
    # A log of the old file must never be played into the new one.
    if is_worth_it and not Path(f"{file}.wal").exists():
        facts = file.stat()
        shutil.copymode(file, copy)
        if (facts.st_uid, facts.st_gid) != (copy.stat().st_uid, copy.stat().st_gid):
            shutil.chown(copy, facts.st_uid, facts.st_gid)
        rename(copy, file)
