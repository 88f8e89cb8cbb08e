"""`cellplan export`, and the way back through `cellplan evaluate`."""

import csv
import io

import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

import cellplan
from cellplan.api.sources import read_source
from cellplan.cellcore.solve import prepare
from cellplan.cellcore.tables.differences import input_digests
from cellplan.cellcore.tables.schema import PLAN_COLUMNS
from cellplan.cellreport import html_report, workbook
from cellplan.cellreport.answer import answer
from cellplan.cellreport.facts import RunFacts
from cellplan.cli.commands.analysis import app
from cellplan.cli.history import show_difference
from cellplan.cli.summary import show_result
from tests.plans import (
    COSTS,
    HOSTILE,
    HOSTILE_SETTINGS,
    PAIRED,
    PUBLISHED,
    four_machines,
    hostile_plan,
    hostile_plant,
    plan_of,
    swap_plan,
)
from tests.stores import CROSSED, USUAL, filled_store, snapshot
from tests.support import EXAMPLES, frame

PLANT = four_machines(USUAL, CROSSED, CROSSED)


def edit_workbook(file, sheet, edit):
    """`edit` takes a row as a dict, and returns the values to change."""
    book = openpyxl.load_workbook(file)
    header, *rows = book[sheet].iter_rows()
    for row in rows:
        cells = {title.value: cell for title, cell in zip(header, row, strict=True)}
        for column, value in edit({column: cell.value for column, cell in cells.items()}).items():
            cells[column].value = value
    book.save(file)


def edit_csv(file, edit):
    """As a spreadsheet would after a sort: the rows come back in another order."""
    rows = pd.read_csv(file, dtype=str, keep_default_na=False).to_dict("records")
    pd.DataFrame([row | edit(row) for row in reversed(rows)]).to_csv(file, index=False)


def undo_the_swap(row):
    return {"cell": "1" if row["machine"] in ("M1", "M2") else "2"}


@pytest.mark.parametrize("name", ["plan.xlsx", "folder", "mine.csv"])
def test_an_edit_of_the_cells_is_filled_in_and_set_beside_the_exported_plan(tmp_path, name):
    exported = swap_plan()
    out = cellplan.export(exported, tmp_path / name)
    if out.suffix == ".xlsx":
        edit_workbook(out, "cells", undo_the_swap)
    else:
        edit_csv(out / "cells.csv" if out.is_dir() else out, undo_the_swap)
    edited = cellplan.evaluate(PLANT, out, settings=COSTS)

    assert (exported.objective, edited.objective) == (3 * 210 + 200, 210 + 2 * 2001)
    assert edited.broken_rules == []
    assert edited["run"]["baseline_run_id"].iloc[0] == exported.run_id
    assert (
        "3,382 (407%) more than the 830 of the plan as it was exported" in answer(RunFacts(edited.tables))[1]
    )


def test_a_cell_may_be_typed_as_the_report_shows_it(tmp_path):
    out = cellplan.export(swap_plan(), tmp_path / "plan.xlsx")
    typed = {"M1": "Cell 1", "M2": "1", "M3": "cell2", "M4": "2"}
    edit_workbook(out, "cells", lambda row: {"cell": typed[row["machine"]]})
    edited = cellplan.evaluate(PLANT, out, settings=COSTS)

    assert (set(edited["cells"]["cell"]), edited.objective) == ({"1", "2"}, 210 + 2 * 2001)
    assert any("'Cell 1' as '1'" in notice for notice in edited.notices)


def test_cells_that_are_all_called_cell_keep_their_names():
    cells = pd.DataFrame({"machine": ["M1", "M2", "M3", "M4"], "cell": ["Cell 1"] * 2 + ["Cell 2"] * 2})
    scored = cellplan.evaluate(PLANT, {"cells": cells}, settings=COSTS)

    assert set(scored["cells"]["cell"]) == {"Cell 1", "Cell 2"}


def test_an_edit_of_the_families_holds(tmp_path):
    out = cellplan.export(swap_plan(), tmp_path / "plan.xlsx")
    edit_workbook(out, "families", lambda row: {"cell": "2"} if row["part"] == "A" else {})

    assert set(cellplan.evaluate(PLANT, out, settings=COSTS)["families"].query("part == 'A'")["cell"]) == {
        "2"
    }


