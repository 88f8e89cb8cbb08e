"""`plant.duckdb`: its tables, its format version, and brief connections to it.

DuckDB lets in one writing process or several reading ones, so nothing here stays connected.
"""

import re
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb

from cellplan.cellcore.base.duckdb_settings import set_up
from cellplan.cellcore.base.errors import CellplanError, InputError, input_error
from cellplan.cellcore.plant.columns import INPUT_COLUMNS
from cellplan.cellcore.search.stopping.budget import Progress, ignore_progress
from cellplan.cellcore.tables.schema import FORMAT_VERSION
from cellplan.storage.durable import rename, staging_folder

Connection = duckdb.DuckDBPyConnection

DATABASE_FILE = "plant.duckdb"
PUBLIC_TABLES = ("input_versions", "acceptances", *INPUT_COLUMNS)
WAIT_SECONDS = 20.0
RETRY_SECONDS = 0.05
OLDEST_READER = "v1.4.0"  # of DuckDB: an analyst's may be older than ours

# What DuckDB says of a file in use: on Unix, on Windows, and in this very process.
_IN_USE = re.compile("Could not set lock|already open|used by another process|different configuration")
_HOLDER = re.compile(r"(?:held|open) in\s+(.+?\(PID \d+\))")
_TROUBLE_WITH_THE_FILE = (duckdb.OperationalError, duckdb.FatalException, duckdb.InternalError)
_one_connection_at_a_time = threading.RLock()


def newer_format(path: Path, version: int) -> InputError:
    message = (
        f"a newer cellplan wrote it, in format version {version}; this one reads up to format version "
        f"{FORMAT_VERSION}. Upgrade cellplan. Nothing was changed."
    )
    return input_error(message, path)


def check_path(folder: Path) -> None:
    """DuckDB takes `?` for the start of a URL's query and `\\` for a separator, and opens other files."""
    for name in folder.absolute().parts[1:]:
        if re.search(r"[?\\\ud800-\udfff]", name):
            message = "a store's path cannot hold ? or \\, and must be valid text. Rename the folder."
            raise input_error(message, folder.absolute())


def scalar(connection: Connection, query: str, *parameters: object) -> Any:
    """The result of a query that gives one value."""
    return connection.execute(query, parameters).fetchall()[0][0]


@contextmanager
def interruptible(connection: Connection) -> Iterator[None]:
    """Turn DuckDB's error for an interrupted query back into the `KeyboardInterrupt` that it swallowed."""
    try:
        yield
    except RuntimeError as error:
        if str(error) == "Query interrupted":
            connection.interrupt()  # its threads work on, and closing would wait for them
            raise KeyboardInterrupt from None
        raise


@dataclass(frozen=True)
class Database:
    file: Path
    progress: Progress = ignore_progress
    wait_seconds: float = WAIT_SECONDS

    def create(self) -> None:
        with self._explained(), staging_folder(self.file.parent) as staging:
            new = staging / self.file.name
            connection = duckdb.connect(new, config={"storage_compatibility_version": OLDEST_READER})
            with connection, interruptible(connection):
                _migrate(connection, 0)
                connection.execute("CHECKPOINT")
            rename(new, self.file)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """A read-only connection, which blocks writers for as long as it is open."""
        with self._connected(read_only=True) as connection:
            self._format_version(connection)
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """One transaction: all of it is stored, or none."""
        with self._connected(read_only=False) as connection:
            connection.begin()
            _migrate(connection, self._format_version(connection))
            yield connection
            connection.commit()

    def _format_version(self, connection: Connection) -> int:
        try:
            ((version,),) = connection.execute("SELECT format_version FROM store").fetchall()
        except (duckdb.CatalogException, duckdb.BinderException, ValueError):
            raise input_error("it is not the database of a cellplan store.", self.file) from None
        if version > FORMAT_VERSION:
            raise newer_format(self.file.parent, version)
        return int(version)

    @contextmanager
    def _connected(self, read_only: bool) -> Iterator[Connection]:
        with (
            _one_connection_at_a_time,
            self._explained(),
            self._connect(read_only) as connection,
            interruptible(connection),
        ):
            set_up(connection)
            yield connection

    def _connect(self, read_only: bool) -> Connection:
        began, told = time.monotonic(), False
        while True:
            try:
                return duckdb.connect(self.file, read_only=read_only)
            except (duckdb.IOException, duckdb.ConnectionException) as error:
                if not _IN_USE.search(str(error)):
                    raise
                holder = f" ({found[1]})" if (found := _HOLDER.search(str(error))) else ""
            waited = time.monotonic() - began
            if waited > self.wait_seconds:
                raise CellplanError(
                    f"{self.file} is locked: another program{holder} has kept it open for "
                    f"{self.wait_seconds:g} s. Close it there and try again. To query the store without "
                    "locking it, use `cellplan sql` or read the Parquet files."
                )
            if waited > self.wait_seconds / 3 and not told:
                told = True
                self.progress(f"Waiting for another program{holder} to close {self.file.name}")
            time.sleep(RETRY_SECONDS)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except duckdb.Error as error:
            # A failed checksum has no class of its own.
            if type(error) is not duckdb.Error and not isinstance(error, _TROUBLE_WITH_THE_FILE):
                raise
            raise CellplanError(f"Cannot use {self.file}: {error}") from error


