"""Taking new tables into a stored plant."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cellplan.cellcore.base.errors import Fault
from cellplan.cellcore.plant.columns import KEY_COLUMNS
from cellplan.cellcore.plant.inputs import Inputs, typed_table


def merge_inputs(stored: Inputs, new: Inputs, rows_only: bool = False) -> Inputs:
    """Return `stored`, under `new`'s settings, with what `new` names replaced.

    Demand and history replace their periods (with `rows_only`, their parts in those periods), routings their
    parts, a bill its parents, a layout or a scenarios table the whole table, and the others their rows.
    Where new rows join stored ones, the new keep their numbers and the stored get negative ones: see `blame`.
    """
    tables, warnings = dict(stored.tables), dict(stored.warnings)
    for name, rows in new.tables.items():
        old = stored.table(name)
        if name not in stored.sources:
            old = old.set_axis(-1 - np.arange(len(old)))
        if not len(old) or name in ("layout", "scenarios"):
            tables[name] = rows
        elif name in KEY_COLUMNS:
            tables[name] = typed_table(name, _update_rows(old, rows, KEY_COLUMNS[name]))
        else:
            tables[name] = pd.concat([old[~replaced_rows(name, old, rows, rows_only)], rows])
        if len(tables[name]) == len(rows):  # no row is left that the stored warnings were about
            warnings.pop(name, None)
    for name, added in new.warnings.items():
        warnings[name] = tuple(dict.fromkeys((*warnings.get(name, ()), *added)))
    sources, notices = {**stored.sources, **new.sources}, (*stored.notices, *new.notices)
    return Inputs(
        tables, new.settings, sources, notices, warnings, has_accepted_plan=stored.has_accepted_plan
    )


def blame(fault: Fault) -> Fault:
    """Attribute a fault in a stored row to the stored plant, and not to the new file."""
    return replace(fault, file="the stored plant", row=None) if fault.row and fault.row < 0 else fault


def replaced_rows(name: str, old: pd.DataFrame, new: pd.DataFrame, rows_only: bool = False) -> np.ndarray:
    """Which stored rows give way. Demand that is all of stored scenarios leaves the other rows alone."""
    keys = {"routings": ["part"], "bom": ["parent"], "calendar": ["machine", "period"]}
    key = keys.get(name, ["period", "part"] if rows_only else ["period"])
    if name == "demand" and (rows_only or new["scenario"].isin(old["scenario"].dropna().unique()).all()):
        key = [*key, "scenario"]
        old, new = (rows.fillna({"scenario": ""}) for rows in (old, new))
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
