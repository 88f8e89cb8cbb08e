"""Workbooks, and what the library that reads them does not tell."""

import datetime
import re
import zipfile

import openpyxl
import pytest
import xlsxwriter

from cellplan.reading import read_plant
from tests.reading.plants import (
    CLEAN,
    DEMAND,
    MACHINES,
    ROUTINGS,
    clean,
    demand_of,
    fault,
    faults,
    fingerprint,
    noticed,
    read,
    rows,
    typed_rows,
    values,
    write,
    write_workbook,
)


def test_one_workbook_with_a_sheet_a_table(tmp_path):
    sheets = {
        "Notes": [["Asked for by the plant manager"]],
        "ROUTING ": [["Routings"], [], *([None, *row] for row in typed_rows(ROUTINGS))],
        "Forecast": typed_rows(DEMAND),
        "Work Centers": typed_rows(MACHINES),
    }
    assert fingerprint(read_plant(write_workbook(tmp_path / "plant.xlsx", sheets))) == clean()


def test_a_workbook_a_table(tmp_path):
    files = {n.replace("csv", "XLSX"): {"Notes": [["hi"]], "Sheet2": typed_rows(t)} for n, t in CLEAN.items()}
    assert fingerprint(read_plant(write(tmp_path, files))) == clean()


def test_a_workbook_takes_its_settings_from_a_sheet_or_from_beside_it(tmp_path):
    sheets = {"routings": rows(ROUTINGS), "demand": rows(DEMAND)}
    write(tmp_path, {"settings.toml": "[cells]\ncount = 3"})
    assert read_plant(write_workbook(tmp_path / "a.xlsx", sheets)).settings.cells.count == 3
    sheets["Settings"] = [["Setting", "Value"], ["cells.count", 2], ["costs.move", 1.5], ["model", "stable"]]
    settings = read_plant(write_workbook(tmp_path / "b.xlsx", sheets)).settings
    assert settings.given() == {"cells": {"count": 2}, "costs": {"move": 1.5}, "model": "stable"}


def test_a_workbooks_number_matches_the_text(tmp_path):
    files = {
        "routings.csv": "part,machine\n123,7\n123456789012,1.234\n",
        "demand.xlsx": {"s": [["part", "period", "quantity"], [123, 1, 1.234], [123456789012, 1, "2,5"]]},
        "machines.xlsx": {"s": [["machine", "fixed"], [7, True], [1.234, False]]},
    }
    inputs = read_plant(write(tmp_path, files))
    assert demand_of(inputs) == {("123", "1"): 1.234, ("123456789012", "1"): 2.5}
    assert values(inputs, "machines", "machine") == values(inputs, "routings", "machine") == ["7", "1.234"]


def test_a_workbooks_times_of_day_and_durations(tmp_path):
    times = [(90 / 86400, "h:mm:ss"), (1.5, "[h]:mm"), (1.25, "h:mm")]
    table = [["part", "machine", "Run time"], *(["A", "M", time] for time in times)]
    inputs = read_plant(write(tmp_path, {"routings.xlsx": {"s": table}, "demand.csv": "part,1\nA,1"}))
    assert values(inputs, "routings", "run_minutes") == [1.5, 2160, 1800]


def edited_workbook(tmp_path, edit):
    path = write_workbook(tmp_path / "routings.xlsx", {"s": typed_rows(ROUTINGS)})
    workbook = openpyxl.load_workbook(path)
    edit(workbook.active)
    workbook.save(path)
    return {"routings.csv": None}


def test_merged_cells_hold_in_each_of_their_rows(tmp_path):
    files = edited_workbook(tmp_path, lambda sheet: sheet.merge_cells("A2:A4"))
    assert fingerprint(read(tmp_path, files)) == clean()


@pytest.mark.parametrize(("cell", "cause"), [("#N/A", "error #N/A"), ("=1+2", "never been calculated")])
def test_a_cell_with_no_value_is_not_taken_for_empty(tmp_path, cell, cause):
    message = fault(tmp_path, edited_workbook(tmp_path, lambda sheet: sheet.cell(3, 4, cell)))
    assert message.startswith("routings.xlsx, sheet s, row 3, column run_minutes") and cause in message


def test_formulas_that_a_program_stored_as_0_are_not_taken_for_0(tmp_path):
    table = [["part", "period", "quantity"], ["NA", 1, "=2*3"], ["1E5", 1, 4]]
    message = fault(tmp_path, {"demand.csv": None, "demand.xlsx": {"s": table}})
    assert "row 2, column quantity: this formula has never been calculated" in message