def _views(*names: str) -> str:
    return "".join(
        f"""
        CREATE OR REPLACE VIEW {name} AS SELECT c.input_version, t.* EXCLUDE (content)
        FROM kept.contents c JOIN kept.{name} t ON t.content = c.content WHERE c.name = '{name}';
        """
        for name in names
    )


def _added(table: str, columns: str) -> str:
    return "".join(f"ALTER TABLE {table} ADD COLUMN {column};" for column in columns.split(","))


# Entry n takes a database from format n to n + 1. Released entries never change, and later ones only add,
# because a command that only reads does not migrate.
MIGRATIONS = (
    """
    CREATE TABLE store AS SELECT 0 AS format_version;
    CREATE TABLE input_versions (
        input_version BIGINT, time TIMESTAMPTZ, source VARCHAR, settings VARCHAR, notices VARCHAR);
    CREATE TABLE acceptances (number BIGINT, time TIMESTAMPTZ, run_id VARCHAR);
    CREATE TABLE runs (
        run_id VARCHAR, time TIMESTAMPTZ, trigger VARCHAR, model VARCHAR, method VARCHAR, seed BIGINT,
        settings VARCHAR, input_version BIGINT, objective DOUBLE, bound DOUBLE, status VARCHAR,
        baseline_run_id VARCHAR, verdict VARCHAR);

    CREATE SCHEMA kept;
    CREATE TABLE kept.contents (input_version BIGINT, name VARCHAR, digest VARCHAR, content BIGINT);
    CREATE TABLE kept.routings (
        content BIGINT, row_number BIGINT, part VARCHAR, machine VARCHAR, step DOUBLE, route VARCHAR,
        run_minutes DOUBLE, setup_minutes DOUBLE, period VARCHAR, share DOUBLE);
    CREATE TABLE kept.demand (
        content BIGINT, row_number BIGINT, part VARCHAR, period VARCHAR, quantity DOUBLE);
    CREATE TABLE kept.machines (
        content BIGINT, row_number BIGINT, machine VARCHAR, copies DOUBLE, hours DOUBLE, availability DOUBLE,
        move_cost DOUBLE, purchase_cost DOUBLE, breakdown_cost DOUBLE, mtbf_minutes DOUBLE, fixed BOOLEAN,
        shared BOOLEAN, width DOUBLE, depth DOUBLE);
    CREATE TABLE kept.parts (
        content BIGINT, row_number BIGINT, part VARCHAR, batch_size DOUBLE, intercell_cost DOUBLE,
        intracell_cost DOUBLE, exception_cost DOUBLE);
    CREATE TABLE kept.periods (
        content BIGINT, row_number BIGINT, period VARCHAR, hours DOUBLE, move_cost DOUBLE,
        intercell_cost DOUBLE, intracell_cost DOUBLE);
    CREATE TABLE kept.layout (
        content BIGINT, row_number BIGINT, machine VARCHAR, copy DOUBLE, cell VARCHAR, x DOUBLE, y DOUBLE);
    """
    + _views("routings", "demand", "machines", "parts", "periods", "layout"),
    """
    CREATE TABLE kept.bom (
        content BIGINT, row_number BIGINT, parent VARCHAR, component VARCHAR, quantity DOUBLE, scrap DOUBLE,
        valid_from VARCHAR, valid_to VARCHAR, revision VARCHAR, status VARCHAR);
    CREATE TABLE kept.calendar (
        content BIGINT, row_number BIGINT, machine VARCHAR, period VARCHAR, hours DOUBLE);
    CREATE TABLE kept.history (
        content BIGINT, row_number BIGINT, part VARCHAR, period VARCHAR, quantity DOUBLE);
    CREATE TABLE kept.scenarios (content BIGINT, row_number BIGINT, scenario VARCHAR, weight DOUBLE);
    """
    + _added("kept.demand", "scenario VARCHAR")
    + _views("demand", "history", "scenarios")
    + _added("input_versions", "warnings VARCHAR")
    + _added(
        "kept.routings",
        "scrap DOUBLE, alternate BOOLEAN, outside BOOLEAN, lead_days DOUBLE, labour_minutes DOUBLE, "
        "pieces_per_cycle DOUBLE, valid_from VARCHAR, valid_to VARCHAR, revision VARCHAR, status VARCHAR",
    )
    + _added("kept.machines", "efficiency DOUBLE, pieces_per_cycle DOUBLE, outside BOOLEAN")
    + _added("kept.machines", "clearance DOUBLE, turns BOOLEAN, zone VARCHAR")
    + _added("kept.layout", "rotation DOUBLE")
    + _views("layout")
    + _added("kept.parts", "production_lot DOUBLE")
    + _views("routings", "machines", "parts", "bom", "calendar"),
)


def _migrate(connection: Connection, version: int) -> None:
    for reached, statements in enumerate(MIGRATIONS[version:], start=version + 1):
        connection.execute(statements)
        connection.execute("UPDATE store SET format_version = ?", [reached])
