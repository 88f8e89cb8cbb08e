"""Analysts' SQL over a store.

A query runs in a database of its own, in memory and barred from files, which is handed the store's tables
as Arrow data. So no statement can change the store, and none holds its lock.
"""

import re
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from cellplan.cellcore.base.duckdb_settings import sandbox
from cellplan.cellcore.base.errors import input_error
from cellplan.cellcore.base.text import free_name
from cellplan.cellcore.plant.columns import INPUT_COLUMNS
from cellplan.cellcore.tables.schema import (
    FLAG,
    NUMBER,
    PLAN_COLUMNS,
    REALISED,
    TEXT,
    TIME,
    WHOLE,
    plan_table,
)
from cellplan.storage.database import PUBLIC_TABLES, Connection, interruptible, scalar
from cellplan.storage.plan_folder import ADDED_TABLES, TABLE_FILES
from cellplan.storage.store import Store

POLL_SECONDS = 0.05

_ARROW_TYPES = {
    TEXT: pa.large_string(),
    WHOLE: pa.int64(),
    NUMBER: pa.float64(),
    FLAG: pa.bool_(),
    TIME: pa.timestamp("us", "UTC"),
}
_SQL_TYPES = {TEXT: "VARCHAR", WHOLE: "BIGINT", NUMBER: "DOUBLE", FLAG: "BOOLEAN"}
# MULTI is what a PIVOT parses to.
_QUERIES = ("SELECT", "EXPLAIN", "MULTI")


def run_query(store: Store, query: str, realised: Callable[[Store], pd.DataFrame]) -> pa.Table:
    """`realised` gives the table of that name. It takes time, so only a query that names it has its rows."""
    with _sandbox() as connection:
        _check(connection, query)
        rows = realised(store) if _views_named(query, REALISED) else plan_table(REALISED)
        connection.register(REALISED, pa.Table.from_pandas(rows, preserve_index=False))
        _add_views(connection, store, query)
        return _result(connection, _without_semicolon(query))


def _result(connection: Connection, query: str) -> pa.Table:
    """Run the query on another thread, as DuckDB may not hear Ctrl-C until a long query is over."""
    with ThreadPoolExecutor(1) as thread:
        result = thread.submit(lambda: _plain(connection.sql(query)))
        try:
            while not wait([result], POLL_SECONDS).done:
                pass
        finally:
            while not result.done():
                connection.interrupt()
                wait([result], POLL_SECONDS)
    return result.result()


def _without_semicolon(query: str) -> str:
    """DuckDB nests the query's text in our own, where a semicolon with a comment after it would not parse."""
    text = query.encode()
    ends = [start for start, _ in duckdb.tokenize(query) if text[start : start + 1] == b";"]
    return text[: min(ends, default=len(text))].decode()


def _plain(result: duckdb.DuckDBPyRelation) -> pa.Table:
    """The result with distinct column names, and only types that pandas, JSON and Parquet all know."""
    columns = [
        f"#{number}::{plain}" if (plain := _plain_type(str(kind))) else f"#{number}"
        for number, kind in enumerate(result.types, start=1)
    ]
    names: list[str] = []
    for name in result.columns:
        names.append(free_name(name, names.__contains__, "{}_{}", first=1))
    table = result.project(", ".join(columns)).to_arrow_table().rename_columns(names)
    _check_dates(table)
    return table


def _check_dates(table: pa.Table) -> None:
    """Refuse dates that DuckDB can hold and Python cannot, such as 'infinity'."""
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_date(column.type) or pa.types.is_timestamp(column.type):
            try:
                pc.min_max(column).as_py()
            except OverflowError:
                message = f"column {name} holds a date outside the years 1 to 9999. Cast it to VARCHAR."
                raise input_error(message) from None


def _plain_type(kind: str) -> str | None:
    if re.fullmatch(r"DECIMAL\(.*\)|U?HUGEINT", kind):  # as literals and sums are
        return "DOUBLE" if kind.startswith("DECIMAL") else "BIGINT"
    unusual = r"\b(INTERVAL|UNION|VARIANT|DECIMAL|U?HUGEINT|BIGNUM|BIT|BLOB|ENUM)\b"
    return "VARCHAR" if re.search(unusual, kind) else None


@contextmanager
def _sandbox() -> Iterator[Connection]:
    # DuckDB may always write to the folder that it spills to, which by default lies in the current one.
    with (
        tempfile.TemporaryDirectory() as spill,
        duckdb.connect(config={"temp_directory": spill}) as connection,
        interruptible(connection),
    ):
        sandbox(connection)
        try:
            yield connection
        except duckdb.PermissionException:
            raise input_error("a query cannot open files. To save its result, use --out.") from None
        except (duckdb.Error, pa.ArrowException) as error:
            raise input_error(str(error).strip()) from None


