"""Queries over a database, through SQLAlchemy. Only this module sees a password, and it lets none out."""

import math
import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import quote

import sqlalchemy as sa

from cellplan.cellcore.base.errors import InputError, input_error
from cellplan.cellcore.plant.settings.sources import VARIABLE, without_passwords
from cellplan.reading.sources.answers import ROWS_A_BATCH, Answers, Ask, Deadline, Rows
from cellplan.reading.sources.read_only import check_statement

SECONDS_TO_CONNECT = 20
# By the name in a URL: SQLAlchemy's name for the system, and the driver that the extra installs.
_SYSTEMS = {
    **dict.fromkeys(("postgresql", "postgres"), ("postgresql", "psycopg")),
    **dict.fromkeys(("mysql", "mariadb"), ("mysql", "pymysql")),
    **dict.fromkeys(("mssql", "sqlserver"), ("mssql", "pymssql")),
    "sqlite": ("sqlite", "pysqlite"),
}
_PACKAGES = {
    "psycopg2": "psycopg2-binary",
    "mysqldb": "mysqlclient",
    "mysqlconnector": "mysql-connector-python",
}


@contextmanager
def database(written_url: str, plant: Path | None, answers: Answers, deadline: Deadline) -> Iterator[Ask]:
    secrets = _Secrets()
    with secrets.explaining(f"cannot connect to {written_url}: "):
        url = _parsed(secrets.filled_in(written_url))
        secrets.add(url)
        if url.get_backend_name() == "sqlite":
            answers.read.add(str(file := _sqlite_file(url, plant)))
            engine = sa.create_engine(
                "sqlite://", creator=lambda: _sqlite(file, deadline), poolclass=sa.NullPool
            )
        else:
            engine = _server(url, deadline)
        connection = engine.connect()
    try:
        with secrets.explaining(f"cannot read from {written_url}: "):
            _begin_reading(connection, deadline)

        def ask(sql: str) -> Rows:
            check_statement(sql, url.get_backend_name())
            with secrets.explaining("the query failed: "):
                # With no parameters, the driver leaves a % or a colon in the query alone.
                options = {"stream_results": True, "no_parameters": True}
                result = connection.exec_driver_sql(sql, execution_options=options)
                return Rows(list(result.keys()), batches(result))

        def batches(result: sa.CursorResult[Any]) -> Iterator[Any]:
            with secrets.explaining("the query failed: "):
                yield from result.partitions(ROWS_A_BATCH)

        yield ask
    finally:
        with secrets.explaining("the connection was lost: "):
            connection.invalidate()  # closes it with nothing committed, and with no word to a silent server


@dataclass
class _Secrets:
    hidden: dict[str, str] = field(default_factory=dict)  # what to show for each value

    def filled_in(self, url: str) -> str:
        def value(variable: re.Match[str]) -> str:
            if variable[1] not in os.environ:
                raise input_error(f"its url needs the environment variable {variable[1]}, which is not set.")
            text = os.environ[variable[1]]
            written = text if variable[0] == url else quote(text, safe="")
            self.hidden |= dict.fromkeys((text, written), variable[0])
            return written

        return VARIABLE.sub(value, url)

    def add(self, url: sa.URL) -> None:
        """The password within a URL that is one variable."""
        if url.password:
            self.hidden.setdefault(url.password, "***")
        if "@" in (url.host or ""):  # the rest of the password would be shown as the host's name
            raise input_error("its url has two @ signs. In a password, write @ as %40.")

    @contextmanager
    def explaining(self, what: str) -> Iterator[None]:
        """Drivers' errors may quote what they were given, so only their text is kept, without the secrets."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # each driver has classes of its own
            cause = getattr(error, "orig", None) or error
            parts = (
                a.decode(errors="replace") if isinstance(a, bytes) else str(a) for a in _flat(cause.args)
            )
            text = " ".join(parts) or type(cause).__name__
        else:
            return
        for secret in sorted(filter(None, self.hidden), key=len, reverse=True):
            for form in dict.fromkeys((secret, repr(secret)[1:-1])):
                text = text.replace(form, self.hidden[secret])
        # Outside the handler, so that the driver's error is not even kept as this one's context.
        raise input_error(what + without_passwords(" ".join(text.split()))[:600]) from None


def _flat(arguments: tuple[Any, ...]) -> Iterator[Any]:
    for argument in arguments:
        yield from _flat(argument) if isinstance(argument, tuple) else [argument]


def _parsed(text: str) -> sa.URL:
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):  # whose messages quote the text
        raise input_error("its url is not of the form postgresql://USER@HOST:PORT/DATABASE.") from None
    name, _, driver = url.drivername.partition("+")
    if name not in _SYSTEMS:
        raise input_error("its url must start with postgresql, mysql, mssql or sqlite.")
    system, usual = _SYSTEMS[name]
    return url.set(drivername=f"{system}+{driver or usual}")


def _server(url: sa.URL, deadline: Deadline) -> sa.Engine:
    driver, seconds = url.get_driver_name(), math.ceil(deadline.left()) + 1
    to_connect = min(seconds, SECONDS_TO_CONNECT)
    # These end the thread that waits for a server which has gone silent.
    waits: dict[str, dict[str, object]] = {
        "psycopg": {"connect_timeout": to_connect, "keepalives_idle": 60, "application_name": "cellplan"},
        "pymysql": {"connect_timeout": to_connect, "read_timeout": seconds, "write_timeout": seconds},
        "pymssql": {"login_timeout": to_connect, "timeout": seconds},
    }
    options = {name: value for name, value in waits.get(driver, {}).items() if name not in url.query}
    try:
        return sa.create_engine(url, connect_args=options, poolclass=sa.NullPool)
    except ImportError:
        package = '"cellplan[databases]"' if driver in waits else _PACKAGES.get(driver, driver)
        raise input_error(f"its url needs the driver {driver}: pip install {package}") from None


def _sqlite_file(url: sa.URL, plant: Path | None) -> Path:
    folder = Path() if plant is None else plant if plant.is_dir() else plant.parent
    if not (file := folder / (url.database or "")).is_file():
        raise input_error(f"there is no SQLite database at {file}.")
    return file.absolute()


def _sqlite(file: Path, deadline: Deadline) -> sqlite3.Connection:
    connection = sqlite3.connect(f"{file.as_uri()}?mode=ro", uri=True, timeout=deadline.left() + 1)
    connection.set_progress_handler(lambda: not deadline.left(), 10_000)
    return connection


def _begin_reading(connection: sa.Connection, deadline: Deadline) -> None:
    """Have the database itself refuse every change, show one moment's data, and end a query that is late."""
    run, seconds = connection.exec_driver_sql, math.ceil(deadline.left()) + 1
    match connection.dialect.name:
        case "postgresql":
            run("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            run(f"SET LOCAL statement_timeout = {seconds * 1000}")
            run("SET LOCAL cursor_tuple_fraction = 1")  # or it plans for the first rows only
        case "mysql":
            is_mariadb = getattr(connection.dialect, "is_mariadb", False)
            limit = (
                f"max_statement_time = {seconds}" if is_mariadb else f"max_execution_time = {seconds * 1000}"
            )
            run(f"SET SESSION {limit}")
            run("SET SESSION TRANSACTION READ ONLY")
            run("START TRANSACTION READ ONLY, WITH CONSISTENT SNAPSHOT")
        case "sqlite":
            run("BEGIN")
