"""What a routing's column 'Alternate' holds: a mark on a row, the name of a route, or a second machine."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Bools
from cellplan.reading.table import Table, categorical, renamed
from cellplan.reading.values.flags import flag_values, is_off

_MARKS_THE_MAIN_ROW = ("primary", "isprimary", "preferred")


def settle_alternates(table: Table, machines: Collection[str]) -> None:
    """Leave `alternate` as a flag, with a row for each machine. `machines` are the names known so far."""
    if "route" in table and "alternate" not in table and table.headers["route"].whole.startswith("alt"):
        _rename(table, "route", "alternate")
    if "alternate" in table:
        _settle_by_values(table, machines)
    if "alternate_machine" in table and "machine" in table:
        _one_row_a_machine(table)


def _settle_by_values(table: Table, machines: Collection[str]) -> None:
    texts, marks = table.distinct("alternate"), flag_values(table, "alternate")
    known = {
        name.casefold() for name in (*machines, *(table.distinct("machine") if "machine" in table else ()))
    }
    names_a_routing = "route" not in table or table.headers["route"].whole.startswith(("routing", "process"))
    if table.headers["alternate"].whole in _MARKS_THE_MAIN_ROW and not np.isnan(marks).any():
        table.cells["alternate"] = _yes_or_no(is_off(table, "alternate"), table.cells.index)
    elif set(texts.str.upper()) == {"P", "A"}:
        table.cells["alternate"] = renamed(
            table.cells["alternate"], texts.str.upper().map({"P": "no", "A": "yes"})
        )
    elif not np.isnan(marks).any():
        if names_a_routing and texts.str.isdigit().all() and _are_whole_routes(table, marks):
            _rename(table, "alternate", "route")
    elif not texts.str.isdigit().all() and texts.str.casefold().isin(known).any():
        _rename(table, "alternate", "alternate_machine")
    elif names_a_routing and not (texts.str.len()[~np.isnan(marks)] > 1).any():
        _rename(table, "alternate", "route")


def _are_whole_routes(table: Table, marks: np.ndarray) -> bool:
    """Whether 0 and 1 number routes. As a mark, 1 stands on some steps that a row with 0 has too."""
    marked = table.rows_with("alternate", marks == 1)
    if not marked.any() or "part" not in table:
        return False
    part = table.cells["part"]
    if "step" not in table:
        return not part[marked].isin(part[~marked]).all()
    steps = pd.MultiIndex.from_frame(table.cells[["part", "step"]])
    rivalled = part.isin(part[marked]).to_numpy() & ~marked
    return bool(not steps[marked].isin(steps[~marked]).all() or steps[rivalled].isin(steps[marked]).all())


def _one_row_a_machine(table: Table) -> None:
    """Repeat a row for each machine in its column of alternates, with the same times."""
    lists = [*(re.split("[,;]", text) for text in table.distinct("alternate_machine")), list[str]()]
    own = table.cells["machine"].astype(object).tolist()
    choices = [
        [main, *lists[code]]
        for main, code in zip(own, table.cells["alternate_machine"].cat.codes, strict=True)
    ]
    cells = table.cells.drop(columns="alternate_machine")
    cells = cells.iloc[np.repeat(np.arange(len(own)), list(map(len, choices)))]
    flat = [name.strip() if isinstance(name, str) else None for names in choices for name in names]
    cells["machine"] = categorical(np.arange(len(flat)), flat, cells.index).array
    is_added = np.array([place > 0 for names in choices for place in range(len(names))])
    marked = (
        table.rows_with("alternate", flag_values(table, "alternate") == 1) if "alternate" in table else False
    )
    is_added |= np.repeat(np.broadcast_to(marked, len(own)), list(map(len, choices)))
    cells["alternate"] = _yes_or_no(is_added, cells.index).array
    table.cells = cells
    table.headers.setdefault("alternate", table.headers["alternate_machine"])


def _yes_or_no(marks: Bools, index: pd.Index) -> pd.Series:
    return categorical(marks.astype(int), ["no", "yes"], index)


def _rename(table: Table, old: str, new: str) -> None:
    table.cells = table.cells.drop(columns=new, errors="ignore").rename(columns={old: new})
    table.headers[new] = table.headers.pop(old)
