"""Typed tables, from Parquet or pandas, as text: one set of conversions then serves every source."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from cellplan.cellcore.base.errors import input_error
from cellplan.reading import limits
from cellplan.reading.formats.sheet import HEAD_ROWS, STORED_NUMBER, Row, Sheet, cell_text

LARGEST_EXACT_WHOLE = 2**53


def parquet_sheet(path: Path) -> Sheet:
    with _opened(path) as file:
        names = file.schema_arrow.names
        limits.within_limit(file.metadata.num_rows, limits.ROWS, "rows", str(path), "Sum or split them.")
        limits.within_limit(len(names), limits.COLUMNS, "columns", str(path))
        first = next(file.iter_batches(HEAD_ROWS), None)
        head = _rows([_as_text(column) for column in first.columns]) if first else []

    def load(positions: Sequence[int], header: int) -> list[pa.ChunkedArray]:
        with _opened(path) as file:
            columns = (file.read([names[position]]).column(0)[header:] for position in positions)
            return [pa.chunked_array([_as_text(column.combine_chunks())]) for column in columns]

    return Sheet(str(path), (path.stem,), [names, *head], load, first_row=0)


def frame_sheet(name: str, frame: pd.DataFrame) -> Sheet:
    """Rows are counted from 1. A named index is a column like the others."""
    source = f"the {name} table"
    if not isinstance(frame, pd.DataFrame):
        raise input_error(f"it must be a pandas DataFrame, not {type(frame).__name__}.", source)
    if not pd.api.types.is_integer_dtype(frame.index) or frame.index.name is not None:
        names = ["" if level is None or level in frame.columns else level for level in frame.index.names]
        frame = frame.rename_axis(names).reset_index(allow_duplicates=True)
    header = [" ".join(map(cell_text, c)) if isinstance(c, tuple) else cell_text(c) for c in frame.columns]
    head = _rows([_series_text(frame.iloc[:HEAD_ROWS, position]) for position in range(len(header))])

    def load(positions: Sequence[int], header: int) -> list[pa.ChunkedArray]:
        return [pa.chunked_array([_series_text(frame.iloc[header:, position])]) for position in positions]

    return Sheet(source, (name,), [header, *head], load, first_row=0)


@contextmanager
def _opened(path: Path) -> Iterator[pq.ParquetFile]:
    try:
        with path.open("rb") as stream:
            yield pq.ParquetFile(stream)
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        problem = f"this Parquet file is damaged or cut short ({str(error).strip()[:100]})."
        raise input_error(problem, path) from None


def _rows(columns: list[pa.Array]) -> list[Row]:
    return [[cell or "" for cell in row] for row in zip(*(c.to_pylist() for c in columns), strict=True)]


def _series_text(values: pd.Series) -> pa.Array:
    if values.dtype == object:
        return pa.array([cell_text(value).encode(errors="replace") for value in values], pa.string())
    if isinstance(values.dtype, pd.StringDtype) or values.dtype.kind in "iuf":
        array = pa.array(values)
        return _as_text(array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array)
    codes, distinct = pd.factorize(values)
    return pa.array([cell_text(value) for value in distinct], pa.string()).take(
        pa.array(codes, mask=codes < 0)
    )


def _as_text(values: pa.Array) -> pa.Array:
    """As `cell_text`, for a whole column."""
    kind = values.type
    if pa.types.is_dictionary(kind):
        return _as_text(values.dictionary).take(values.indices)
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        numbers = values.cast(pa.string()).cast(pa.float64())  # by text, so that a float32's 0.1 stays 0.1
        whole = pc.and_(pc.equal(pc.floor(numbers), numbers), pc.less(pc.abs(numbers), LARGEST_EXACT_WHOLE))
        wholes = pc.if_else(whole, numbers, None).cast(pa.int64()).cast(pa.string())
        fractions = pc.if_else(pc.or_(whole, pc.is_nan(numbers)), None, numbers).cast(pa.string())
        return pc.coalesce(wholes, pc.binary_join_element_wise(STORED_NUMBER, fractions, ""))
    if pa.types.is_nested(kind):
        return pa.array([cell_text(value) for value in values.to_pylist()], pa.string())
    if pa.types.is_duration(kind) or isinstance(kind, pa.BaseExtensionType):
        return _series_text(values.to_pandas())
    text = values.cast(pa.string())
    text.validate(full=True)
    return text
