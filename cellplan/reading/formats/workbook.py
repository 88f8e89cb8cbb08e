"""What workbooks of all formats share: their limits, their damage, and hidden and merged cells."""

import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from xml.etree import ElementTree

import pyarrow as pa
from python_calamine import CalamineError

from cellplan.cellcore.base.errors import input_error
from cellplan.cellcore.base.text import counted
from cellplan.reading import limits
from cellplan.reading.formats.sheet import HEAD_ROWS, Sheet, columns_of, sheet_source

UNCALCULATED = "#FORMULA!"
HAS_PASSWORD = "this workbook has a password. Save it without one."

Merged = Mapping[tuple[int, int], int]
"""The last row of each merged range, by its first row and column. All count from 0."""


def worksheet(
    path: Path,
    name: str,
    rows: Callable[[], Iterator[list[str]]],
    merged: Merged,
    is_hidden: bool,
    hidden_rows: int,
    percent_columns: set[int],
) -> Sheet:
    """`rows` gives equally long rows, from cell A1."""
    title = sheet_source(path.name, name)
    notices = [f"{title} is hidden, and was read."] if is_hidden else []
    if hidden_rows:
        notices.append(f"{title}: {counted(hidden_rows, 'row')} that it hides or filters out still counted.")

    def load(positions: Sequence[int], header: int) -> list[pa.ChunkedArray]:
        with damage_explained(path):
            return columns_of(islice(_merged_down(rows(), merged), header + 1, None), positions)

    head = list(islice(_merged_down(rows(), merged), HEAD_ROWS))
    source = sheet_source(path, name)
    return Sheet(
        source,
        (name, path.stem),
        head,
        load,
        notices=notices,
        is_hidden=is_hidden,
        percent_columns=percent_columns,
    )


def is_percent_format(code: str) -> bool:
    """Whether a number format multiplies by 100. A quoted or escaped % is only a label."""
    return "%" in re.sub(r'"[^"]*"|\\.', "", code)


def check_range(rows: int, columns: int, source: str) -> None:
    advice = "Delete what strays far below or to the right of the table."
    limits.within_limit(rows * columns, limits.SHEET_CELLS, "cells in range", source, advice)


@contextmanager
def unpacked(path: Path) -> Iterator[zipfile.ZipFile]:
    """The archive that an .xlsx or .ods workbook is, once its size and checksums are found sound."""
    with damage_explained(path), zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        advice = "Save its large tables as CSV."
        limits.within_limit(size, limits.UNPACKED_WORKBOOK_BYTES, "bytes unpacked", str(path), advice)
        if damaged := archive.testzip():  # calamine stops reading before the checksum
            raise zipfile.BadZipFile(f"{damaged} fails its checksum")
        yield archive


@contextmanager
def damage_explained(path: Path) -> Iterator[None]:
    damage = (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, LookupError)
    try:
        yield
    except BaseException as error:
        # A panic in calamine is no Exception, and its class cannot be imported.
        plain = isinstance(error, (*damage, EOFError, OSError, ValueError, ArithmeticError, RuntimeError))
        if not plain and type(error).__name__ != "PanicException":
            raise
        problem = f"this workbook is damaged or cut short ({str(error)[:100]}). Save it again."
        raise input_error(problem, path) from None


def _merged_down(rows: Iterator[list[str]], merged: Merged) -> Iterator[list[str]]:
    """A cell that is merged downwards holds in each of its rows."""
    columns = {column for (first, column), last in merged.items() if last > first}
    carried: dict[int, tuple[int, str]] = {}
    for number, row in enumerate(rows):
        for column in (column for column in columns if column < len(row)):
            if (number, column) in merged:
                carried[column] = merged[number, column], row[column]
            elif column in carried and number <= carried[column][0]:
                row[column] = carried[column][1]
        yield row
