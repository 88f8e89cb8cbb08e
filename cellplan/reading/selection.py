"""Which rows are planned: those that the user's filters keep, of one site, and not cancelled."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from cellplan.cellcore.base.arrays import Bools
from cellplan.cellcore.base.errors import Fault, did_you_mean
from cellplan.cellcore.base.text import counted, figure, in_natural_order, listed
from cellplan.cellcore.plant.columns import ORDER_TABLES
from cellplan.cellcore.plant.remarks import Tally
from cellplan.cellcore.plant.settings.reading import InputSettings
from cellplan.cellcore.plant.status import Status, status_of_order
from cellplan.reading.columns import Match
from cellplan.reading.findings import Findings
from cellplan.reading.formats.sheet import STORED_NUMBER, title_of
from cellplan.reading.headers import header_of
from cellplan.reading.table import Table, other_column
from cellplan.reading.values.numbers import numbers
from cellplan.reading.values.validity import STATUS_COLUMNS, statuses
from cellplan.reading.vocabulary import MAYBE_SITES, TABLE_NAMES

Filter = tuple[str, str | None, str, list[str]]
"""`keep` or `drop`, the table or None for all, a header, and its values."""


def filtered_places(match: Match, settings: InputSettings) -> list[int]:
    """The positions of the columns that a filter looks at."""
    return [place for each in _filters(settings) if (place := _place_of(each, match)) is not None]


def apply_filters(match: Match, table: Table) -> None:
    for each in _filters(table.settings):
        if (place := _place_of(each, match)) is not None:
            verb, _, header, values = each
            column, wanted = other_column(place), set(map(_key, values))
            holds = table.spread(
                column, [_key(text) in wanted for text in table.distinct(column)], "" in wanted
            )
            out = holds.astype(bool) ^ (verb == "keep")
            table.notice(f"input.{verb} left out {counted(int(out.sum()), 'row')}, by '{header}'.")
            leave_out(table, out, f"input.{verb}, by '{header}'")


def idle_filters(settings: InputSettings, matches: Sequence[Match], is_whole: bool) -> Iterator[str]:
    """Yield a sentence for each filter that should have found its column among these tables, and did not."""
    for each in _filters(settings):
        verb, name, header, _ = each
        tables = [match for match in matches if name in (None, match.kind.name)]
        if name and name not in TABLE_NAMES:
            yield f"[input.{verb}.{name}] is not for any table.{did_you_mean(name, TABLE_NAMES)}"
        elif (is_whole or (name and tables)) and all(_place_of(each, match) is None for match in tables):
            near = did_you_mean(header, (text for match in tables for text in match.headers))
            yield f"input.{verb} names the column '{header}', which no {name or 'plant'} table has.{near}"


def choose_site(tables: Sequence[Table], chosen: str | None, findings: Findings) -> bool:
    """Keep the rows of the chosen site and those with none. Return whether the tables now have one site."""
    tables = _with_sites(tables, chosen)
    sites = {_key(text): text.removeprefix(STORED_NUMBER) for t in tables for text in t.distinct("site")}
    names = in_natural_order(sites.values())
    if chosen is None and len(sites) > 1:
        where = listed(title_of(table.source) for table in tables)
        advice = f'Choose one, as in input.site = "{names[0]}". To plan them as one, set [columns] site = "".'
        findings.faults.append(Fault(f"there are {len(names):,} sites: {listed(names, 20)}. {advice}", where))
        return False
    if chosen is not None and sites and _key(chosen) not in sites:
        message = f"input.site is '{chosen}', but the sites here are {listed(names, 20)}."
        findings.faults.append(Fault(message, tables[0].source))
        return False
    if chosen is not None:
        for table in tables:
            elsewhere = table.rows_with(
                "site", [_key(text) != _key(chosen) for text in table.distinct("site")]
            )
            if elsewhere.any():
                table.notice(f"left out {counted(int(elsewhere.sum()), 'row')} of other sites (input.site).")
            leave_out(table, elsewhere, "another site")
    return True


def _with_sites(tables: Sequence[Table], chosen: str | None) -> list[Table]:
    named = [table for table in tables if "site" in table and len(table.distinct("site"))]
    keys = {table: set(map(_key, table.distinct("site"))) for table in named}
    ordered, made = (
        {key for t in named if t.kind in kinds for key in keys[t]} for kinds in (ORDER_TABLES, ["routings"])
    )
    known = ordered & made | {_key(chosen or "")}
    for table in list(named):
        if table.headers["site"].whole.startswith(MAYBE_SITES) and not keys[table] & known:
            table.notice("its rows were all read as those of one site.", "site")
            named.remove(table)
    return named


def take_cancelled(table: Table) -> Table | None:
    """Take the cancelled lines out of the demand, and return them if there are any."""
    if not any(column in table for column in STATUS_COLUMNS):
        return None
    cancelled = np.zeros(len(table.cells), bool)
    read = [statuses(table, column) for column in ("status", "order_status") if column in table]
    for values in read or [statuses(table)]:
        texts, codes = values.cat.categories.tolist(), values.cat.codes.to_numpy()
        meanings = [status_of_order(text) for text in texts]
        cancelled |= np.array([*(meaning is Status.ENDED for meaning in meanings), False])[codes]
        unknown = [
            f"'{text}'" for text, meaning in zip(texts, meanings, strict=True) if meaning is Status.UNKNOWN
        ]
        if unknown and (len(texts) > 1 or (codes < 0).any()):
            table.warn(
                f"the lines marked {listed(unknown)} count. Leave out any that should not with input.drop."
            )
    if not cancelled.any():
        return None
    taken = table.quiet()
    taken.keep(cancelled)
    pieces = figure(leave_out(table, cancelled, "cancelled") or 0)
    table.notice(f"left out {counted(int(cancelled.sum()), 'cancelled line')}, of {pieces} pieces.")
    return taken


def leave_out(table: Table, rows: Bools, why: str) -> float | None:
    """Drop the rows, and count them in the reconciliation. Return their pieces, if they are demand."""
    if not rows.any():
        return None
    pieces = None
    if table.kind in ORDER_TABLES:
        quiet = table.quiet()
        columns = [column for column in table.across or ["quantity"] if column in table]
        pieces = float(sum(np.nansum(numbers(quiet, column)[rows]) for column in columns))
    table.tallies.append(Tally(table.kind, why, -int(rows.sum()), pieces and -pieces))
    table.keep(~rows)
    return pieces


def _filters(settings: InputSettings) -> Iterator[Filter]:
    for verb, entries in (("keep", settings.keep), ("drop", settings.drop)):
        for key, entry in entries.items():
            name, by_header = (key, entry) if isinstance(entry, Mapping) else (None, {key: entry})
            for header, values in by_header.items():
                yield (
                    verb,
                    name,
                    header,
                    list(map(str, values if isinstance(values, list) else [values])),
                )


def _place_of(each: Filter, match: Match) -> int | None:
    """A filter names a column by the file's header, or by ours."""
    _, name, header, _ = each
    if name not in (None, match.kind.name):
        return None
    key = header_of(header).whole
    places = (place for place, text in enumerate(match.headers) if text and header_of(text).whole == key)
    return next(places, match.columns[header].position if header in match.columns else None)


def _key(text: str) -> str:
    """Equal for values that differ in case, spacing, or a spreadsheet's treatment of a number."""
    plain = " ".join(text.removeprefix(STORED_NUMBER).casefold().split())
    whole = re.sub(r"(?<=\d)[., ](?=\d{3}$)", "", plain.removesuffix(".0"))
    return whole.lstrip("0") or "0" if whole.isdecimal() else plain
