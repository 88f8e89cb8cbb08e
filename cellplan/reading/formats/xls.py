"""Excel's older .xls workbooks. xlrd reads them, because calamine gives an error as an empty cell."""

import datetime
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import xlrd

from cellplan.cellcore.base.errors import input_error
from cellplan.reading.formats.sheet import Sheet, cell_text, sheet_source
from cellplan.reading.formats.workbook import (
    HAS_PASSWORD,
    check_range,
    damage_explained,
    is_percent_format,
    worksheet,
)

LONGEST_DURATION_DAYS = 365  # a cell in a date format that holds no more than this is a duration
_ENCRYPTED_XLSX = "EncryptedPackage".encode("utf-16-le")


def xls_sheets(path: Path) -> list[Sheet]:
    with damage_explained(path):
        content = path.read_bytes()
        try:
            book = xlrd.open_workbook(
                file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
            )
        except Exception as error:  # xlrd has no one class for damage
            if "encrypted" in str(error) or _ENCRYPTED_XLSX in content:
                raise input_error(HAS_PASSWORD, path) from None
            if "Can't find workbook" in str(error):
                raise input_error("it is an Office document, but not a workbook.", path) from None
            raise ValueError(str(error)) from None
        codes = {key: style.format_str or "" for key, style in book.format_map.items()}
        percent = {xf.xf_index for xf in book.xf_list if is_percent_format(codes.get(xf.format_key, ""))}
        return [_sheet(path, cells, book.datemode, percent) for cells in book.sheets()]


def _sheet(path: Path, cells: xlrd.sheet.Sheet, epoch: Literal[0, 1], percent_styles: set[int]) -> Sheet:
    check_range(cells.nrows, cells.ncols, sheet_source(path, cells.name))

    def rows() -> Iterator[list[str]]:
        for row in cells.get_rows():
            yield [_text(cell, epoch) for cell in row] + [""] * (cells.ncols - len(row))

    merged = {(top, left): below - 1 for top, below, left, _ in cells.merged_cells}
    hidden_rows = sum(bool(row.hidden) for number, row in cells.rowinfo_map.items() if number < cells.nrows)
    percent_columns = {
        column
        for row in range(cells.nrows)
        for column in range(cells.row_len(row))
        if cells.cell_type(row, column) == xlrd.XL_CELL_NUMBER
        and cells.cell_xf_index(row, column) in percent_styles
    }
    return worksheet(path, cells.name, rows, merged, bool(cells.visibility), hidden_rows, percent_columns)


def _text(cell: xlrd.sheet.Cell, epoch: Literal[0, 1]) -> str:
    if isinstance(value := cell.value, str):
        return value
    match cell.ctype:
        case xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(int(value), "#VALUE!")
        case xlrd.XL_CELL_BOOLEAN:
            return cell_text(bool(value))
        case xlrd.XL_CELL_DATE if abs(value) <= LONGEST_DURATION_DAYS:
            return cell_text(datetime.timedelta(milliseconds=round(value * 86_400_000)))
        case xlrd.XL_CELL_DATE if 0 < value < 2_958_466 - 1462 * epoch:  # up to the year 9999
            return cell_text(xlrd.xldate_as_datetime(value, epoch))
        case _:
            return cell_text(value)