@pytest.mark.parametrize(
    ("model", "name"),
    [("integrated", "plan.xlsx"), ("fuzzy", "plan.xlsx"), ("routing", "csv"), ("balanced", "csv")],
)
def test_an_untouched_export_scores_the_same(tmp_path, model, name):
    out, plant = cellplan.export(plan_of(model), tmp_path / name), PUBLISHED.get(model, "every-rule-1")
    again = cellplan.evaluate(EXAMPLES / plant, out, settings={"model": model})

    assert again.objective == pytest.approx(plan_of(model).objective)
    assert not [notice for notice in again.notices if "edited" in notice or "not compared" in notice]


@pytest.mark.parametrize(
    ("changed", "is_compared"),
    [
        ({"costs.intercell": 1}, False),
        ({"costs.imbalance": 5}, False),
        ({"search.seed": 3, "costs.imbalance": 0, "flow.intercell_minutes": 30, "floor.unit": "m"}, True),
    ],
)
def test_a_change_of_costs_is_not_taken_for_the_edits_saving(tmp_path, capsys, changed, is_compared):
    scored = cellplan.evaluate(
        PLANT, cellplan.export(swap_plan(), tmp_path / "csv"), settings=COSTS | changed
    )

    assert scored.metrics["baseline_cost"] == 830
    assert ("as it was exported" in " ".join(answer(RunFacts(scored.tables)))) == is_compared
    assert any("costs are not compared" in notice for notice in scored.notices) != is_compared
    show_difference(cellplan.compare(swap_plan(), scored), as_json=False)
    assert ("On B’s inputs" in capsys.readouterr().out) == is_compared


def test_the_inputs_digests_follow_what_changes_a_cost_and_not_the_order_of_rows():
    def digests(**tables):
        return input_digests(prepare(read_source(PLANT | {"layout": layout} | tables, COSTS)))

    layout, routings = frame("machine cell", *PAIRED.items()), PLANT["routings"]
    twice = pd.concat([routings.assign(route="1"), routings.assign(route="2")])
    early, late = (twice.assign(period=twice["route"].map({"2": period})) for period in "12")

    assert digests(layout=layout[::-1]) == digests()
    assert digests(parts=frame("part exception_cost", ("A", 5))) != digests()
    assert digests(routings=early) != digests(routings=late)


