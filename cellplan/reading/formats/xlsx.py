"""Excel's .xlsx workbooks. calamine reads the values, and a scan of the XML finds errors and huge sheets."""

import datetime
import re
import zipfile
from collections.abc import Iterator
from itertools import chain, repeat
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import python_calamine as calamine

from cellplan.reading.formats.sheet import Sheet, cell_text, sheet_source
from cellplan.reading.formats.workbook import (
    UNCALCULATED,
    check_range,
    is_percent_format,
    worksheet,
)

BLOCK_BYTES = 4_000_000
# A duration of a day or more, in a cell formatted as a time of day, comes as a date just after the epoch.
_DAY_ZERO = {1900: datetime.datetime(1899, 12, 31), 1904: datetime.datetime(1904, 1, 1)}

_CELL = rb'<c r="([A-Z]{1,3})(\d+)"'
_FILLED = re.compile(_CELL + rb"[^>]*(?<!/)><(?!/)")
_STYLED = re.compile(_CELL + rb'[^>]* s="(\d+)"[^>]*(?<!/)>')
_ERROR = re.compile(_CELL + rb'[^>]* t="e"[^>]*(?<!/)>.{0,9000}?<v>([^<]*)', re.DOTALL)
_FORMULA = re.compile(_CELL + rb"([^>]*)><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v>([^<]*)</v>)?</c>")
_HIDDEN_ROW = re.compile(rb'<row [^>]*hidden="(?:1|true)"')
_PREFIX = re.compile(rb"(</?)\w+:")
_UNUSUAL_CELL = re.compile(rb'<c\b(?! r=")')
_ROW_OR_CELL = re.compile(rb"<(row|c)\b([^>]*)")
_PLACE = re.compile(rb"""\sr=["']([A-Z]{0,3})(\d+)["']""")

Invalid = dict[int, dict[int, str]]  # [row][column], from 0: cells whose true content calamine does not give


def xlsx_sheets(path: Path, archive: zipfile.ZipFile) -> list[Sheet]:
    with path.open("rb") as stream, calamine.CalamineWorkbook.from_filelike(stream) as workbook:
        return [
            _sheet(workbook, found, path, archive)
            for found in workbook.sheets_metadata
            if found.typ == calamine.SheetTypeEnum.WorkSheet
        ]


