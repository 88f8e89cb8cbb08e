"""Grouped exports, which give what holds for a whole routing, bill or order only in its first row."""

import numpy as np

from cellplan.cellcore.plant.columns import ORDER_TABLES
from cellplan.reading.columns import Match
from cellplan.reading.headers import line_header
from cellplan.reading.table import Table, other_column

_OF_A_DOCUMENT = ("per", "revision", "status", "active", "cancelled", "site")
_OF_THE_GROUP = {
    "routings": ("part", "route", "period", *_OF_A_DOCUMENT),
    "bom": ("parent", "alternative", *_OF_A_DOCUMENT),
    **dict.fromkeys(ORDER_TABLES, ("part", "site")),
    "calendar": ("machine", "site"),
}


def group_column(table: Table) -> str | None:
    """The column that `input.fill_down` goes by."""
    return _OF_THE_GROUP[table.kind][0] if table.kind in _OF_THE_GROUP else None


def require_group(table: Table, column: str) -> None:
    """Two rows are enough to show, as one setting will mend them all."""
    advice = f"If it is the {column} of the row above, set input.fill_down = true in settings.toml."
    table.fault_rows(column, table.empty(column), f"it is empty. {advice}", most=2)


def fill_down(match: Match, table: Table) -> None:
    """Copy a group's values into its other rows. Headers that mark the lines' columns need no setting."""
    headers = {name: header.text for name, header in table.headers.items()}
    headers |= {other_column(place): text for place, text in enumerate(match.headers)}
    lines = [name for name in table.headers if name in table and line_header(headers[name])]
    if lines:
        columns = [name for name in table.cells.columns if not line_header(headers[name])]
        heads = table.filled(columns) > 0
    elif table.settings.fill_down and (key := group_column(table)) and key in table:
        heads = ~table.empty(key)
        others = (
            name
            for name in table.cells.columns
            if name not in table.headers and table.kind not in ORDER_TABLES
        )
        columns = [name for name in _OF_THE_GROUP[table.kind] if name in table]
        columns += [name for name in others if table.empty(name)[~heads].all()]
    else:
        return
    for column in columns:
        table.cells[column] = table.cells[column].groupby(np.cumsum(heads)).ffill()
    if lines:  # a bill's export may go on with the rows of its operations
        table.keep(table.filled(lines) > 0)
