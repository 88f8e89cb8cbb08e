"""Every version of a plant's inputs. A table that several versions share is kept once."""

import hashlib
import json

import numpy as np
import pandas as pd
import pyarrow as pa

from cellplan.cellcore.base.text import valid_text
from cellplan.cellcore.plant.inputs import INPUT_COLUMNS, Inputs, typed_table
from cellplan.cellcore.plant.settings import make_settings
from cellplan.storage.database import Connection, scalar


def table_digests(connection: Connection, version: int | None) -> dict[str, str]:
    query = "SELECT name, digest FROM kept.contents WHERE input_version = ?"
    return dict(connection.execute(query, [version]).fetchall())


def read_version(connection: Connection, version: int) -> Inputs:
    query = "SELECT settings, notices FROM input_versions WHERE input_version = ?"
    ((settings, notices),) = connection.execute(query, [version]).fetchall()
    query = "SELECT name, content FROM kept.contents WHERE input_version = ?"
    contents = dict(connection.execute(query, [version]).fetchall())
    tables = {
        name: _read_rows(connection, name, contents[name]) for name in INPUT_COLUMNS if name in contents
    }
    return Inputs(tables, make_settings(json.loads(settings)), notices=tuple(json.loads(notices)))


def holds(connection: Connection, version: int | None, inputs: Inputs, digests: dict[str, str]) -> bool:
    """Whether that version is these very inputs."""
    query = "SELECT settings FROM input_versions WHERE input_version = ?"
    settings = [json.loads(text) for (text,) in connection.execute(query, [version]).fetchall()]
    return settings == [inputs.settings.given()] and table_digests(connection, version) == digests


def add_version(connection: Connection, inputs: Inputs, digests: dict[str, str], source: str) -> int:
    version: int = scalar(connection, "SELECT coalesce(max(input_version), 0) + 1 FROM input_versions")
    settings, notices = (json.dumps(v, ensure_ascii=False) for v in (inputs.settings.given(), inputs.notices))
    connection.execute(
        "INSERT INTO input_versions VALUES (?, now(), ?, ?, ?)",
        [version, valid_text(source), settings, valid_text(notices)],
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
    rows = pd.util.hash_pandas_object(table, index=False).to_numpy()
    if name == "routings":
        rows = rows[np.argsort(pd.factorize(table["part"], sort=True)[0], kind="stable")]
    elif name in ("demand", "machines", "parts"):
        rows = np.sort(rows)
    return hashlib.sha256(rows.tobytes()).hexdigest()


def _add_rows(connection: Connection, name: str, table: pd.DataFrame, content: int) -> None:
    numbered = table.assign(row_number=np.arange(1, len(table) + 1))
    connection.register("new_rows", pa.Table.from_pandas(numbered, preserve_index=False))
    connection.execute(f"INSERT INTO kept.{name} BY NAME SELECT ? AS content, * FROM new_rows", [content])
    connection.unregister("new_rows")


def _read_rows(connection: Connection, name: str, content: int) -> pd.DataFrame:
    query = f"SELECT * FROM kept.{name} WHERE content = ? ORDER BY row_number"
    return typed_table(name, pa.table(connection.sql(query, params=[content])).to_pandas())
