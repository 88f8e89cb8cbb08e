"""What says whether a row counts: its status, and the days from and to which it is valid."""

import re

import numpy as np
import pandas as pd

from cellplan.cellcore.base.periods import dates_of
from cellplan.cellcore.plant.columns import ORDER_TABLES
from cellplan.reading.table import Table, categorical, renamed
from cellplan.reading.values.days import looks_like_date
from cellplan.reading.values.flags import is_marked, is_off
from cellplan.reading.values.moments import moments
from cellplan.reading.values.names import names
from cellplan.reading.values.numbers import NOTHING

STATUS_COLUMNS = ("status", "order_status", "active", "cancelled")
# What systems write for no date: zeros, nines, and a spreadsheet's number for the last day of 9999.
# Some write 1 or 2 January 1900, which comes from a workbook as a duration of whole days.
_NO_DATE = re.compile(
    rf"{NOTHING}|false|open|[0\W]+|[9\W]{{6,}}|2958465|.*(?:\b9999\b|\b0001\b|^9999\d{{4}}).*|"
    r"(?:12\D31|31\D(?:12|dec))\D99|(?:24|48):00:00"
)
_REAL_YEARS = range(1901, 2100)
_DOCUMENT_STATES = {"0": "draft", "1": "submitted", "2": "cancelled"}  # ERPNext's docstatus


def validity_labels(table: Table, column: str) -> pd.Series:
    """Each row's day, as in 2027-01-31, or its period's label; null where it has no bound."""
    values = names(table, column)
    texts = pd.Series(values.cat.categories, dtype="str")
    texts = texts.mask(np.array([_NO_DATE.fullmatch(text) for text in texts], bool))
    is_day = np.array([isinstance(text, str) and _is_day(text) for text in texts], bool)
    beside = [other for other in ("valid_from", "valid_to") if other != column and other in table]
    read = moments(table, column, texts.where(is_day, ""), beside)
    wrong = table.distinct(column).isin(texts[is_day & read.wrong])
    advice = "which is not a date like the others. Write it as 2027-01-31."
    table.fault_values(column, wrong, lambda text: f"found '{text}', {advice}")
    labels = [day.isoformat() if day and day.year in _REAL_YEARS else None for day in read.dates]
    return renamed(values, texts.mask(is_day, pd.Series(labels, dtype="str")))


def _is_day(text: str) -> bool:
    span = dates_of(text)
    return looks_like_date(text) or (span is not None and span[0] == span[1])


def statuses(table: Table, column: str = "status") -> pd.Series:
    """The column's words, or those that the flags `active` and `cancelled` amount to."""
    texts, codes = list[str](), np.full(len(table.cells), -1)
    if column in table:
        values = names(table, column)
        texts, codes = values.cat.categories.tolist(), values.cat.codes.to_numpy(np.int64)
        if table.headers[column].whole == "docstatus":
            texts = [_DOCUMENT_STATES.get(text, text) for text in texts]
    if "active" in table:
        word = "not default" if "default" in table.headers["active"].whole else "inactive"
        texts, codes = [*texts, word], np.where(is_off(table, "active"), len(texts), codes)
    if "cancelled" in table:
        word = "cancelled" if table.kind in ORDER_TABLES else "deleted"
        texts, codes = [*texts, word], np.where(is_marked(table, "cancelled"), len(texts), codes)
    return categorical(codes, texts, table.cells.index)
