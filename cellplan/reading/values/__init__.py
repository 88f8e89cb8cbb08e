"""Converting text to values. An ambiguous text is a fault that names the setting which settles it."""

import pandas as pd

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.plant.columns import FLAG, NUMBER
from cellplan.reading.table import Table
from cellplan.reading.values.flags import flags
from cellplan.reading.values.names import names
from cellplan.reading.values.numbers import numbers
from cellplan.reading.values.shares import efficiencies, scrap_shares
from cellplan.reading.values.times import lead_days, times
from cellplan.reading.values.validity import STATUS_COLUMNS, statuses, validity_labels
from cellplan.reading.vocabulary import ONLY_KEPT, TIME_COLUMNS

_SOURCES = {"scrap": ("scrap", "yield"), "status": STATUS_COLUMNS}


def converted(table: Table, kinds: dict[str, str]) -> pd.DataFrame:
    """Those of the columns in `kinds` that the table has. Names stay categorical; a wrong value is null."""
    columns = {}
    for column, kind in kinds.items():
        if not any(source in table for source in _SOURCES.get(column, [column])):
            continue
        if kind == FLAG:
            columns[column] = flags(table, column)
        elif kind == NUMBER:
            read = _where_readable if column in ONLY_KEPT else _numbers
            columns[column] = pd.Series(read(table, column), table.cells.index)
        elif column in ("valid_from", "valid_to"):
            columns[column] = validity_labels(table, column)
        else:
            columns[column] = (statuses if column == "status" else names)(table, column)
    return pd.DataFrame(columns, table.cells.index)


def _numbers(table: Table, column: str) -> Floats:
    if special := {"scrap": scrap_shares, "efficiency": efficiencies, "lead_days": lead_days}.get(column):
        return special(table)
    return times(table, column) if column in TIME_COLUMNS else numbers(table, column)


def _where_readable(table: Table, column: str) -> Floats:
    """No plan depends on the column, so an unreadable value is only a notice."""
    quiet = table.quiet()
    values = _numbers(quiet, column)
    if faults := quiet.findings.faults:
        table.notice(f"not all of it was read: {faults[0].message}", column)
    return values
