"""CSV and other delimited text. Nothing is converted here, and no row is dropped."""

import csv
import io
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

import pyarrow as pa
import pyarrow.csv as arrow_csv

from cellplan.cellcore.base.errors import Fault, InputError, input_error, refuse
from cellplan.reading import limits
from cellplan.reading.formats.encoding import checked_encoding, likely_encoding
from cellplan.reading.formats.sheet import HEAD_ROWS, Row, Sheet, columns_of

SEPARATORS = ("\t", ";", ",", "|")
MOST_OVERLONG_ROWS = 5


def delimited_sheet(path: Path, code_page: str | None) -> Sheet:
    with path.open(encoding=likely_encoding(path, code_page), errors="replace") as file:
        start = file.read(limits.LINE_BYTES)
    lines = list(islice(io.StringIO(start), HEAD_ROWS))
    separator = _separator(lines)
    head = [_leniently(line, separator) for line in lines]
    if '"' in start:  # a quoted cell may span lines
        head = _head(start, separator) or head
    limits.within_limit(max(map(len, head), default=0), limits.COLUMNS, "columns", str(path))
    notices: list[str] = []

    def load(positions: Sequence[int], header: int) -> list[pa.ChunkedArray]:
        with path.open(encoding=checked_encoding(path, code_page, notices)) as file:
            deque(islice(_records(file, separator, str(path)), header + 1), maxlen=0)
            return _body(file, separator, head[header], header + 1, positions, str(path))

    return Sheet(str(path), (path.stem,), head, load, separator=separator, notices=notices)


def _body(
    file: TextIO, separator: str, header: Row, above: int, positions: Sequence[int], source: str
) -> list[pa.ChunkedArray]:
    """Arrow reads the regular rows, fast. Python's reader takes over at the first irregular block."""
    blocks = []
    while text := file.read(limits.LINE_BYTES) + file.readline():
        if not (block := _regular_columns(text, separator, len(header), positions)):
            break
        blocks.append(block)
        above += len(block[0])
    rows = _records(chain(io.StringIO(text), file), separator, source, above)
    blocks.append(columns_of(_evened(rows, header, above + 1, source), positions))
    return [
        pa.chunked_array([chunk for piece in pieces for chunk in piece.chunks], pa.string())
        for pieces in zip(*blocks, strict=True)
    ]


def _regular_columns(
    text: str, separator: str, width: int, positions: Sequence[int]
) -> list[pa.ChunkedArray]:
    """Empty unless each line is one row of `width` cells, with no quote that Python reads otherwise."""
    left_open = text.removesuffix("\n").rpartition("\n")[2].count('"') % 2
    if left_open or (' "' in text and re.search(rf'(?m)(?:^|{re.escape(separator)}) +"', text)):
        return []
    names = [str(position) for position in range(width)]
    wanted = {names[position]: pa.string() for position in positions}
    try:
        table = arrow_csv.read_csv(
            pa.py_buffer(data := text.encode()),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=wanted, include_columns=list(wanted)),
        )
    except ValueError:
        return []
    lines = text.count("\n") + (not text.endswith("\n"))
    return [table[names[position]] for position in positions] if len(table) == lines else []


def _separator(lines: list[str]) -> str:
    """The one that a `sep=` line names; else the one that cuts the most lines into equally many cells."""
    if lines and (declared := re.fullmatch(r'"?sep=([^"\n])"?[\s,;]*', lines[0], re.IGNORECASE)):
        return declared[1]

    def agreement(separator: str) -> tuple[bool, int]:
        rows = [row for line in lines if len(row := _leniently(line, separator)) > 1]
        # Decimal commas cut evenly too, but leave the header whole.
        worded = sum(bool(re.search(r"[^\W\d]", cell)) for cell in rows[0]) > 1 if rows else False
        alike = max(Counter(map(len, rows)).values(), default=0)
        return len(rows) > sum(bool(line.strip()) for line in lines) / 3, alike + worded

    best = max(SEPARATORS, key=agreement)
    return best if any(agreement(best)) else ","


def _leniently(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=separator != " "), [])
    except csv.Error:
        return [line]


def _head(start: str, separator: str) -> list[list[str]]:
    try:
        return list(islice(_records(io.StringIO(start), separator, ""), HEAD_ROWS))
    except InputError:  # `load` says why
        return []


def _records(lines: Iterable[str], separator: str, source: str, above: int = 0) -> Iterator[list[str]]:
    """The rows. A stray quote within a line is accepted; one that would run over later lines is a fault."""
    line, ended = "", False

    def remembered() -> Iterator[str]:
        nonlocal line, ended
        for line in lines:  # noqa: UP028
            yield line
        ended = True

    reader = csv.reader(remembered(), delimiter=separator, skipinitialspace=separator != " ", strict=True)
    lines_read = 0
    while not ended:
        try:
            for row in reader:
                lines_read = reader.line_num
                yield row
        except csv.Error:
            if ended or reader.line_num > lines_read + 1 or len(line) > csv.field_size_limit():
                problem = 'a cell here opens a quote (") that is not closed, or is far too long.'
                raise input_error(problem, source, above + lines_read + 1) from None
            lines_read = reader.line_num
            yield _leniently(line, separator)


def _evened(rows: Iterable[list[str]], header: Row, first_row: int, source: str) -> Iterator[Row]:
    """Pad short rows. Refuse rows longer than the header, as their cells are in the wrong columns."""
    width = len(header)
    named = max((place + 1 for place, cell in enumerate(header) if cell.strip()), default=0)
    faults: list[Fault] = []
    for number, row in enumerate(rows, first_row):
        if len(row) < width:
            row += [""] * (width - len(row))
        elif len(row) > width and "".join(row[named:]).strip():
            problem = (
                f"the row has {len(row)} cells, but the header has {width}. If a name or a number "
                "holds the separator, as 1,200 may, put it in quotes."
            )
            faults.append(Fault(problem, source, number))
            if len(faults) == MOST_OVERLONG_ROWS:
                break
        yield row
    refuse(faults)
