"""Routings: a row a step, or a row a part with its machines in sequence."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Bools
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plant.columns import INPUT_COLUMNS
from cellplan.cellcore.plant.status import Status, status_of_routing
from cellplan.reading.alternates import settle_alternates
from cellplan.reading.bucketing import Bucketing
from cellplan.reading.formats.sheet import STORED_NUMBER
from cellplan.reading.table import Table, categorical, compact
from cellplan.reading.values import converted
from cellplan.reading.values.flags import flags
from cellplan.reading.values.validity import STATUS_COLUMNS, statuses

# The first that any sequence holds is the separator.
_SEPARATORS = (r"-+>|=>|[→>]", ";", ",", r"\|", r"\s[-–—]\s", r"[-–—]", "/", r"\s+")
_DASH = _SEPARATORS[5]
_STEP_TIMES = ("run_minutes", "setup_minutes")
_OF_A_VERSION = ("period", "route", "revision", "valid_from", "valid_to")


def routing_rows(table: Table, bucketing: Bucketing, machines: Collection[str]) -> pd.DataFrame:
    """`machines` are the names that the plant is known to have."""
    if "machine" in table and _holds_sequences(table, machines):
        table.notice("read as sequences of machines, as each part has one row.", "machine")
        table.cells = table.cells.rename(columns={"machine": "sequence"})
        table.headers["sequence"] = table.headers["machine"]
    settle_alternates(table, machines)
    outside = _clear_outside_steps(table)
    if table.across or "sequence" in table:
        _one_row_a_step(table, machines)
    elif "machine" in table and "part" in table:
        _check_machines_are_named(table, outside | _have_ended(table))
    rows = converted(
        table, {name: kind for name, kind in INPUT_COLUMNS["routings"].items() if name != "period"}
    )
    if "period" in table:
        rows["period"] = bucketing.periods_in(table, "period")
    if {"part", "step"} <= set(rows):
        _warn_of_repeated_steps(table, rows)
    return rows


def _clear_outside_steps(table: Table) -> Bools:
    """Return the subcontractors' rows, and empty their times, which are no load and may be in days."""
    if "outside" not in table:
        return np.zeros(len(table.cells), bool)
    outside = flags(table, "outside").fillna(False).to_numpy(bool)
    for column in (*_STEP_TIMES, "run_unit", "setup_unit", "time_unit"):
        if column in table:
            table.cells[column] = compact(table.cells[column].mask(outside))
    return outside


def _have_ended(table: Table) -> Bools:
    values = statuses(table.quiet())
    ended = [status_of_routing(text) is Status.ENDED for text in values.cat.categories]
    return np.array([*ended, False])[values.cat.codes]


def _check_machines_are_named(table: Table, need_none: Bools) -> None:
    """A part's only row may name no machine, if it says nothing else either."""
    empty = table.empty("machine") & ~need_none
    if empty.any():
        alone = ~table.cells["part"].duplicated(keep=False) & (table.filled() == 1)
        advice = "Name the machine, mark the step in a column 'outside', or delete the row."
        table.fault_rows("machine", empty & ~alone.to_numpy(), f"it is empty. {advice}")
        if len(idle := table.cells["part"][empty & alone].dropna()):
            table.notice(f"no machine is named for {listed(idle)}.")


def _holds_sequences(table: Table, machines: Collection[str]) -> bool:
    """Whether the machine column holds routes: one row a part, and texts with varying numbers of dashes."""
    if "part" not in table or "step" in table or table.cells["part"].duplicated().any():
        return False
    texts = table.distinct("machine")
    pieces = texts.str.count(r"->|[-→>,;]") + 1
    return (
        pieces.nunique() > 1
        and pieces.max() > 2
        and (pieces > 1).mean() > 0.6
        and not texts.isin(machines).any()
    )


def _one_row_a_step(table: Table, machines: Collection[str]) -> None:
    if table.across:
        steps = table.cells[list(table.across)].to_numpy(object)
        routes = [[name for name in row if isinstance(name, str)] for row in steps]
        table.headers["machine"] = table.headers[next(iter(table.across))]
    else:
        table.fault_rows("sequence", table.empty("sequence"), "it is empty; list the machines.")
        split = [*_split_sequences(table, machines), []]
        routes = [split[code] for code in table.cells["sequence"].cat.codes]
        table.headers["machine"] = table.headers["sequence"]
    lists: dict[str, Sequence[Sequence[str | None]]] = {"machine": routes}
    lists |= {column: _times_by_step(table, column, routes) for column in _STEP_TIMES if column in table}
    cells = table.cells.drop(columns=[*table.across, "sequence", "step"], errors="ignore")
    keys = [column for column in ("part", *_OF_A_VERSION, *STATUS_COLUMNS) if column in cells]
    cells = cells.drop(columns="alternate", errors="ignore")  # a second sequence is another route
    if "part" in cells and (number := cells.groupby(keys, dropna=False).cumcount() + 1).max() > 1:
        if "route" in cells:
            again = (number > 1).to_numpy()
            table.fault_rows("route", again, "the part has this route twice; rename or delete one.")
        else:
            table.notice("a part's several sequences were read as alternative routes.")
            cells["route"] = number.astype("str").astype("category")
    row = np.repeat(np.arange(len(routes)), [max(1, len(route)) for route in routes])
    cells = cells.iloc[row]
    for column in ("scrap", "yield"):  # that of the whole sequence is found at its end
        if column in cells:
            cells[column] = cells[column].where(np.diff(row, append=-1) != 0)
    for column, by_row in lists.items():
        flat = [text for texts in by_row for text in texts or [None]]
        cells[column] = categorical(np.arange(len(flat)), flat, cells.index).array
    table.cells, table.across = cells, {}


