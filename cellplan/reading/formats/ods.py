"""OpenDocument workbooks. The XML is read here, because calamine misses their errors and merged cells."""

import datetime
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element, iterparse

from cellplan.cellcore.base.errors import input_error
from cellplan.reading.formats.sheet import Sheet, cell_text, sheet_source
from cellplan.reading.formats.workbook import HAS_PASSWORD, UNCALCULATED, check_range, worksheet

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table", "text")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_ERRORS = ("#N/A", "#REF!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!")


def is_ods(archive: zipfile.ZipFile) -> bool:
    return "mimetype" in archive.namelist() and b"opendocument.spreadsheet" in archive.read("mimetype")


def ods_sheets(path: Path, archive: zipfile.ZipFile) -> list[Sheet]:
    if b"encryption-data" in archive.read("META-INF/manifest.xml"):
        raise input_error(HAS_PASSWORD, path)
    sheets, hiding_styles, grid, cells_before = [], set(), None, 0
    with archive.open("content.xml") as content:
        for event, element in iterparse(content, ("start", "end")):
            if event == "start":
                if element.tag == f"{_TABLE}table":
                    grid = _Grid(path, element.get(f"{_TABLE}name", ""))
            elif element.tag == f"{_STYLE}style":
                if element.find(f"{_STYLE}table-properties[@{_TABLE}display='false']") is not None:
                    hiding_styles.add(element.get(f"{_STYLE}name"))
            elif grid and element.tag == f"{_TABLE}table-row":
                grid.add(element)
                element.clear()
            elif grid and element.tag == f"{_TABLE}table":
                # A few bytes can repeat a cell a million times, so the sheets share one limit.
                check_range(cells_before := cells_before + len(grid.rows) * grid.width, 1, str(path))
                # A table that copies cells from a linked file is no sheet of this one.
                if not grid.name.startswith("'file:"):
                    sheets.append(grid.sheet(element.get(f"{_TABLE}style-name") in hiding_styles))
                grid = None
    return sheets


@dataclass
class _Grid:
    """A sheet's cells. Empty ones are only counted, as they are repeated to the end of the sheet."""

    path: Path
    name: str
    rows: list[list[str]] = field(default_factory=list)
    merged: dict[tuple[int, int], int] = field(default_factory=dict)
    height: int = 0  # with the empty rows at the end
    width: int = 0
    hidden_rows: int = 0
    percent_columns: set[int] = field(default_factory=set)

    def add(self, row: Element) -> None:
        repeats, source = _count(row, f"{_TABLE}number-rows-repeated"), sheet_source(self.path, self.name)
        texts: list[str] = []
        column = 0
        for cell in row:
            end = column + _count(cell, f"{_TABLE}number-columns-repeated")
            if text := _text(cell):
                check_range(self.height + repeats, max(self.width, end), source)
                texts += [""] * (column - len(texts)) + [text] * (end - column)
                if cell.get(f"{_OFFICE}value-type") == "percentage":
                    self.percent_columns.update(range(column, end))
            if (spanned := _count(cell, f"{_TABLE}number-rows-spanned")) > 1 and text:
                last = self.height + spanned - 1
                self.merged |= {(self.height, place): last for place in range(column, end)}
            column = end
        if texts:
            self.width = max(self.width, len(texts))
            self.rows += [[]] * (self.height - len(self.rows)) + [texts] * repeats
            self.hidden_rows += repeats * (row.get(f"{_TABLE}visibility", "visible") != "visible")
        self.height += repeats

    def sheet(self, is_hidden: bool) -> Sheet:
        def rows() -> Iterator[list[str]]:
            return (row + [""] * (self.width - len(row)) for row in self.rows)

        return worksheet(
            self.path, self.name, rows, self.merged, is_hidden, self.hidden_rows, self.percent_columns
        )


def _count(element: Element, attribute: str) -> int:
    return max(1, int(element.get(attribute, 1)))


def _text(cell: Element) -> str:
    kind = cell.get(f"{_OFFICE}value-type")
    if cell.get(f"{_CALC}value-type") == "error":
        return shown if (shown := _shown(cell)) in _ERRORS else "#VALUE!"
    match kind:
        case "float" | "percentage" | "currency":
            return cell_text(float(cell.attrib[f"{_OFFICE}value"]))
        case "boolean":
            return cell.attrib[f"{_OFFICE}boolean-value"]
        case "date":
            return cell_text(datetime.datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"]))
        case "time":
            return cell_text(_duration(cell.attrib[f"{_OFFICE}time-value"]))
        case None if f"{_TABLE}formula" in cell.attrib and not len(cell):
            return UNCALCULATED
        case _:
            return cell.get(f"{_OFFICE}string-value") or _shown(cell)


def _duration(text: str) -> datetime.timedelta:
    if not (found := _DURATION.fullmatch(text)):
        raise ValueError(f"'{text}' is no duration")
    days, hours, minutes, seconds = (float(number or 0) for number in found.groups()[1:])
    duration = datetime.timedelta(days=days, hours=hours, minutes=minutes, seconds=round(seconds, 3))
    return -duration if found[1] else duration


def _shown(cell: Element) -> str:
    """The cell's own paragraphs, without those of a comment on it."""
    return "\n".join("".join(_pieces(paragraph)) for paragraph in cell.iterfind(f"{_TEXT}p"))


def _pieces(element: Element) -> Iterator[str]:
    yield element.text or ""
    for child in element:
        if child.tag == f"{_TEXT}s":
            yield " " * min(_count(child, f"{_TEXT}c"), 100)
        elif child.tag in (f"{_TEXT}tab", f"{_TEXT}line-break"):
            yield "\t" if child.tag == f"{_TEXT}tab" else "\n"
        else:
            yield from _pieces(child)
        yield child.tail or ""
