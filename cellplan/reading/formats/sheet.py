"""A grid of text, whatever file it came from."""

import datetime
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

HEAD_ROWS = 60
CELLS_A_BATCH = 50_000

# Leads the text of a fraction that was stored as a number: its point is a decimal point in any country.
STORED_NUMBER = "\uf8f0"

_IN_A_WORKBOOK = ", sheet "

Row = Sequence[str]


@dataclass(frozen=True, eq=False)
class Sheet:
    source: str  # for messages
    titles: tuple[str, ...]  # the sheet's name, if it has one, and then the file's
    head: Sequence[Row]  # the first rows
    load: Callable[[Sequence[int], int], list[pa.ChunkedArray]]
    """The text of the columns at these positions, below the header that stands at this place in `head`."""
    first_row: int = 1  # the number that the user sees beside head[0]
    separator: str | None = None  # of delimited text
    notices: list[str] = field(default_factory=list)  # what `load` had to assume
    is_hidden: bool = False  # in its workbook
    percent_columns: Collection[int] = ()  # where a cell is formatted to show 0.02 as 2%

    @property
    def is_blank(self) -> bool:
        return not any(map(any, self.head))

    def row_numbers(self, header: int, count: int) -> pd.RangeIndex:
        """The numbers that the user sees beside the rows below the header at this place in `head`."""
        first = self.first_row + header + 1
        return pd.RangeIndex(first, first + count)


def sheet_source(file: Path | str, name: str) -> str:
    return f"{file}{_IN_A_WORKBOOK}{name}"


def file_and_sheet(source: str) -> tuple[Path, str]:
    """The inverse of `sheet_source`. The sheet's name is empty for a file that is no workbook."""
    file, _, name = source.partition(_IN_A_WORKBOOK)
    return Path(file), name


def title_of(source: str) -> str:
    """The source without its folder."""
    file, name = file_and_sheet(source)
    return sheet_source(file.name, name) if name else file.name


def columns_of(rows: Iterator[Row], positions: Sequence[int]) -> list[pa.ChunkedArray]:
    """The columns at these positions, which every row must reach. Small batches save memory."""
    chunks: list[list[pa.Array]] = [[] for _ in positions]
    while batch := list(islice(rows, max(100, CELLS_A_BATCH // (max(positions) + 1)))):
        for column, position in zip(chunks, positions, strict=True):
            column.append(pa.array([row[position] for row in batch], pa.string()))
    return [pa.chunked_array(column, pa.string()) for column in chunks]


def cell_text(value: object) -> str:
    """A typed cell as the text that a person would have typed."""
    match value:
        case str():
            return value
        case bool() | np.bool_():
            return "true" if value else "false"
        case float() | np.floating() | Decimal():
            if math.isnan(value):
                return ""
            whole = math.isfinite(value) and value == int(value)
            return str(int(value)) if whole else f"{STORED_NUMBER}{value}"
        case _ if value is None or value is pd.NA or value is pd.NaT:
            return ""
        case datetime.datetime():
            return value.isoformat(" ").removesuffix(" 00:00:00")
        case datetime.timedelta():
            minutes, seconds = divmod(abs(value.total_seconds()), 60)
            clock = f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}".removesuffix(".000000")
            return f"-{clock}" if value.total_seconds() < 0 else clock
        case pd.Period() if value.freqstr.startswith("W"):
            return cell_text(value.start_time)
        case bytes():
            return value.decode(errors="replace")
        case _:
            return str(value)