def _split_sequences(table: Table, machines: Collection[str]) -> list[list[str]]:
    texts = table.distinct("sequence").str.removeprefix(STORED_NUMBER).str.strip("()[]{}")
    advice = "Format the column as text, and type the sequence again."
    dates = texts.str.fullmatch(
        r"(?:19|20)\d\d-\d\d-\d\d.*|\d\d?[/.]\d\d?[/.](?:19|20)\d\d|\d\d?-[A-Z][a-z]{2}"
    )
    table.fault_values(
        "sequence", dates, lambda text: f"a spreadsheet has made the date {text} of this. {advice}"
    )
    if chosen := table.settings.sequence_separator:
        return [_pieces(text, re.escape(chosen)) for text in texts]
    known = {name.casefold() for name in machines}
    usable = texts[~dates]
    separator = next((s for s in _SEPARATORS if any(re.search(s, text) for text in usable)), _DASH)
    if separator == _DASH and known and all(set(text.casefold().split()) <= known for text in usable):
        separator = r"\s+"
    advice = "List the machines in a machines table, or name what separates them: input.sequence_separator."
    if separator == _DASH:
        routes = [_rejoined(_pieces(text, _DASH), known) for text in texts]
        cut = np.array([_may_be_cut_names(route, known) for route in routes], bool) & ~dates
        table.fault_once(
            "sequence", cut, lambda text: f"the dashes in '{text}' may belong to names. {advice}"
        )
    else:
        routes = [[text] if text.casefold() in known else _pieces(text, separator) for text in texts]
    table.fault_values(
        "sequence",
        _unsplit_routes(routes, known) & ~dates,
        lambda text: f"'{text}' may be one machine, several, or a spreadsheet's date. {advice}",
    )
    return routes


def _unsplit_routes(routes: list[list[str]], known: set[str]) -> Bools:
    """Routes of one machine, such as 7/8/11 or 40732 beside 7-8-11-12, that is named nowhere else."""
    seen = known | {name.casefold() for route in routes if len(route) > 1 for name in route}
    odd = r"\d+(?:[-/.,;>]\d+)+" + r"|\d{5}" * (bool(seen) and all(len(name) < 4 for name in seen))
    return np.array(
        [len(r) == 1 and r[0] not in seen and bool(re.fullmatch(odd, r[0])) for r in routes], bool
    )


def _pieces(text: str, separator: str) -> list[str]:
    return [name for piece in re.split(separator, text) if (name := piece.strip())]


def _rejoined(pieces: list[str], known: set[str]) -> list[str]:
    """CNC-1-SAW-2 is two machines if the plant has a CNC-1 and a SAW-2."""
    names = []
    while pieces:
        longest = min(len(pieces), 5)
        size = next((n for n in range(longest, 1, -1) if "-".join(pieces[:n]).casefold() in known), 1)
        names.append("-".join(pieces[:size]))
        pieces = pieces[size:]
    return names


def _may_be_cut_names(route: list[str], known: set[str]) -> bool:
    unknown = [name for name in route if name.casefold() not in known]
    return any(name.isalpha() for name in unknown) and any(name[0].isdigit() for name in unknown)


def _times_by_step(table: Table, column: str, routes: list[list[str]]) -> list[list[str | None]]:
    """Split the times of each row into one for each machine of its sequence."""
    texts = table.distinct(column)
    lists = [*(_pieces(text, r"->|[-–→>;|/]|,\s|\s+(?=\d)") for text in texts), []]
    times: list[list[str | None]] = []
    uneven = np.zeros(len(routes), bool)
    for row, (code, route) in enumerate(zip(table.cells[column].cat.codes, routes, strict=True)):
        given = lists[code]
        if len(given) == 1 and len(route) > 1:
            given = _pieces(given[0], ",")
        uneven[row] = bool(given and route) and len(given) != len(route)
        times.append([*given] if len(given) == len(route) else [None] * len(route))
    advice = f'Give a time for each step, as in 3-4.5-2, or leave the column out: [columns] {column} = "".'
    table.fault_rows(column, uneven, lambda text: f"'{text}' does not match the sequence. {advice}")
    return times


def _warn_of_repeated_steps(table: Table, rows: pd.DataFrame) -> None:
    """Two steps 10 may be two routings of a part, a choice of machines, or one row exported twice."""
    keys = [column for column in ("part", *_OF_A_VERSION, "status") if column in rows]
    main = rows[~rows["alternate"].fillna(False)] if "alternate" in rows else rows
    steps = main[[*keys, "step"]].dropna(subset=["part", "step"])
    if (again := steps.duplicated()).any():
        table.warn(
            f"step numbers repeat for {listed(steps['part'][again].unique())}; each such row was read as a "
            "further step of one route. If they are alternatives or revisions, add a column "
            "'route', 'alternate' or 'revision'."
        )
