"""Every version of a plant's inputs. A table that several versions share is kept once."""

import hashlib
import json
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from cellplan.cellcore.base.text import valid_text
from cellplan.cellcore.plant.columns import INPUT_COLUMNS
from cellplan.cellcore.plant.inputs import Inputs, typed_table
from cellplan.cellcore.plant.settings import make_settings
from cellplan.storage.database import Connection, scalar

# How many columns each table had in format 1.
_FIRST_COLUMNS = {"routings": 8, "demand": 3, "machines": 12, "parts": 5, "periods": 5, "layout": 5}


def table_digests(connection: Connection, version: int | None) -> dict[str, str]:
    query = "SELECT name, digest FROM kept.contents WHERE input_version = ?"
    return dict(connection.execute(query, [version]).fetchall())


def read_version(connection: Connection, version: int) -> Inputs:
    settings, notices, warnings = _record(connection, version)
    query = "SELECT name, content FROM kept.contents WHERE input_version = ?"
    contents = dict(connection.execute(query, [version]).fetchall())
    tables = {
        name: _read_rows(connection, name, contents[name]) for name in INPUT_COLUMNS if name in contents
    }
    accepted = scalar(connection, "SELECT count(*) > 0 FROM acceptances")
    return Inputs(tables, make_settings(settings), {}, tuple(notices), warnings, has_accepted_plan=accepted)


def holds(connection: Connection, version: int, inputs: Inputs, digests: dict[str, str]) -> bool:
    """Whether that version is these very inputs."""
    settings, _, warnings = _record(connection, version)
    is_same = settings == inputs.settings.given() and warnings == inputs.warnings
    return is_same and table_digests(connection, version) == digests


def _record(
    connection: Connection, version: int
) -> tuple[dict[str, Any], list[str], dict[str, tuple[str, ...]]]:
    """A version's settings, notices and warnings. Format 1 has no warnings."""
    query = "SELECT COLUMNS('settings|notices|warnings') FROM input_versions WHERE input_version = ?"
    settings, notices, warnings, *_ = (*connection.execute(query, [version]).fetchall()[0], None)
    by_table = {name: tuple(texts) for name, texts in json.loads(warnings or "{}").items()}
    return json.loads(settings), json.loads(notices), by_table


def add_version(connection: Connection, inputs: Inputs, digests: dict[str, str], source: str) -> int:
    version: int = scalar(connection, "SELECT coalesce(max(input_version), 0) + 1 FROM input_versions")
    settings, notices, warnings = (
        json.dumps(value, ensure_ascii=False)
        for value in (inputs.settings.given(), inputs.notices, inputs.warnings)
    )
    connection.execute(
        "INSERT INTO input_versions VALUES (?, now(), ?, ?, ?, ?)",
        [version, valid_text(source), settings, valid_text(notices), valid_text(warnings)],
    )
    for name, digest in digests.items():
        query = "SELECT max(content) FROM kept.contents WHERE name = ? AND digest = ?"
        if (content := scalar(connection, query, name, digest)) is None:
            content = version
            _add_rows(connection, name, inputs.tables[name], content)
        connection.execute("INSERT INTO kept.contents VALUES (?, ?, ?, ?)", [version, name, digest, content])
    return version


def digests_of(inputs: Inputs) -> dict[str, str]:
    """A digest of each table. It ignores the order of rows wherever that order has no meaning."""
    return {name: _digest(name, table) for name, table in inputs.tables.items() if len(table)}


def _digest(name: str, table: pd.DataFrame) -> str:
    # Without the later columns that are empty, a table keeps the digest that it had before they were added.
    added = [column for column in table.columns[_FIRST_COLUMNS.get(name, 0) :] if table[column].notna().any()]
    kept = [*table.columns[: _FIRST_COLUMNS.get(name, 0)], *added]
    rows = pd.util.hash_pandas_object(table[kept], index=False).to_numpy()
    if name == "routings":
        rows = rows[np.argsort(pd.factorize(table["part"], sort=True)[0], kind="stable")]
    elif name in ("demand", "history", "machines", "parts", "bom", "calendar"):
        rows = np.sort(rows)
    return hashlib.sha256(rows.tobytes() + ",".join(added).encode()).hexdigest()


def _add_rows(connection: Connection, name: str, table: pd.DataFrame, content: int) -> None:
    numbered = table.assign(row_number=np.arange(1, len(table) + 1))
    connection.register("new_rows", pa.Table.from_pandas(numbered, preserve_index=False))
    connection.execute(f"INSERT INTO kept.{name} BY NAME SELECT ? AS content, * FROM new_rows", [content])
    connection.unregister("new_rows")


def _read_rows(connection: Connection, name: str, content: int) -> pd.DataFrame:
    query = f"SELECT * FROM kept.{name} WHERE content = ? ORDER BY row_number"
    return typed_table(name, pa.table(connection.sql(query, params=[content])).to_pandas())
