"""Yes and no, and the words that ERP systems put in their place."""

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Bools, Floats
from cellplan.cellcore.base.text import listed, plain_words
from cellplan.reading.table import Table

FLAGS = {
    **dict.fromkeys(
        ("true", "t", "yes", "y", "x", "1", "1.0", "1,0", "✓", "✔", "ja", "j", "wahr", "oui", "vrai"), 1
    ),
    **dict.fromkeys(("false", "f", "no", "n", "-", "0", "0.0", "0,0", "nein", "falsch", "non", "faux"), 0),
}
_WORDS = {
    "alternate": (
        "alt, alternative, secondary, backup, optional, ausweich",
        "primary, prim, main, preferred, standard, default",
    ),
    # PP02 is SAP's standard control key for external processing.
    "outside": (
        "external, ext, subcontract, subcontracted, subcontracting, subcontractor, subcon, sub, osp, "
        "outsourced, outsideprocessing, fremd, extern, pp02",
        "inside, internal, int, inhouse, own, make, eigen, intern, pp01, pp03",
    ),
}
_NAMES_THE_SUBCONTRACTOR = ("subcontractor", "lifnr")
_IS_A_KEY = ("steus", "controlkey", "operationtype", "optype")


def flag_values(table: Table, column: str) -> Floats:
    """For each distinct text 1, 0 or NaN."""
    yes, no = _WORDS.get(column, ("", ""))
    words = {**dict.fromkeys(yes.split(", "), 1), **dict.fromkeys(no.split(", "), 0), column: 1}
    texts = table.distinct(column).str.lower().tolist()
    spelt = (FLAGS.get(text, words.get(plain_words(text).replace(" ", "") or text)) for text in texts)
    return np.array(list(spelt), float)


def flags(table: Table, column: str) -> pd.Series:
    values, header = flag_values(table, column), table.headers[column].whole
    if column == "outside" and header.startswith(_NAMES_THE_SUBCONTRACTOR):
        values = np.nan_to_num(values, nan=1)
    elif column == "outside" and header in _IS_A_KEY and (unknown := np.isnan(values)).any():
        table.notice(f"took {listed(table.distinct(column)[unknown])} for work in the shop.", column)
        values = np.nan_to_num(values)
    _require_flags(table, column, values)
    return pd.Series(table.spread(column, values), table.cells.index).astype("boolean")


def is_marked(table: Table, column: str) -> Bools:
    """The rows that hold anything but a no, as in a column of reasons for rejection."""
    return table.rows_with(column, flag_values(table, column) != 0)


def is_off(table: Table, column: str) -> Bools:
    """The rows that say no. Where only yes is ever written, as with ticks, an empty cell is a no."""
    values = flag_values(table, column)
    _require_flags(table, column, values)
    return np.asarray(table.spread(column, values, 0 if len(values) and values.all() else 1) == 0)


def _require_flags(table: Table, column: str, values: Floats) -> None:
    table.fault_values(column, np.isnan(values), lambda text: f"found '{text}'; write yes or no.")
