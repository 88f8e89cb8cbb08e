"""The results of queries, and their deadline."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from cellplan.cellcore.base.errors import input_error
from cellplan.reading import limits
from cellplan.reading.formats.sheet import HEAD_ROWS, Sheet, cell_text

ROWS_A_BATCH = 10_000


@dataclass(frozen=True)
class Rows:
    names: Sequence[str]
    batches: Iterable[Sequence[Sequence[object]]]


Ask = Callable[[str], Rows]
"""Runs one query. It, and the reading of its batches, raise `InputError`."""


@dataclass
class Answers:
    sheets: dict[str, Sheet] = field(default_factory=dict)  # by table
    read: set[str] = field(default_factory=set)  # the sources of the files and sheets that queries read
    notices: list[str] = field(default_factory=list)
    nearly_numbers: dict[str, str] = field(default_factory=dict)  # by header: why a file's column is text


class Deadline:
    """When the queries must be over. Each of `stops` interrupts a running query."""

    def __init__(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds
        self.stops: list[Callable[[], object]] = []

    def left(self) -> float:
        return max(0.0, self._end - time.monotonic())

    def end(self) -> None:
        self._end = 0
        for stop in self.stops:
            stop()

    def check(self) -> None:
        if not self.left():
            raise input_error("the time is up.")


def source_name(table: str) -> str:
    return f"sources.{table}"


def result_sheet(table: str, rows: Rows, deadline: Deadline) -> Sheet:
    """Rows are counted from 1."""
    source, count = source_name(table), 0
    chunks: list[list[pa.Array]] = [[] for _ in rows.names]
    for batch in rows.batches:
        deadline.check()
        count += len(batch)
        limits.within_limit(count, limits.ROWS, "rows or more", source, "Sum them in the query.")
        for column, values in zip(chunks, zip(*batch, strict=True), strict=True):
            column.append(pa.array([cell_text(value) for value in values], pa.string()))
    columns = [pa.chunked_array(column, pa.string()) for column in chunks]
    head = [list(rows.names), *zip(*(column[:HEAD_ROWS].to_pylist() for column in columns), strict=True)]

    def load(positions: Sequence[int], header: int) -> list[pa.ChunkedArray]:
        return [columns[position][header:] for position in positions]

    return Sheet(source, (table,), head, load, first_row=0)
