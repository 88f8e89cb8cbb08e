"""Taking new tables into a stored plant."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cellplan.cellcore.base.errors import Fault
from cellplan.cellcore.plant.inputs import KEY_COLUMNS, Inputs, typed_table


def merge_inputs(stored: Inputs, new: Inputs, rows_only: bool = False) -> Inputs:
    """Return `stored`, under `new`'s settings, with what `new` names replaced.

    Demand replaces its periods (with `rows_only`, its parts in those periods), routings their parts, a
    bill its parents, a layout the whole layout, and the other tables their rows.
    Where new rows join stored ones, the new keep their numbers and the stored get negative ones: see `blame`.
    """
    tables, warnings = dict(stored.tables), dict(stored.warnings)
    keys = {
        "routings": ["part"],
        "demand": ["period", "part"] if rows_only else ["period"],
        "bom": ["parent"],
        "calendar": ["machine", "period"],
    }
    for name, rows in new.tables.items():
        old = stored.table(name)
        if name not in stored.sources:
            old = old.set_axis(-1 - np.arange(len(old)))
        if not len(old) or name == "layout":
            tables[name] = rows
        elif name in KEY_COLUMNS:
            tables[name] = typed_table(name, _update_rows(old, rows, KEY_COLUMNS[name]))
        else:
            tables[name] = pd.concat([old[~_named(old, rows, keys[name])], rows])
        if len(tables[name]) == len(rows):  # no row is left that the stored warnings were about
            warnings.pop(name, None)
    for name, added in new.warnings.items():
        warnings[name] = tuple(dict.fromkeys((*warnings.get(name, ()), *added)))
    sources, notices = {**stored.sources, **new.sources}, (*stored.notices, *new.notices)
    return Inputs(tables, new.settings, sources, notices, warnings)


def blame(fault: Fault) -> Fault:
    """Attribute a fault in a stored row to the stored plant, and not to the new file."""
    return replace(fault, file="the stored plant", row=None) if fault.row and fault.row < 0 else fault


def _named(old: pd.DataFrame, new: pd.DataFrame, key: list[str]) -> np.ndarray:
    return pd.MultiIndex.from_frame(old[key]).isin(pd.MultiIndex.from_frame(new[key].drop_duplicates()))


def _update_rows(old: pd.DataFrame, new: pd.DataFrame, key: str) -> pd.DataFrame:
    """A column that is empty throughout `new` keeps its stored values. Rows keep their places."""
    known = old.drop_duplicates(key).set_index(key).reindex(new[key])
    new = new.assign(**{str(c): known[c].array for c in known if new[c].isna().all()})
    untouched = old[~old[key].isin(new[key])]
    if not len(untouched):
        return new
    rows = pd.concat([untouched, new])
    place = pd.Index(pd.concat([old[key], new[key]]).unique()).get_indexer(pd.Index(rows[key]))
    return rows.iloc[np.argsort(place, kind="stable")]