def _check(connection: Connection, query: str) -> None:
    statements = connection.extract_statements(query)
    if len(statements) != 1:
        raise input_error(f"give one query, such as 'SHOW TABLES'; found {len(statements)}.")
    if statements[0].type.name not in _QUERIES:
        message = "only a query can run here, as the store cannot be changed. To save a result, use --out."
        raise input_error(message)


def _add_views(connection: Connection, store: Store, query: str) -> None:
    accepted = store.accepted_run()  # before the listing, so that it is in it
    run_ids = store.run_ids()
    latest = store.find_run("latest") if run_ids else None
    for name in PLAN_COLUMNS:
        # Opening every run's file takes a while, so that is left to a query that names the table itself.
        is_named = "" in _views_named(query, "runs?" if name == "run" else name)
        chosen = run_ids if is_named else [run_id for run_id in run_ids if run_id in (latest, accepted)]
        connection.register(name, _plan_rows(store, name, chosen))

    versions = {}
    is_accepted = f"run_id IS NOT DISTINCT FROM {duckdb.ConstantExpression(accepted)}"
    views = [f"CREATE VIEW runs AS SELECT *, {is_accepted} AS accepted FROM temp.run"]
    for view, run_id in (("latest", latest), ("accepted", accepted)):
        versions[view] = scalar(connection, "SELECT max(input_version) FROM run WHERE run_id = ?", run_id)
        # A view takes no parameters, and only a constant lets DuckDB skip the other runs' files.
        of_run = f"run_id = {duckdb.ConstantExpression(run_id)}"
        of_version = f"input_version = {duckdb.ConstantExpression(versions[view])}"
        views += [f"CREATE VIEW {view} AS FROM temp.run WHERE {of_run}", f"CREATE SCHEMA {view}"]
        views += (f"CREATE VIEW {view}.{name} AS FROM temp.{name} WHERE {of_run}" for name in PLAN_COLUMNS)
        views += (
            f"CREATE VIEW {view}.{name} AS FROM temp.{name} WHERE {of_version}" for name in INPUT_COLUMNS
        )
    for name, rows in _stored_tables(store, query, versions).items():
        connection.register(name, rows)
    connection.execute(";".join(views))


def _views_named(query: str, table: str) -> list[str]:
    """For each mention of the table: `latest`, `accepted`, or nothing where it stands for all runs."""
    return re.findall(rf'(?:\b(latest|accepted)"?\."?)?\b{table}\b', query.lower())


def _plan_rows(store: Store, name: str, run_ids: list[str]) -> ds.Dataset:
    files = [store.plan_folder(run_id) / TABLE_FILES[name] for run_id in run_ids]
    schema = pa.schema((column, _ARROW_TYPES[kind]) for column, kind in PLAN_COLUMNS[name].items())
    return ds.dataset([str(f) for f in files if name not in ADDED_TABLES or f.exists()], schema=schema)


def _stored_tables(store: Store, query: str, versions: dict[str, int | None]) -> dict[str, pa.Table]:
    """Reading blocks the service, so only the rows that the query can reach are copied."""
    tables = {}
    with store.database.reading() as connection:
        present = {name for (name,) in connection.execute("SHOW TABLES").fetchall()}
        for name in PUBLIC_TABLES:
            views = _views_named(query, name)
            is_input = name in INPUT_COLUMNS
            rows = _input_rows(connection, name, present) if is_input else connection.table(name)
            if is_input and "" not in views:
                wanted = [versions[view] for view in views if versions[view] is not None]
                rows = rows.filter(f"input_version IN {wanted}" if wanted else "false")
            tables[name] = rows.to_arrow_table()
    return tables


def _input_rows(connection: Connection, name: str, present: set[str]) -> duckdb.DuckDBPyRelation:
    """An input table with all current columns. A store in an earlier format may lack some, or the table."""
    columns = {"input_version": WHOLE, "row_number": WHOLE, **INPUT_COLUMNS[name]}
    stored = connection.table(name) if name in present else connection.sql("SELECT 1 WHERE false")
    return stored.project(
        ", ".join(
            f'"{column}"' if column in stored.columns else f'NULL::{_SQL_TYPES[kind]} AS "{column}"'
            for column, kind in columns.items()
        )
    )
