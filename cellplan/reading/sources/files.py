"""Queries over the plant's files.

DuckDB runs them in memory, and may open no file. It is handed the tables that a query names, as our own
reader reads them. So it sees nothing outside the plant's folder, and its CSV sniffer misreads nothing.
"""

import json
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from cellplan.cellcore.base.duckdb_settings import sandbox
from cellplan.cellcore.base.errors import input_error
from cellplan.cellcore.plant.settings.reading import InputSettings
from cellplan.reading.sources.answers import ROWS_A_BATCH, Answers, Ask, Deadline, Rows
from cellplan.reading.sources.file_tables import typed_rows
from cellplan.reading.sources.folder import PlantFolder

_LIMITS = """
    SET threads = 1;  -- the same files then give the same rows in the same order, and the same sums
    SET memory_limit = '4GB';
    SET max_temp_directory_size = '8GB';
"""
_READ_CALL = re.compile(
    r"(?i)\b(?:read_(?:csv|csv_auto|parquet|xlsx)|(?P<optional>if_present))"
    r"\s*\(\s*'(?P<file>(?:[^']|'')*)'(?P<options>(?:[^()']|'[^']*')*)\)"
)
_OPTION = re.compile(r"(\w+)\s*(?::?=>?)\s*('(?:[^']|'')*'|\w+)")
# The reader detects these by itself.
_NEEDLESS_OPTIONS = ("delim", "sep", "auto_detect", "union_by_name", "header")
_HOW_TO_NAME = "A query sees only the plant's folder. Name a file there, as in FROM 'orders.csv'."


@dataclass(frozen=True)
class _Reading:
    """How a query wants a file."""

    as_text: bool = False
    may_lack: bool = False


@contextmanager
def plant_files(
    plant: Path | None, settings: InputSettings, answers: Answers, deadline: Deadline
) -> Iterator[Ask]:
    folder = PlantFolder(plant, settings.encoding)
    with (
        tempfile.TemporaryDirectory() as spill,
        duckdb.connect(config={"temp_directory": spill}) as connection,
    ):
        connection.execute(_LIMITS)
        sandbox(connection)
        deadline.stops.append(lambda: _interrupt(connection))
        registered: dict[str, _Reading] = {}

        def ask(sql: str) -> Rows:
            sql, readings = _with_files_as_tables(sql)
            with _explained(sql, answers):
                for name in dict.fromkeys(_table_names(_parsed(connection, sql), frozenset())):
                    if registered.get(name) != (reading := readings.get(name, _Reading())):
                        register(name, reading)
                deadline.check()
                result = connection.execute(sql)
            return Rows([column[0] for column in result.description], batches(sql, result))

        def register(name: str, reading: _Reading) -> None:
            deadline.check()
            if sheets := folder.sheets(name, reading.may_lack):
                connection.register(name, typed_rows(sheets, settings, answers, reading.as_text))
            else:
                connection.register(name, pa.table({"absent": pa.nulls(0)}))
            answers.read |= {sheet.source for sheet in sheets}
            registered[name] = reading

        def batches(sql: str, result: duckdb.DuckDBPyConnection) -> Iterator[list[tuple[Any, ...]]]:
            with _explained(sql, answers):
                yield from iter(lambda: result.fetchmany(ROWS_A_BATCH), [])

        yield ask


def _interrupt(connection: duckdb.DuckDBPyConnection) -> None:
    with suppress(duckdb.ConnectionException):  # it is closed already
        connection.interrupt()


def _with_files_as_tables(sql: str) -> tuple[str, dict[str, _Reading]]:
    """The query with 'a.csv' for read_csv('a.csv') and the like, and how those calls want their files."""
    readings = {}

    def table(call: re.Match[str]) -> str:
        options = {name.lower(): value for name, value in _OPTION.findall(call["options"])}
        name = call["file"] + (f"/{options.pop('sheet')[1:-1]}" if "sheet" in options else "")
        as_text = options.pop("all_varchar", "").lower() in ("true", "1")
        readings[name.replace("''", "'")] = _Reading(as_text, may_lack=bool(call["optional"]))
        for option, value in options.items():
            if option not in _NEEDLESS_OPTIONS or value.lower() in ("false", "0"):
                raise input_error(f"cellplan reads the file itself, so leave out {option} = {value}.")
        return f"'{name}'"

    return _READ_CALL.sub(table, sql), readings


def _parsed(connection: duckdb.DuckDBPyConnection, sql: str) -> Any:
    kinds = [statement.type.name for statement in connection.extract_statements(sql)]
    if kinds != ["SELECT"]:
        raise input_error("a source only reads, so its sql must be one SELECT query.")
    ((tree,),) = connection.execute("SELECT json_serialize_sql(?)", [sql]).fetchall()
    return json.loads(tree)


def _table_names(node: Any, defined: frozenset[str]) -> Iterator[str]:
    """The tables that the parsed query reads, other than those that it has `defined` by WITH."""
    if isinstance(node, list):
        for child in node:
            yield from _table_names(child, defined)
    elif isinstance(node, dict):
        for entry in node.get("cte_map", {}).get("map", ()):
            yield from _table_names(entry["value"], defined)
            defined |= {entry["key"].casefold()}
        defined |= {node.get("cte_name", "").casefold()}  # a recursive one names itself
        if node.get("type") == "BASE_TABLE":
            if schema := node.get("schema_name"):
                raise input_error(f"put the file's name in quotes: '{schema}.{node['table_name']}'.")
            if node["table_name"].casefold() not in defined:
                yield node["table_name"]
        yield from _table_names([child for key, child in node.items() if key != "cte_map"], defined)


@contextmanager
def _explained(sql: str, answers: Answers) -> Iterator[None]:
    try:
        yield
    except duckdb.PermissionException:
        raise input_error(_HOW_TO_NAME) from None
    except duckdb.Error as error:
        message = str(error).strip()
        if isinstance(error, duckdb.BinderException) and "VARCHAR" in message:
            advice = "A column is text unless all its cells are plainly numbers or dates; see TRY_CAST."
            causes = (why for name, why in answers.nearly_numbers.items() if name.lower() in sql.lower())
            message = " ".join([message.splitlines()[0], advice, *causes])
        raise input_error(message[:600]) from None
