"""A sheet as a table for DuckDB. A column gets a type only where that loses nothing; the rest stay text."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa

from cellplan.cellcore.base.text import free_name
from cellplan.cellcore.plant.settings.reading import InputSettings
from cellplan.reading.findings import Findings
from cellplan.reading.formats.sheet import STORED_NUMBER, Row, Sheet, title_of
from cellplan.reading.headers import header_of
from cellplan.reading.sources.answers import Answers
from cellplan.reading.table import Table, shown, tidy_column
from cellplan.reading.totals import RULE, TOTAL, content_cells
from cellplan.reading.values.numbers import parse_numbers
from cellplan.reading.vocabulary import NAME_COLUMNS, PLANT_KINDS

_WHOLE = r"0|-?[1-9][0-9]{0,17}"
# With a leading zero, a letter or more digits than a number holds, it is a name. So is 1E5, unlike 1.0E+05.
_DIGITS = "(?:0|[1-9][0-9]{0,14}|[1-9][0-9]{0,2}(?:[ '\xa0\u202f’][0-9]{3})+)?"
_NUMBER = rf"{STORED_NUMBER}.+|-?{_DIGITS}(?:[.,][0-9]{{1,17}})*(?:[eE][-+][0-9]{{2}})?"
_DAY = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
_TIMES = {
    _DAY: pa.date32(),
    rf"{_DAY}(?:[ T][0-9]{{2}}:[0-9]{{2}}(?::[0-9]{{2}}(?:\.[0-9]{{1,6}})?)?)?": pa.timestamp("us"),
}


def typed_rows(sheets: Sequence[Sheet], settings: InputSettings, answers: Answers, as_text: bool) -> pa.Table:
    """The sheets' rows, one sheet below the other. Columns are matched by their headers."""
    frames = [_cells(sheet) for sheet in sheets]
    spelt = {name.casefold(): name for frame in reversed(frames) for name in frame.columns}
    cells = pd.concat([frame.rename(columns=lambda name: spelt[name.casefold()]) for frame in frames])
    cells = cells.astype("str").astype("category") if len(frames) > 1 else cells
    headers = {name: header_of(name) for name in cells.columns}
    table = Table("", sheets[0].source, sheets[0].separator, cells, headers, settings, Findings())
    columns = {}
    for name in cells.columns:
        texts, codes = table.distinct(name), cells[name].cat.codes.to_numpy()
        if texts.empty:  # with no type, it fits any expression
            columns[name] = pa.nulls(len(cells))
            continue
        values = None if as_text else _numbers(table, name, texts, answers.notices) or _times(texts)
        if values is None and not as_text:
            answers.nearly_numbers |= _stray_text(table, name, texts)
        values = values or pa.array(texts.str.removeprefix(STORED_NUMBER), pa.string())
        columns[name] = values.take(pa.array(codes, mask=codes < 0))
    answers.notices += [notice for sheet in sheets for notice in sheet.notices]
    return pa.table(columns)


def _cells(sheet: Sheet) -> pd.DataFrame:
    """Without the empty rows and columns, rules, repeated headers, and a last row of totals."""
    place = _header_row(sheet.head)
    labels = [" ".join(cell.removeprefix(STORED_NUMBER).split()) for cell in sheet.head[place]]
    texts = sheet.load(range(len(labels)), place)
    index = sheet.row_numbers(place, len(texts[0]))
    columns: dict[str, pd.Series] = {}

    def is_taken(name: str) -> bool:
        return name.casefold() in map(str.casefold, columns)

    for position, (label, text) in enumerate(zip(labels, texts, strict=True)):
        column, _ = tidy_column(text, index)
        if label or column.notna().any():
            columns[free_name(label or f"column{position}", is_taken, "{}_{}", first=1)] = column
    table = Table("", sheet.source, None, pd.DataFrame(columns), {}, InputSettings(), Findings())
    filled = content_cells(table)
    keep = (filled > 0) & (table.count(lambda name: table.holding(name, name)) < np.maximum(filled, 1))
    for last in np.flatnonzero(keep)[-1:]:
        first, *others = table.cells.iloc[last].dropna()
        if re.fullmatch(TOTAL, first) and all(re.fullmatch(_NUMBER, text) for text in others):
            keep[last] = False
            sheet.notices.append(f"{sheet.titles[0]}: left out row {index[last]}, as totals.")
    table.keep(keep)
    return table.cells


def _header_row(head: Sequence[Row]) -> int:
    """The first of the fullest rows; or the words just above it, where a header leaves some cells empty."""
    filled = [[cell for cell in row if cell.strip() and not re.fullmatch(RULE, cell)] for row in head]
    most = max(map(len, filled))
    fullest = next(place for place, cells in enumerate(filled) if len(cells) == most)

    def has_numbers(place: int) -> bool:
        return any(re.fullmatch(_NUMBER, cell) or re.match(_DAY, cell) for cell in filled[place])

    above = [p for p in range(fullest) if len(filled[p]) > most / 2 and not has_numbers(p)]
    return above[-1] if above and has_numbers(fullest) else fullest


def _numbers(table: Table, name: str, texts: pd.Series, notices: list[str]) -> pa.Array | None:
    if texts.str.fullmatch(_WHOLE).all():
        return pa.array(texts, pa.string()).cast(pa.int64())
    if not texts.str.fullmatch(_NUMBER).all() or _holds_names(name):
        return None
    table = table.quiet()
    values = parse_numbers(table, name, texts)
    # 1.1 and 1.10 may be two names.
    fractions = values[texts.str.contains(r"[.,]").to_numpy(bool)]
    if table.findings.faults or np.isnan(values).any() or len(np.unique(fractions)) < len(fractions):
        return None
    notices += table.findings.notices
    return pa.array(values)


def _stray_text(table: Table, name: str, texts: pd.Series) -> dict[str, str]:
    """Where the first cell stands that keeps a column of numbers from being one."""
    strays = table.rows_with(name, ~texts.str.fullmatch(_NUMBER))
    if _holds_names(name) or not 0 < strays.sum() <= (~table.empty(name)).sum() / 2:
        return {}
    row, text = next(iter(table.cells[name][strays].items()))
    return {name: f"{title_of(table.source)}, row {row}, column {name} holds '{shown(text)}'."}


def _holds_names(label: str) -> bool:
    """Whether the header is that of parts, periods or the like, where 2027.10 is not 2027.1."""
    key = header_of(label).whole
    return any(column in NAME_COLUMNS for kind in PLANT_KINDS for column, _ in kind.meanings.get(key, ()))


def _times(texts: pd.Series) -> pa.Array | None:
    for pattern, kind in _TIMES.items():
        if texts.str.fullmatch(pattern).all():
            with suppress(pa.ArrowInvalid):  # a day that does not exist
                return pa.array(texts, pa.string()).cast(kind)
    return None
