"""The rows of a table that hold no data: totals, rules, notes and repeated headers."""

import re

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Ints
from cellplan.cellcore.base.text import listed
from cellplan.reading.formats.workbook import UNCALCULATED
from cellplan.reading.table import Table
from cellplan.reading.values.numbers import numbers
from cellplan.reading.vocabulary import NAME_COLUMNS, Kind

TOTAL = (
    r"(?i)\W*(?:(?:grand|overall|sub)[ -]?)?(?:totals?|totale|totaal|sum|summe|gesamt(?:summe|ergebnis)?)"
    r"(?: general| général)?\W*|\*+"
)
SUBTOTAL = r"(?i).+ (?:total|subtotal|ergebnis|summe)|(?:sub)?total:? .+"
RULE = r"-+|[-=_+|` ]{3,}\w{0,4}"
_FOOTER = re.compile(
    r"(?i)\W*(?:\d+ (?:rows?|records?|lines?)\b.*|end of .+|(?:page|exported|printed|generated|source)\b.+)"
)
_LAST_ROWS = 5  # this many rows at the end may be notes


def keep_data_rows(table: Table, kind: Kind) -> None:
    required = (need.split("|") for need in kind.required)
    keys = [name for names in required if names[0] in NAME_COLUMNS for name in names if name in table]
    as_header = table.count(lambda name: table.holding(name, table.headers[name].text))
    data = (content_cells(table) > 0) & (as_header < min(2, len(table.headers)))
    totals = data & _totals(table, keys, data)
    if totals.any():
        rows = table.cells.index[totals]
        table.notice(f"left out {'row' if len(rows) == 1 else 'rows'} {listed(rows)}, as totals or notes.")
    table.keep(data & ~totals)


def content_cells(table: Table) -> Ints:
    """For each row, how many cells are neither empty nor a rule."""
    return table.filled() - table.count(lambda name: table.matching(name, RULE))


def _totals(table: Table, keys: list[str], data: Bools) -> Bools:
    """A part may be called Total, so a total must also lack a name that data has, or stand last."""
    filled, named = table.filled(), table.filled(keys)
    total = table.count(lambda key: table.matching(key, TOTAL), keys) > 0
    subtotal = table.count(lambda key: table.matching(key, SUBTOTAL), keys) > 0
    totals: Bools = (total | subtotal) & (named < len(keys))
    for when in {"period", "date", "year"} & set(table.headers):
        totals |= table.matching(when, TOTAL) | table.matching(when, SUBTOTAL)
    if len(keys) == 1 and subtotal.any():
        names = table.distinct(keys[0])
        summed = names.str.replace(r"(?i) (?:sub)?total$", "", regex=True)
        totals |= table.rows_with(keys[0], (summed != names) & summed.isin(names))
    for place in np.flatnonzero(data)[::-1][:_LAST_ROWS]:
        set_apart = place > 0 and not filled[place - 1] and len(table.cells.columns) > len(keys) > 1
        is_note = filled[place] == 1 and (set_apart or _is_footer(table, place))
        is_total = total[place] and len(keys) == 1
        is_sum = not named[place] and _adds_up(table, place, data & ~totals)
        if not (totals[place] or is_note or is_total or is_sum):
            break
        totals[place] = True
    return totals


def _is_footer(table: Table, place: int) -> bool:
    return any(_FOOTER.fullmatch(text) for text in table.cells.iloc[place].dropna())


def _adds_up(table: Table, place: int, data: Bools) -> bool:
    """Whether the row holds the sum of a column above it. If not, it is data that has lost its name."""
    if UNCALCULATED in table.cells.iloc[place].dropna().tolist():
        return True
    quiet = table.quiet()
    for column in table.cells.iloc[place].dropna().index:
        values = numbers(quiet, column)
        if values[place] and np.isclose(np.nansum(values[:place][data[:place]]), values[place], rtol=1e-3):
            return True
    return False
