"""Converting text to values. An ambiguous text is a fault that names the setting which settles it."""

import numpy as np
import pandas as pd

from cellplan.cellcore.plant.inputs import FLAG, NUMBER
from cellplan.reading.table import Table
from cellplan.reading.values.names import names
from cellplan.reading.values.numbers import numbers
from cellplan.reading.values.times import times
from cellplan.reading.vocabulary import TIME_COLUMNS

_FLAGS = {
    **dict.fromkeys(
        ("true", "t", "yes", "y", "x", "1", "1.0", "1,0", "✓", "✔", "ja", "j", "wahr", "oui", "vrai"), 1
    ),
    **dict.fromkeys(("false", "f", "no", "n", "-", "0", "0.0", "0,0", "nein", "falsch", "non", "faux"), 0),
}


def converted(table: Table, kinds: dict[str, str]) -> pd.DataFrame:
    """Those of the columns in `kinds` that the table has. Names stay categorical; a wrong value is null."""
    columns = {}
    for column, kind in kinds.items():
        if column not in table:
            continue
        if kind == FLAG:
            columns[column] = flags(table, column)
        elif kind == NUMBER:
            values = times(table, column) if column in TIME_COLUMNS else numbers(table, column)
            columns[column] = pd.Series(values, table.cells.index)
        else:
            columns[column] = names(table, column)
    return pd.DataFrame(columns, table.cells.index)


def flags(table: Table, column: str) -> pd.Series:
    values = table.distinct(column).str.lower().map(_FLAGS | {column: 1}).to_numpy(float)
    table.fault_values(column, np.isnan(values), lambda text: f"found '{text}'; write yes or no.")
    return pd.Series(table.spread(column, values), table.cells.index).astype("boolean")
