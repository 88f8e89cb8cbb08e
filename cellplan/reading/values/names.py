"""Names stay as they were typed, unless a spreadsheet has plainly put something else in their place."""

import pandas as pd

from cellplan.cellcore.base.formulas import unguarded
from cellplan.reading.formats.sheet import STORED_NUMBER
from cellplan.reading.formats.workbook import UNCALCULATED
from cellplan.reading.table import Table, renamed

SPREADSHEET_ERROR = (
    r"#(?:N/A|NV|REF!|BEZUG!|VALUE!|WERT!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|FORMULA!|#{3,})"
)
_ROUNDED = r"\d[.,]\d+E\+\d\d"
_TOUCHED = rf"(?s)[{STORED_NUMBER}'#].*|{_ROUNDED}"


def names(table: Table, column: str) -> pd.Series:
    if not table.matching(column, _TOUCHED).any():
        return table.cells[column]
    texts = table.distinct(column).str.removeprefix(STORED_NUMBER)
    if table.separator:
        texts = unguarded(texts)
    errors = texts.str.fullmatch(SPREADSHEET_ERROR)
    table.fault_values(column, errors, spreadsheet_error)
    if len(rounded := texts[texts.str.fullmatch(_ROUNDED)]):
        table.notice(
            f"'{rounded.iloc[0]}' looks like a long number that a spreadsheet has rounded, so that "
            "different names may have become one. If so, export the column again as text.",
            column,
        )
    return renamed(table.cells[column], texts.mask(errors))


def spreadsheet_error(text: str) -> str:
    if text == UNCALCULATED:
        return "this formula has never been calculated. Open the workbook in a spreadsheet, and save it."
    return f"found the spreadsheet error {text}. Mend the formula, or write the value."
