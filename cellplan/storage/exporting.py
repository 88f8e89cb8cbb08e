"""Writing tables to users' files: as CSV, JSON or Parquet, and never into a store."""

import io
import json
import math
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from cellplan.cellcore.base.errors import CellplanError, Fault, input_error, refuse
from cellplan.cellcore.base.formulas import guarded
from cellplan.cellcore.base.text import listed
from cellplan.storage.database import DATABASE_FILE
from cellplan.storage.durable import file_in_the_way, rename, staging_folder, write_through
from cellplan.storage.store import Store

CSV_ENCODING = "utf-8-sig"  # without the mark, Excel misreads accents


def chosen_format(asked: str | None, usual: str, known: tuple[str, ...]) -> str:
    if (chosen := (asked or usual).lower()) not in known:
        raise input_error(f"there is no format '{chosen}'. The formats are {listed(known)}.")
    return chosen


def as_frame(table: pa.Table) -> pd.DataFrame:
    """As a DataFrame, in which integer columns with nulls stay integers."""
    frame: pd.DataFrame = table.to_pandas(
        types_mapper={pa.int64(): pd.Int64Dtype(), pa.int32(): pd.Int32Dtype()}.get
    )
    return frame


def as_csv(frame: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula is guarded, in the header too."""
    texts = {str(name): text for name, column in frame.items() if (text := _as_texts(column)) is not None}
    header = list(guarded(pd.Series(frame.columns, dtype="str")))
    return frame.assign(**texts).to_csv(
        index=False, header=header, float_format="%.15g", lineterminator="\r\n"
    )


def as_json(table: pa.Table) -> str:
    """A list of objects, one to a line."""
    rows = (json.dumps(_finite(row), default=_as_text) for row in table.to_pylist())
    return "[" + ",\n ".join(rows) + "]\n"


def as_parquet(table: pa.Table) -> bytes:
    stream = io.BytesIO()
    pq.write_table(table, stream)
    return stream.getvalue()


def check_targets(files: list[Path], overwrite: bool) -> None:
    for file in files:
        if _is_part_of_a_store(file.resolve()):
            raise input_error("it is part of a store. Choose another place.", file)
        if file.exists() and not file.is_file():
            raise input_error("it is not a file. Name a file to write.", file)
        if blocker := file_in_the_way(file.parent):
            raise input_error("it is a file, so nothing can be written into it.", blocker)
    message = "it exists, and may hold edits. Choose another name, or replace it with --overwrite."
    taken = [file for file in files if not overwrite and file.exists() and file.stat().st_size]
    refuse(Fault(message, str(file)) for file in taken[:1])


def write_file(file: Path, content: bytes) -> None:
    write_files(file.parent, {file.name: content})


def write_files(folder: Path, contents: Mapping[str, bytes]) -> None:
    """Write all files under temporary names and then rename them, so that a full disk damages none."""
    try:
        with staging_folder(folder) as staging:
            for name, content in contents.items():
                write_through(staging / name, content)
            for name in contents:
                rename(staging / name, folder / name)
    except OSError as error:
        target = folder / next(iter(contents)) if len(contents) == 1 else folder
        raise CellplanError(f"Cannot write {target}: {error.strerror or error}.") from error


def _is_part_of_a_store(path: Path) -> bool:
    for store in (Store(folder) for folder in path.parents if Store(folder).exists):
        first = path.relative_to(store.path).parts[0].casefold()
        if first.startswith(DATABASE_FILE) or store.path / first in (store.plans, store.inbox, store.work):
            return True
    return False


def _as_texts(column: pd.Series) -> pd.Series | None:
    """None for a column that holds no text."""
    if column.dtype == object:  # lists and dates
        return column.map(
            lambda value: _as_text(value.tolist() if hasattr(value, "tolist") else value), "ignore"
        )
    return guarded(column) if isinstance(column.dtype, pd.StringDtype) else None


def _finite(value: object) -> object:
    """JSON has no NaN and no infinity."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _as_text(value: object) -> str:
    return str(value.isoformat() if hasattr(value, "isoformat") else value)
