"""Excel workbooks. calamine reads the values; a scan of the XML finds what it would hide or choke on."""

import datetime
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from xml.etree import ElementTree

import pyarrow as pa
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum

from cellplan.cellcore.errors import Fault, InputError
from cellplan.storage.reading import limits
from cellplan.storage.reading.formats.sheet import HEAD_ROWS, Sheet, cell_text, columns_of

UNCALCULATED = "#FORMULA!"
BLOCK_BYTES = 4_000_000
# A duration of a day or more, in a cell that is formatted as a time of day, comes as a date just after this.
_DAY_ZERO = datetime.datetime(1899, 12, 31)

_CELL = rb'<(?:\w+:)?c (?:[^>]*? )??r="([A-Z]{1,3})(\d+)"'
_FILLED = re.compile(_CELL + rb"[^>]*(?<!/)><(?!/)")
_ERROR = re.compile(_CELL + rb'[^>]* t="e"[^>]*(?<!/)>.{0,9000}?<(?:\w+:)?v>([^<]*)', re.DOTALL)
_NO_VALUE = re.compile(_CELL + rb'(?![^>]* t="str")[^>]*><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')

Hidden = dict[int, dict[int, str]]  # [row][column], from 0


def workbook_sheets(path: Path) -> list[Sheet]:
    with _explained(path), zipfile.ZipFile(path) as archive, path.open("rb") as stream:
        unpacked = sum(member.file_size for member in archive.infolist())
        advice = "Save its large tables as CSV."
        limits.within_limit(unpacked, limits.UNPACKED_WORKBOOK_BYTES, "bytes unpacked", str(path), advice)
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError([Fault("it is not an .xlsx workbook. Save it as one, or as CSV.", str(path))])
        archive.testzip()
        members = _sheet_members(archive)
        with CalamineWorkbook.from_filelike(stream) as workbook:
            sheets = []
            for name in (s.name for s in workbook.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet):
                source = f"{path}, sheet {name}"
                hidden = _scan(archive, members[name], source)
                sheets.append(_sheet(workbook.get_sheet_by_name(name), hidden, source, path))
            return sheets


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    damage = (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, LookupError)
    try:
        yield
    except BaseException as error:
        # A panic in calamine is no Exception, and its class cannot be imported.
        plain = isinstance(error, (*damage, EOFError, OSError, ValueError, OverflowError, RuntimeError))
        if not plain and type(error).__name__ != "PanicException":
            raise
        problem = f"this workbook is damaged or cut short ({str(error)[:100]}). Save it again."
        raise InputError([Fault(problem, str(path))]) from None


def _sheet_members(archive: zipfile.ZipFile) -> dict[str, str]:
    """Where in the archive each sheet lies."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    members = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        members[sheet.get("name", "")] = "xl/" + targets[link].removeprefix("/").removeprefix("xl/")
    return members


def _scan(archive: zipfile.ZipFile, member: str, source: str) -> Hidden:
    """calamine gives an error or an uncalculated formula as an empty cell, and allots every cell in range."""
    hidden: Hidden = {}
    rows = columns = 0
    rest = b""
    with archive.open(member) as xml:
        while block := xml.read(BLOCK_BYTES):
            whole, _, rest = (rest[-BLOCK_BYTES:] + block).rpartition(b"row>")
            if filled := _FILLED.findall(whole):
                letters, numbers = map(set, zip(*filled, strict=True))
                rows, columns = max(rows, *map(int, numbers)), max(columns, *map(_column_number, letters))
            advice = "Delete what strays far below or to the right of the table."
            limits.within_limit(rows * columns, limits.SHEET_CELLS, "cells in range", source, advice)
            errors = _ERROR.findall(whole) if b't="e"' in whole else []
            formulas = _NO_VALUE.findall(whole) if b"<f" in whole else []
            for letter, row, text in [*errors, *((*cell, UNCALCULATED.encode()) for cell in formulas)]:
                hidden.setdefault(int(row) - 1, {})[_column_number(letter) - 1] = text.decode()
    return hidden


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _sheet(cells: CalamineSheet, hidden: Hidden, source: str, path: Path) -> Sheet:
    def load(positions: Sequence[int], header: int) -> list[pa.ChunkedArray]:
        with _explained(path):
            return columns_of(islice(_rows(cells, hidden), header + 1, None), positions)

    return Sheet(source, (cells.name, path.stem), list(islice(_rows(cells, hidden), HEAD_ROWS)), load)


def _rows(cells: CalamineSheet, hidden: Hidden) -> Iterator[list[str]]:
    """From cell A1. A cell that is merged downwards holds in each of its rows."""
    if cells.start is None or cells.end is None:
        return
    width = max([cells.end[1], *(column for row in hidden.values() for column in row)]) + 1
    merged = {start: end[0] for start, end in cells.merged_cell_ranges or () if end[0] > start[0]}
    merged_columns = {column for _, column in merged if column < width}
    carried: dict[int, tuple[int, str]] = {}
    for number, values in enumerate(cells.iter_rows()):
        row = [""] * (cells.end[1] + 1 - len(values)) + [_text(value) for value in values]
        row += [""] * (width - len(row))
        for column, text in hidden.get(number, {}).items():
            row[column] = text
        for column in merged_columns:
            if (number, column) in merged:
                carried[column] = merged[number, column], row[column]
            elif column in carried and number <= carried[column][0]:
                row[column] = carried[column][1]
        yield row


def _text(value: object) -> str:
    if type(value) is datetime.date and value.year == 1900:
        value = datetime.datetime.combine(value, datetime.time())
    if isinstance(value, datetime.datetime) and value.year == 1900:
        value = value - _DAY_ZERO
    return cell_text(value)