def _member_of(archive: zipfile.ZipFile, name: str) -> str:
    """Where in the archive the sheet lies."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    sheet = {sheet.get("name"): sheet for sheet in sheets}[name]
    link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
    return "xl/" + targets[link].removeprefix("/").removeprefix("xl/")


def _percent_styles(archive: zipfile.ZipFile) -> set[bytes]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    own = (f for f in styles.iterfind("{*}numFmts/{*}numFmt") if is_percent_format(f.get("formatCode", "")))
    formats = {"9", "10", *(f.get("numFmtId") for f in own)}  # 9 and 10 are built in
    cell_styles = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % number for number, style in cell_styles if style.get("numFmtId") in formats}


def _scan(archive: zipfile.ZipFile, name: str, source: str) -> tuple[Invalid, int, set[int]]:
    """The cells with no true value, the number of hidden rows, and the columns that show per cent.

    calamine gives an error or an uncalculated formula as an empty cell, and allocates every cell in range.
    """
    invalid: list[tuple[bytes, bytes, str]] = []
    # Programs that cannot calculate store 0 for every formula, and ask the spreadsheet to do it.
    awaits_calculation = bool(re.search(rb'fullCalcOnLoad="(?:1|true)"', archive.read("xl/workbook.xml")))
    zeros: list[tuple[bytes, bytes, str]] = []
    rows = columns = hidden_rows = 0
    percent_styles, percent_letters = _percent_styles(archive), set[bytes]()
    for xml in _as_excel_writes(_whole_rows(archive, _member_of(archive, name))):
        if filled := _FILLED.findall(xml):
            letters, numbers = map(set, zip(*filled, strict=True))
            rows, columns = max(rows, *map(int, numbers)), max(columns, *map(_column_number, letters))
        check_range(rows, columns, source)
        hidden_rows += len(_HIDDEN_ROW.findall(xml))
        if percent_styles:
            percent_letters |= {
                letter for letter, _, style in _STYLED.findall(xml) if style in percent_styles
            }
        if b't="e"' in xml:
            invalid += [(letter, row, text.decode()) for letter, row, text in _ERROR.findall(xml)]
        for letter, row, attributes, value in _FORMULA.findall(xml) if b"<f" in xml else ():
            if not value and b't="str"' not in attributes:
                invalid.append((letter, row, UNCALCULATED))
            elif value and awaits_calculation:
                awaits_calculation = value == b"0"
                zeros.append((letter, row, UNCALCULATED))
    cells: Invalid = {}
    for letter, row, text in [*invalid, *(zeros if awaits_calculation else ())]:
        cells.setdefault(int(row) - 1, {})[_column_number(letter) - 1] = text
    return cells, hidden_rows, {_column_number(letter) - 1 for letter in percent_letters}


def _whole_rows(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    rest = b""
    with archive.open(member) as xml:
        while block := xml.read(BLOCK_BYTES):
            whole, end, rest = (rest[-BLOCK_BYTES:] + block).rpartition(b"row>")
            yield whole + end


def _as_excel_writes(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Other programs may prefix their tags, and give a cell's place late or leave it to be counted."""
    row = column = 0

    def placed(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        place = _PLACE.search(tag[2])
        if tag[1] == b"row":
            row, column = int(place[2]) if place else row + 1, 0
            return tag[0]
        row, column = (int(place[2]), _column_number(place[1])) if place else (row, column + 1)
        return b'<c r="%b%d"%b' % (_column_letters(column), row, _PLACE.sub(b"", tag[2]))

    for block in blocks:
        xml = _PREFIX.sub(rb"\1", block) if b":row" in block else block
        yield _ROW_OR_CELL.sub(placed, xml) if _UNUSUAL_CELL.search(xml) else xml


def _column_letters(number: int) -> bytes:
    before, last = divmod(number - 1, 26)
    return _column_letters(before) + bytes([ord("A") + last]) if number else b""


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _sheet(
    workbook: calamine.CalamineWorkbook, found: calamine.SheetMetadata, path: Path, archive: zipfile.ZipFile
) -> Sheet:
    invalid, hidden_rows, percent = _scan(archive, found.name, sheet_source(path, found.name))
    cells = workbook.get_sheet_by_name(found.name)
    merged = {start: end[0] for start, end in cells.merged_cell_ranges or ()}
    is_hidden = found.visible != calamine.SheetVisibleEnum.Visible
    return worksheet(path, found.name, lambda: _rows(cells, invalid), merged, is_hidden, hidden_rows, percent)


def _rows(cells: calamine.CalamineSheet, invalid: Invalid) -> Iterator[list[str]]:
    last_row, last_column = cells.end or (-1, -1)
    # calamine's range ends with the last value, and uncalculated formulas may lie beyond it.
    beyond: Iterator[list[Any]] = repeat([], max(invalid, default=-1) - last_row)
    width = max([last_column, *(column for row in invalid.values() for column in row)]) + 1
    for number, values in enumerate(chain(cells.iter_rows() if cells.end else (), beyond)):
        row = [""] * (last_column + 1 - len(values)) + [_text(value) for value in values]
        row += [""] * (width - len(row))
        for column, text in invalid.get(number, {}).items():
            row[column] = text
        yield row


def _text(value: object) -> str:
    if type(value) is datetime.date and value.year in _DAY_ZERO:
        value = datetime.datetime.combine(value, datetime.time())
    if isinstance(value, datetime.datetime) and value.year in _DAY_ZERO:
        value = value - _DAY_ZERO[value.year]
    return cell_text(value)
