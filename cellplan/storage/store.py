"""A store: the folder that keeps every version of a plant's inputs, and every plan made from them."""

import hashlib
import json
import secrets
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Self, cast

import pandas as pd
import pyarrow as pa
from filelock import FileLock, Timeout

from cellplan.cellcore.base.errors import CellplanError, did_you_mean, input_error
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.settings import Settings, make_settings
from cellplan.cellcore.search.stopping.budget import Progress, ignore_progress
from cellplan.cellcore.tables.schema import Tables, run_id_of
from cellplan.storage import input_versions
from cellplan.storage.database import DATABASE_FILE, WAIT_SECONDS, Connection, Database, check_path, scalar
from cellplan.storage.durable import file_in_the_way, replace_file
from cellplan.storage.plan_folder import TABLE_FILES, run_rows, write_new_folder

SECONDS_OF_SILENT_WAITING = 6
LEAST_FREE_BYTES = 500_000


@dataclass(frozen=True)
class Store:
    path: Path
    progress: Progress = ignore_progress
    wait_seconds: float = WAIT_SECONDS  # for another program to close the database

    @classmethod
    def at(cls, path: Path, progress: Progress = ignore_progress) -> Self:
        """The store there, which need not exist yet. Nothing is written."""
        store = cls(path, progress)
        check_path(path)
        if blocker := file_in_the_way(path):
            raise input_error("it is a file, and a store is a folder.", blocker)
        store.newest_version()  # refuses a newer format
        return store

    @classmethod
    def open(cls, path: Path, progress: Progress = ignore_progress) -> Self:
        """A store that exists. Nothing is written."""
        store = cls.at(path, progress)
        if not store.exists:
            message = "there is no store here. `cellplan plan PLANT --store DIR` makes one."
            raise input_error(message, path)
        return store

    @property
    def database(self) -> Database:
        return Database(self.path.absolute() / DATABASE_FILE, self.progress, self.wait_seconds)

    @property
    def exists(self) -> bool:
        return self.database.file.exists()

    @property
    def plans(self) -> Path:
        return self.path / "plans"

    @property
    def inbox(self) -> Path:
        return self.path / "inbox"

    @property
    def work(self) -> Path:
        """Locks, caches and Prefect's records: nothing that the inputs or plans depend on."""
        return self.path / ".work"

    @property
    def name(self) -> str:
        return self.path.resolve().name

    @property
    def identity(self) -> Path:
        """A file of random text. A store of format 1 has none."""
        return self.path / "identity"

    @property
    def key(self) -> str:
        """A short text that tells apart the stores on one Prefect server.

        The path separates a store from its copy, and the identity separates those at the same path on
        different computers or in containers.
        """
        identity = self.identity.read_bytes().strip() if self.identity.exists() else b""
        return hashlib.sha256(bytes(self.path.resolve()) + identity).hexdigest()[:8]

    def create(self) -> None:
        for folder in (self.plans, self.inbox):
            folder.mkdir(parents=True, exist_ok=True)
        if not self.exists:
            with self.changing_inputs():
                if not self.exists:
                    replace_file(self.identity, f"{secrets.token_hex(16)}\n".encode())
                    self.database.create()

    def check_room(self) -> None:
        """Refuse a full disk before a flow starts, as Prefect's server would fail without saying why."""
        disk = shutil.disk_usage(self.path)
        if disk.total and disk.free < LEAST_FREE_BYTES:
            raise CellplanError(f"No space left on the disk that holds {self.path}. Free some.")

    def lock(self, name: str) -> FileLock:
        """A lock between processes. The system releases it when its holder dies, so none outlives a crash."""
        self.work.mkdir(parents=True, exist_ok=True)
        return FileLock(self.work / f"{name}.lock", thread_local=False)

    def is_locked(self, name: str) -> bool:
        with suppress(Timeout), self.lock(name).acquire(timeout=0):
            return False
        return True

    def service_holds(self, name: str) -> bool:
        """Callers take turns, as two that tried the lock at once would take each other for the service."""
        with self.lock("looking"):
            return self.is_locked(name)

    def holding(self, name: str, waiting: str) -> AbstractContextManager[object]:
        """Take that lock, for a `with` block. If that takes long, report `waiting` and wait on."""
        with suppress(Timeout):
            return self.lock(name).acquire(timeout=SECONDS_OF_SILENT_WAITING)
        self.progress(waiting)
        return self.lock(name).acquire()

    def changing_inputs(self) -> AbstractContextManager[object]:
        return self.holding("inputs", "Waiting for another change to the inputs")

    @contextmanager
    def planning(self) -> Iterator[None]:
        """One plan at a time: each uses every core, and the last one published is then the newest."""
        with self.holding("plan", "Waiting for another plan of this store to finish"):
            shutil.rmtree(self.work / "publishing", ignore_errors=True)  # what a killed run left
            yield

    def one_reading(self) -> AbstractContextManager[object]:
        """Keep the database open for a few reads in a row. Opening it takes ten times as long as a read."""
        return self.database.reading() if self.exists else nullcontext()

    def newest_version(self) -> int | None:
        return cast(int | None, self._scalar("SELECT max(input_version) FROM input_versions"))

    def newest_source(self) -> str | None:
        return cast(str | None, self._scalar("SELECT arg_max(source, input_version) FROM input_versions"))

    def version_times(self) -> dict[int, datetime]:
        """When each version was stored, oldest first."""
        with self.database.reading() as connection:
            query = "SELECT input_version, epoch(time) FROM input_versions ORDER BY input_version"
            rows = connection.execute(query).fetchall()
        return {version: datetime.fromtimestamp(seconds, UTC) for version, seconds in rows}

    def table_names(self, version: int | None) -> set[str]:
        with self.database.reading() as connection:
            return set(input_versions.table_digests(connection, version))

    def settings(self) -> Settings:
        """The settings of the newest version."""
        given = self._scalar("SELECT arg_max(settings, input_version) FROM input_versions")
        return make_settings(json.loads(str(given or "{}")))

    def inputs(self, version: int | None = None) -> Inputs:
        """The inputs of that version, or of the newest. They are empty if the store has none."""
        if not self.exists:
            return Inputs({})
        with self.database.reading() as connection:
            version = version or self.newest_version()
            return Inputs({}) if version is None else input_versions.read_version(connection, version)

    def add_inputs(self, inputs: Inputs, source: str) -> tuple[int, bool]:
        """The version that holds them, and whether it is new. The caller holds `changing_inputs`."""
        digests = input_versions.digests_of(inputs)
        with self.database.reading() as connection:
            newest = self.newest_version()
            if newest and input_versions.holds(connection, newest, inputs, digests):
                return newest, False
        with self.database.writing() as connection:
            return input_versions.add_version(connection, inputs, digests, source), True

    def publish(self, tables: Tables, report: str) -> Path:
        folder = self.plan_folder(run_id_of(tables))
        write_new_folder(tables, folder, report, self.work / "publishing")
        # The folder is the record. If the database is busy or full, the next run brings its list up to date.
        with suppress(CellplanError), replace(self.database, wait_seconds=2).writing() as connection:
            self._list_runs_in(connection)
        return folder

    def plan_folder(self, run_id: str) -> Path:
        return self.plans / run_id

    def run_ids(self) -> list[str]:
        """The ids of the stored runs, in order of time to the second."""
        return sorted(file.parent.name for file in self.plans.glob(f"*/{TABLE_FILES['run']}"))

    def runs(self, run_ids: list[str] | None = None) -> pd.DataFrame:
        """The run table of every plan, or of those given, oldest first. It takes no lock."""
        run_ids = self.run_ids() if run_ids is None else run_ids
        return run_rows(map(self.plan_folder, run_ids)).sort_values("time", ignore_index=True)

    def find_run(self, name: str) -> str:
        """The id of a run, given as `latest`, `accepted`, its id, or the start or end of its id."""
        known = self.run_ids()
        if name == "accepted" and not (name := self.accepted_run() or ""):
            raise input_error("no plan has been accepted yet: see `cellplan accept`.", self.path)
        if name == "latest":
            if not known:
                raise input_error("it holds no plan yet.", self.path)
            name = str(self.runs(known[-10:])["run_id"].iloc[-1])
        if name in known:
            return name
        found = [run_id for run_id in known if name and (run_id.startswith(name) or run_id.endswith(name))]
        if len(found) > 1:
            raise input_error(f"'{name}' fits several runs: {listed(found)}.", self.path)
        if not found:
            hint = did_you_mean(name, [*known, "latest", "accepted"]) or " `cellplan runs` lists them."
            raise input_error(f"it has no run '{name}'.{hint}", self.path)
        return found[0]

    def accepted_run(self) -> str | None:
        return cast(str | None, self._scalar("SELECT arg_max(run_id, number) FROM acceptances"))

    def accept(self, run_id: str) -> None:
        with self.database.writing() as connection:
            self._list_runs_in(connection)
            connection.execute(
                "INSERT INTO acceptances SELECT count(*) + 1, now(), ? FROM acceptances", [run_id]
            )

    def _list_runs_in(self, connection: Connection) -> None:
        known = {run_id for (run_id,) in connection.execute("SELECT run_id FROM runs").fetchall()}
        columns = [column for column, *_ in connection.execute("DESCRIBE runs").fetchall()]
        missing = self.runs([run_id for run_id in self.run_ids() if run_id not in known])
        connection.register("missing", pa.Table.from_pandas(missing[columns], preserve_index=False))
        connection.execute("INSERT INTO runs BY NAME SELECT * FROM missing")

    def _scalar(self, query: str) -> object:
        """The query's one value, or None if the store does not exist yet."""
        if not self.exists:
            return None
        with self.database.reading() as connection:
            return scalar(connection, query)