def test_the_workbook_has_the_answer_and_every_table_with_numbers_as_numbers(tmp_path):
    result = plan_of("integrated")
    file = cellplan.export(result, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(file)

    assert book.sheetnames == ["summary", *PLAN_COLUMNS]
    assert set(answer(RunFacts(result.tables))) <= {line for (line,) in book["summary"].values}
    header, *rows = book["machine_load"].values
    written = pd.DataFrame(rows, columns=header)
    assert written["load_hours"].tolist() == pytest.approx(result["machine_load"]["load_hours"].tolist())
    assert written["cell"].tolist() == result["machine_load"]["cell"].tolist()
    assert book["machine_load"].cell(2, header.index("utilisation") + 1).number_format == "0%"
    assert {cell.number_format for cell in book["run"][2] if cell.data_type == "b"} == {
        '"TRUE";"TRUE";"FALSE"'
    }
    assert book["machine_load"].freeze_panes == "A2"


def test_a_table_too_long_for_a_sheet_is_left_out_and_named(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 17)
    book = openpyxl.load_workbook(cellplan.export(swap_plan(), tmp_path / "plan.xlsx"))

    assert "cells" in book
    assert "operations" not in book
    assert ("operations",) in list(book["summary"].values)


def test_a_text_too_long_for_a_cell_says_that_it_was_cut():
    tables = dict(swap_plan().tables)
    tables["run"] = tables["run"].assign(trigger="🏭" * 20_000)
    header, row = openpyxl.load_workbook(io.BytesIO(workbook.workbook(tables)))["run"].values
    assert row[header.index("trigger")] == "🏭" * ((32_767 - len(workbook.CUT)) // 2) + workbook.CUT


def test_a_full_disk_under_the_workbooks_temporary_files_is_named(tmp_path, monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr("xlsxwriter.packager.Packager._filename", full)
    with pytest.raises(cellplan.CellplanError, match="temporary files: No space left"):
        cellplan.export(swap_plan(), tmp_path / "plan.xlsx")


def test_hostile_names_stay_text_in_the_workbook(tmp_path):
    book = openpyxl.load_workbook(cellplan.export(hostile_plan(), tmp_path / "plan.xlsx"))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]

    assert {cell.value for cell in cells} >= set(HOSTILE)
    assert [cell for cell in cells if cell.data_type == "f" or cell.hyperlink] == []


def test_hostile_names_stay_text_in_csv(tmp_path):
    files = cellplan.export(hostile_plan(), tmp_path / "csv").iterdir()
    fields = {
        field
        for file in files
        for row in csv.reader(file.read_text("utf-8-sig").splitlines())
        for field in row
    }

    assert {"'=1+1", "'-007", HOSTILE[0], HOSTILE[3]} <= fields
    assert [field for field in fields if field.startswith(("=", "@", "+", "-007"))] == []


@pytest.mark.parametrize("name", ["plan.xlsx", "folder"])
def test_hostile_names_come_back_as_they_were(tmp_path, name):
    out = cellplan.export(hostile_plan(), tmp_path / name)
    again = cellplan.evaluate(hostile_plant(), out, settings=HOSTILE_SETTINGS)

    for table in ("cells", "families"):
        pd.testing.assert_frame_equal(again[table].iloc[:, 1:], hostile_plan()[table].iloc[:, 1:])


def test_hostile_names_stay_text_on_the_terminal(capsys):
    show_result(hostile_plan(), as_json=False)
    printed = capsys.readouterr().out

    assert [name for name in HOSTILE[:4] if name not in printed] == []


def test_a_stored_run_is_drawn_again_exactly_as_it_was(tmp_path, monkeypatch):
    store, result = filled_store(tmp_path), plan_of("integrated")
    folder = store.publish(result.tables, html_report(result.tables))
    monkeypatch.chdir(tmp_path)
    CliRunner().invoke(app, ["export", "--store", "store", "--format", "html"], catch_exceptions=False)
    CliRunner().invoke(app, ["export", str(folder), "--out", "again.html"], catch_exceptions=False)

    for file in (folder / "report.html", tmp_path / f"plan-{result.run_id}.html", tmp_path / "again.html"):
        assert file.read_text(encoding="utf-8") == html_report(result.tables)


@pytest.mark.parametrize("name", ["plan.xlsx", "folder"])
def test_an_export_that_may_hold_edits_is_replaced_only_when_asked(tmp_path, name):
    cellplan.export(plan_of("layout"), tmp_path / name)
    before = snapshot(tmp_path)
    with pytest.raises(cellplan.InputError, match="--overwrite"):
        cellplan.export(plan_of("stable"), tmp_path / name)
    assert snapshot(tmp_path) == before

    cellplan.export(plan_of("stable"), tmp_path / name, overwrite=True)
    assert snapshot(tmp_path).keys() == before.keys()
    assert snapshot(tmp_path) != before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"out": "plan.pdf"}, "no format 'pdf'"),
        ({"out": "plan.xls"}, "no format 'xls'"),
        ({"format": "docx"}, "no format 'docx'"),
        ({"out": "store/plans/x.xlsx"}, "part of a store"),
        ({"out": "plant/demand.csv/x.xlsx"}, "it is a file"),
    ],
)
def test_a_bad_target_is_refused_and_nothing_is_written(tmp_path, monkeypatch, arguments, message):
    filled_store(tmp_path)
    monkeypatch.chdir(tmp_path)
    before = snapshot(tmp_path)
    with pytest.raises(cellplan.InputError, match=message):
        cellplan.export(plan_of("layout"), **arguments)

    assert snapshot(tmp_path) == before


def test_a_cell_typed_as_the_report_shows_it_may_differ_in_case():
    cells = pd.DataFrame(
        {"machine": ["M1", "M2", "M3", "M4"], "cell": ["East", "cell east", "West", "CELL WEST"]}
    )

    assert set(cellplan.evaluate(PLANT, {"cells": cells}, settings=COSTS)["cells"]["cell"]) == {
        "East",
        "West",
    }
