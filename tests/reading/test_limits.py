"""Past a limit, input is refused before it is loaded."""

import zipfile

import pandas as pd
import pytest
import xlsxwriter

from cellplan.reading import limits
from tests.reading.plants import (
    DEMAND,
    clean,
    fault,
    faults,
    fingerprint,
    read,
    write_workbook,
)


@pytest.mark.parametrize(
    ("limit", "value", "what"),
    [
        ("FILE_BYTES", 150, "bytes"),
        ("ROWS", 6, "rows"),
        ("COLUMNS", 4, "columns"),
        ("MACHINES", 3, "machines"),
        ("PARTS", 2, "parts"),
        ("PERIODS", 2, "periods"),
        ("PART_PERIODS", 8, "parts × periods"),
    ],
)
def test_each_limit(tmp_path, monkeypatch, limit, value, what):
    monkeypatch.setattr(limits, limit, value)
    assert all(what in message and f"the limit is {value}." in message for message in faults(tmp_path))


def test_rows_of_parquet(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 10)
    pd.DataFrame({"part": ["NA"] * 11}).to_parquet(tmp_path / "parts.parquet")
    assert "11 rows" in fault(tmp_path)


def test_a_line_with_no_end(tmp_path):
    assert "longer than the limit" in fault(tmp_path, {"demand.csv": DEMAND + "x" * 3 * limits.LINE_BYTES})


def test_a_workbooks_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_WORKBOOK_BYTES", 100_000)
    path = write_workbook(tmp_path / "parts.xlsx", {"s": [["part"]]})
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings2.xml", " " * 100_000)
    assert path.stat().st_size < 10_000
    assert "bytes unpacked" in fault(tmp_path)


@pytest.mark.parametrize("value", ["stray", None])
def test_a_cell_in_a_sheets_far_corner(tmp_path, value):
    with xlsxwriter.Workbook(tmp_path / "parts.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_column("A1", ["part", "NA"])
        sheet.write("XFD1048576", value, workbook.add_format({"bold": True}))
    if value:
        assert "cells in range" in fault(tmp_path)
    else:
        assert fingerprint(read(tmp_path)) == clean()
