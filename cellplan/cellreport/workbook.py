"""A plan as a workbook: the answer, then a sheet for each table."""

import io
import textwrap
from collections.abc import Iterator
from typing import Any

import pandas as pd
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from cellplan.cellcore.base.errors import CellplanError
from cellplan.cellcore.tables.export_stamp import STAMP_COLUMN
from cellplan.cellcore.tables.schema import Tables
from cellplan.cellreport.answer import answer, headline
from cellplan.cellreport.facts import WARNINGS_TITLE, RunFacts
from cellplan.cellreport.floor.scene import floor_scenes
from cellplan.cellreport.palette import Colours, cell_colours
from cellplan.cellreport.words import amount, capital, percent, period_name

MOST_ROWS = 1_048_575  # of a sheet, below its header
MOST_CHARACTERS = 32_767  # of a cell, counted in UTF-16
CUT = " … (too long for a cell, so export as CSV to get all of it)"
MOST_LINES, SUMMARY_WIDTH, WIDEST_COLUMN = 100, 120, 50
LINE_HEIGHT, TITLE_SIZE = 15, 14  # points
TITLE_WIDTH = 85  # characters

_AMOUNT, _SHARE = "#,##0.00", "0%"
_NUMBER_FORMATS = {
    "cost": _AMOUNT,
    "saving": _AMOUNT,
    "price": _AMOUNT,
    "hours": "#,##0.0",
    "trips": "#,##0",
    "utilisation": _SHARE,
    "membership": _SHARE,
    "share": _SHARE,
    "chance": _SHARE,
    "time": "yyyy-mm-dd hh:mm",
}
"""By the last word of a column's name."""
_HEADER = {"bold": True, "font_color": "#ffffff", "bg_color": "#22344a"}
_FLAG = '"TRUE";"TRUE";"FALSE"'  # LibreOffice shows 1 and 0 under any other format
_WHERE_SAVINGS_ARE = [
    "The sheet actions has the running total. The sheet reconfiguration has each machine, with what its step "
    "saves when all the others are taken. Steps help one another, so those savings do not add up."
]
_HOW_TO_EDIT = (
    "Change the column cell (or x and y) in the sheet cells, save, and run: cellplan evaluate {} FILE",
    "It works out the routes and families again, and says what the edit costs.",
)


def workbook(tables: Tables) -> bytes:
    """A table that is too long for a sheet is left out, and the summary says so."""
    facts, stream = RunFacts(tables), io.BytesIO()
    too_long = [name for name, frame in tables.items() if len(frame) > MOST_ROWS]
    options = {"constant_memory": True, "remove_timezone": True, "nan_inf_to_errors": True}
    try:
        with xlsxwriter.Workbook(stream, options) as book:
            _add_summary(book, facts, too_long)
            for name, frame in tables.items():
                if name not in too_long:
                    _add_table(book, name, frame, cell_colours(facts.cells))
    except FileCreateError as error:  # an OSError, wrapped
        raise CellplanError(f"Cannot write the workbook's temporary files: {error}.") from error
    return stream.getvalue()


def _add_summary(book: Any, facts: RunFacts, too_long: list[str]) -> None:
    sheet = book.add_worksheet("summary")
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, SUMMARY_WIDTH)
    sheet.fit_to_pages(1, 0)
    title = book.add_format({"bold": True, "font_size": TITLE_SIZE, "text_wrap": True, "valign": "top"})
    heading = book.add_format({"bold": True, "font_size": 12})
    prose = book.add_format({"text_wrap": True, "valign": "top"})
    sections = {
        WARNINGS_TITLE: facts.listed("warnings"),
        "The answer": answer(facts),
        "Rules that this plan breaks": facts.listed("broken_rules"),
        "Moves and purchases": list(_action_lines(facts)),
        "The sheets with these steps": _WHERE_SAVINGS_ARE if facts.rows("actions") else [],
        "The order of work on the floor": list(_order_lines(facts)),
        "What was assumed": facts.listed("assumptions"),
        "What changed since the accepted plan": facts.listed("changes"),
        "Too long for a sheet, so export as CSV to get them": too_long,
        "To try a change": [
            line.format("STORE" if pd.notna(facts.run["input_version"]) else "PLANT") for line in _HOW_TO_EDIT
        ],
    }
    sheet.set_row(0, 1.5 * LINE_HEIGHT * len(textwrap.wrap(headline(facts), TITLE_WIDTH)))
    _write_text(sheet, 0, 0, headline(facts), title)
    _write_text(sheet, 1, 0, f"Run {facts.run['run_id']}, {facts.run['model']} model", prose)
    row = 3
    for name, lines in sections.items():
        if len(lines) > MOST_LINES:
            lines = [*lines[:MOST_LINES], f"… and {len(lines) - MOST_LINES:,} more, in the other sheets."]
        if lines:
            _write_text(sheet, row, 0, name, heading)
            for index, line in enumerate(lines, start=1):
                # LibreOffice does not make a row higher for its wrapped text.
                sheet.set_row(row + index, LINE_HEIGHT * max(1, len(textwrap.wrap(line, SUMMARY_WIDTH))))
                _write_text(sheet, row + index, 0, line, prose)
            row += len(lines) + 2
    sheet.print_area(0, 0, row, 1)  # LibreOffice cuts off a lone wide column, and shrinks two


