"""Loading a matched sheet as a table of text, and reporting on its columns."""

import re

import pandas as pd
import pyarrow as pa

from cellplan.cellcore.base.errors import Fault, did_you_mean, input_error
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plant.settings.reading import InputSettings
from cellplan.reading import limits
from cellplan.reading.columns import MAPPED, Match
from cellplan.reading.findings import Findings
from cellplan.reading.grouped import fill_down
from cellplan.reading.headers import header_of
from cellplan.reading.selection import apply_filters, filtered_places
from cellplan.reading.table import Table, compact, other_column, tidy_column
from cellplan.reading.totals import SUBTOTAL, keep_data_rows
from cellplan.reading.unread import doubtful_places, warn_of_unread
from cellplan.reading.values.moments import without_times_of_day
from cellplan.reading.values.names import SPREADSHEET_ERROR, spreadsheet_error
from cellplan.reading.vocabulary import CALENDAR, LAYOUT, NAME_COLUMNS, ORDER_KINDS

# These are never suggested, as too many other headers are a letter or two from them.
_SELDOM_MEANT = ("site", "unit", "active", "level", "revision", "order_status", "conversion_per")


def load_table(match: Match, settings: InputSettings, findings: Findings) -> Table:
    """Missing or ambiguous columns are faults. The other columns are still read, to find their faults too."""
    sheet = match.sheet
    if not any(match.headers):
        raise input_error("it is empty.", sheet.source)
    findings.faults += _header_faults(match)
    places = {name: column.position for name, column in match.columns.items() if name not in match.ambiguous}
    headers = {name: match.columns[name].header for name in places}
    across = {f"across {place}": place for place in match.across}
    headers |= {name: header_of(match.headers[place]) for name, place in across.items()}
    places |= across
    if match.kind in ORDER_KINDS:
        limits.within_limit(len(across), limits.PERIODS, "periods", sheet.source)
    filtered = filtered_places(match, settings)
    others = list(dict.fromkeys([*filtered, *doubtful_places(match)]))
    loaded = list(dict.fromkeys([*places.values(), *others])) or [0]
    texts = dict(zip(loaded, sheet.load(loaded, match.header_row), strict=True))
    if "part" in places:
        _refuse_countless_parts(texts[places["part"]], sheet.source)
    findings.notices += sheet.notices
    index = sheet.row_numbers(match.header_row, len(texts[loaded[0]]))
    cells, padded = {}, []
    aside = {other_column(place): tidy_column(texts[place], index)[0] for place in others}
    for name, place in places.items():
        if match.kind in ORDER_KINDS and name in ("date", "period"):
            texts[place] = without_times_of_day(texts[place])
        cells[name], spaced = tidy_column(texts.pop(place), index)
        padded += spaced if name in NAME_COLUMNS else []
    labels = {name: match.across[place] for name, place in across.items()}
    kind, frame = match.kind.name, pd.DataFrame(cells)
    table = Table(kind, sheet.source, sheet.separator, frame, headers, settings, findings, labels)
    table.shown_as_percent = {name for name, place in places.items() if place in sheet.percent_columns}
    if padded:
        table.notice(f"spaces round names were dropped, as from '{padded[0]}'.")
    if not match.missing and not match.ambiguous:
        keep_data_rows(table, match.kind)
        for name, values in aside.items():
            table.cells[name] = compact(values.loc[table.cells.index])
        fill_down(match, table)
        apply_filters(match, table)
        warn_of_unread(match, table, filtered)
        for name in aside:
            del table.cells[name]
    else:
        table.keep(table.filled() > 1)
    return table


def describe_columns(match: Match, table: Table) -> None:
    """Report which header was read as which column, and which headers were not read."""
    if match.missing:
        return
    taken = [
        f"'{column.header.text}' as {name}"
        for name, column in sorted(match.columns.items(), key=lambda item: item[1].position)
        if column.tier not in (0, MAPPED)
    ]
    if taken:
        table.notice(f"read {listed(taken, most=20)}.")
    absent = [name for name in match.kind.columns if name not in match.columns and name not in _SELDOM_MEANT]
    hints = [(text, did_you_mean(text.replace(" ", "_"), absent)) for text in match.unread]
    for text, hint in hints:
        if hint:
            table.notice(f"the column '{text}' was not read.{hint} Rename it, or name it under [columns].")
    if others := [f"'{text}'" for text, hint in hints if not hint]:
        table.notice(f"did not read {listed(others, most=12)}.{_layout_hint(match)}")


def _layout_hint(match: Match) -> str:
    if match.kind is not LAYOUT and "machine" in match.columns:
        for text in match.unread:
            if "cell" in dict(LAYOUT.meanings.get(header_of(text).whole, ())):
                return f" If '{text}' is where machines stand today, list machine and cell in a layout table."
    return ""


def _refuse_countless_parts(texts: pa.ChunkedArray, source: str) -> None:
    """Refuse far too many parts from the first rows alone, before the costly conversion."""
    if (found := len(texts[: 4 * limits.PARTS].unique())) > 2 * limits.PARTS:
        limits.within_limit(found, limits.PARTS, "parts or more", source)


def _header_faults(match: Match) -> list[Fault]:
    row = match.sheet.first_row + match.header_row or None
    errors = (text for text in match.headers if re.fullmatch(SPREADSHEET_ERROR, text))
    faults = [Fault(spreadsheet_error(text), match.sheet.source, row) for text in errors]
    for name in match.missing:
        found = listed((f"'{text[:40]}'" for text in match.headers if text), most=10)
        near = did_you_mean(name, match.unread).replace("Did you mean", "Is it")
        other = (
            " (or a date, or a column for each period)"
            if match.kind in ORDER_KINDS and name == "period"
            else ""
        )
        advice = f'If it has another header, name that in the settings: [columns] {name} = "its header".'
        message = f"there is no column '{name}'{other}; the header has {found}.{near} {advice}"
        faults.append(Fault(message, match.sheet.source, row))
    for place in _unlabelled_among_periods(match):
        text = match.headers[place]
        column = f"'{text}'" if text else f"column {place + 1}, which has no header,"
        message = f"{column} stands among the periods, but is not one. Give it a period, or delete it."
        faults.append(Fault(message, match.sheet.source, row))
    for name, texts in match.ambiguous.items():
        rivals = listed(f"'{text}'" for text in texts)
        advice = f'Choose in the settings: [columns] {name} = "{texts[0]}".'
        message = f"{rivals} could each be the {name}. {advice if len(set(texts)) > 1 else 'Rename one.'}"
        faults.append(Fault(message, match.sheet.source, row))
    return faults


def _unlabelled_among_periods(match: Match) -> list[int]:
    """Columns of numbers under no header, or under one such as 'Marhc 2027', whose demand would be lost."""
    if match.kind not in (*ORDER_KINDS, CALENDAR) or not match.across:
        return []
    below = match.sheet.head[match.header_row + 1 :]
    return [
        place
        for place in range(min(match.across), max(match.across))
        if place not in match.across
        and re.fullmatch(r".*\b20\d\d\b.*|", match.headers[place])
        and not re.fullmatch(SUBTOTAL, match.headers[place])
        and any(re.search(r"\d", cell) for row in below for cell in row[place : place + 1])
    ]