def test_formulas_give_their_stored_values(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "demand.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_row("A1", ["part", "P1", "P2"])
        sheet.write("A2", "NA")
        sheet.write_formula("B2", "=1-1", None, 0)
        sheet.write_formula("C2", "=2*3", None, 6)
    assert demand_of(read(tmp_path, {"demand.csv": None})) == {("NA", "P2"): 6}


def test_a_header_with_no_value_does_not_lose_its_period(tmp_path):
    table = [["part", 2027, "=B1+1"], ["NA", 1, 2]]
    assert "row 1: this formula has never" in fault(
        tmp_path, {"demand.csv": None, "demand.xlsx": {"s": table}}
    )


def test_a_row_of_sums_needs_no_values(tmp_path):
    table = [*typed_rows(DEMAND), [None, None, "=SUM(C2:C6)"]]
    assert fingerprint(read(tmp_path, {"demand.csv": None, "demand.xlsx": {"s": table}})) == clean()


def test_a_visible_sheet_beats_a_hidden_one_and_what_is_hidden_is_told(tmp_path):
    sheets = {
        "routings": rows(ROUTINGS),
        "demand": rows(DEMAND.replace("300", "1")),
        "Forecast": rows(DEMAND),
        "machines": rows(MACHINES),
    }
    workbook = openpyxl.load_workbook(path := write_workbook(tmp_path / "plant.xlsx", sheets))
    workbook["demand"].sheet_state = workbook["machines"].sheet_state = "hidden"
    workbook["Forecast"].row_dimensions[3].hidden = True
    workbook.save(path)
    assert fingerprint(inputs := read_plant(path)) == clean()
    assert noticed(inputs, "sheet demand was not read") and noticed(inputs, "sheet machines is hidden")
    assert noticed(inputs, "sheet Forecast: 1 row that it hides")


def test_the_1904_epoch(tmp_path):
    sheets = {
        "routings": [["part", "machine", "Run time"], ["A", "M", (1.25, "h:mm")]],
        "demand": [["part", "date", "qty"], ["A", datetime.date(2027, 1, 31), 5]],
    }
    inputs = read_plant(write_workbook(tmp_path / "plant.xlsx", sheets, date_1904=True))
    assert demand_of(inputs) == {("A", "2027-01"): 5}
    assert values(inputs, "routings", "run_minutes") == [1800]


def test_cells_formatted_as_per_cent_under_a_header_that_says_so(tmp_path):
    header, *body = typed_rows(MACHINES)
    table = [[*header[:2], "Availability (%)", *header[3:]], *([*r[:2], (r[2], "0%"), *r[3:]] for r in body)]
    assert fingerprint(read(tmp_path, {"machines.csv": None, "machines.xlsx": {"s": table}})) == clean()


def test_a_last_row_of_uncalculated_formulas_is_not_dropped(tmp_path):
    files = edited_workbook(tmp_path, lambda sheet: sheet.append(["=A2", "=B2", "=C2+100", "=D2"]))
    assert "column part: this formula has never been calculated" in "".join(faults(tmp_path, files))


def repack(path, change):
    """Uncompressed, with the sheet's XML changed."""
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, xml in members.items():
            archive.writestr(name, change(xml) if "worksheets/" in name else xml)


DIALECTS = {
    "no places": lambda xml: re.sub(rb' r="\w+"', b"", xml),
    "place last": lambda xml: re.sub(rb'<c( r="\w+")([^>/]*)', rb"<c\2\1", xml),
    "prefixes": lambda xml: re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x="),
}


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize(("cell", "cause"), [("#N/A", "error #N/A"), ("=1+2", "never been calculated")])
def test_a_cell_with_no_value_is_found_whichever_program_wrote_it(tmp_path, dialect, cell, cause):
    files = edited_workbook(tmp_path, lambda sheet: sheet.cell(3, 4, cell))
    repack(tmp_path / "routings.xlsx", DIALECTS[dialect])
    message = fault(tmp_path, files)
    assert message.startswith("routings.xlsx, sheet s, row 3, column run_minutes") and cause in message


def test_a_name_that_was_damaged_in_transit_is_not_read(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "demand.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_row("A1", ["part", "March"])
        sheet.write_row("A2", ["NA", 1])
    repack(path, bytes)
    path.write_bytes(path.read_bytes().replace(b"March", b"Marsh"))
    assert "damaged or cut short (xl/sharedStrings.xml fails" in fault(tmp_path, {"demand.csv": None})