def _action_lines(facts: RunFacts) -> Iterator[str]:
    for step, action in enumerate(facts.actions, start=1):
        line = f"{step}. {capital(period_name(action.period))}: {', '.join(map(str, action.changes))}."
        if action.running_saving is not None:
            line += (
                f" It costs {amount(action.cost)}, and brings the saving to {amount(action.running_saving)}."
            )
            if action.pays_in_share is not None:
                line += f" It pays in {percent(action.pays_in_share)} of the futures."
        elif action.saving is not None:
            line += f" It costs {amount(action.cost)} and saves {amount(action.saving)}"
            line += f"; paid back in {period_name(action.payback_period)}." if action.payback_period else "."
        yield line


def _order_lines(facts: RunFacts) -> Iterator[str]:
    for period, scene in floor_scenes(facts).items():
        for step in scene.steps if scene.moves else ():
            place = f", at {step.position}" if step.position else ""
            yield f"{capital(period_name(period))}, lift {step.number}: {step}{place}."


def _add_table(book: Any, name: str, frame: pd.DataFrame, colours: Colours) -> None:
    sheet = book.add_worksheet(name)
    frame = frame[sorted(frame, key=lambda column: name != "run" and column in ("run_id", STAMP_COLUMN))]
    writers = []
    for place, (column, values) in enumerate(frame.items()):
        title, is_text = str(column), pd.api.types.is_string_dtype(values)
        # The indent keeps a number apart from the text beside it, and a header from its filter button.
        placing = {"align": "left", "indent": 1} if is_text else {"align": "right", "indent": 2}
        style = book.add_format({"num_format": _number_format(title, values), **placing})
        longest = (
            values.dropna().str.len().to_numpy().max(initial=0) if is_text else 17 if title == "time" else 12
        )
        width = min(max(len(title) + 5, longest + 3), WIDEST_COLUMN)
        sheet.set_column(place, place, width, style, {"hidden": title == STAMP_COLUMN})
        sheet.write_string(0, place, title, book.add_format(_HEADER | placing))
        writers.append((is_text, style))
        if title.endswith("cell") and len(frame):
            _colour_cells(book, sheet, (1, place, len(frame), place), colours)
        if title == "utilisation" and len(frame):
            alarm = book.add_format({"bold": True, "font_color": "#a3200d"})
            over = {"type": "cell", "criteria": ">", "value": 1 + 1e-9, "format": alarm}
            sheet.conditional_format(1, place, len(frame), place, over)
    rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    for row, record in enumerate(rows, start=1):
        for place, (value, (is_text, style)) in enumerate(zip(record, writers, strict=True)):
            if value is None:
                continue
            if is_text:
                _write_text(sheet, row, place, value, style)
            else:
                sheet.write(row, place, value, style)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(frame), len(writers) - 1)
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)


def _number_format(column: str, values: pd.Series) -> str:
    if pd.api.types.is_string_dtype(values):
        return "@"  # so that a name typed into the column stays as typed
    if pd.api.types.is_bool_dtype(values):
        return _FLAG
    return _NUMBER_FORMATS.get(column.rpartition("_")[2], "General")


def _colour_cells(book: Any, sheet: Any, area: tuple[int, int, int, int], colours: Colours) -> None:
    """By rule, so that the colour follows an edit. A rule is a formula, so only a plain name gets one."""
    for cell, colour in colours.items():
        if cell.replace(" ", "").replace("-", "").isalnum() and len(cell) < 100:
            tint = book.add_format({"bg_color": colour.tint})
            sheet.conditional_format(
                *area, {"type": "cell", "criteria": "==", "value": f'"{cell}"', "format": tint}
            )


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if len(units := text.encode("utf-16-le")) > 2 * MOST_CHARACTERS:  # XlsxWriter would cut it in silence
        text = units[: 2 * (MOST_CHARACTERS - len(CUT))].decode("utf-16-le", "ignore") + CUT
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its own markup
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)
