"""Which file or sheet is which table: by its name, or else by its columns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import partial
from pathlib import Path

from cellplan.cellcore.base.errors import Fault, InputError
from cellplan.cellcore.base.periods import month_number
from cellplan.cellcore.base.text import listed, plain_words
from cellplan.cellcore.plant.settings import Settings
from cellplan.cellcore.tables.schema import PLAN_COLUMNS
from cellplan.reading.columns import ColumnFinder, Match
from cellplan.reading.drawing import is_drawing
from cellplan.reading.findings import Findings
from cellplan.reading.formats import is_hidden, open_sheets, table_files
from cellplan.reading.formats.sheet import Sheet, title_of
from cellplan.reading.headers import header_of
from cellplan.reading.settings_file import is_settings_sheet, settings_file_in
from cellplan.reading.vocabulary import (
    BOM,
    CALENDAR,
    DEMAND,
    HISTORY,
    LAYOUT,
    PERIODS,
    PLANT_KINDS,
    ROUTINGS,
    SCENARIOS,
    SHOP_LOG,
    Kind,
)

_QUALIFIERS = {
    *("list", "table", "data", "master", "export", "sheet", "current", "plant", "all", "our", "my"),
    *("v", "q", "w", "fy", "csv", "xlsx", "erp", "sap", "final", "new", "s"),
}
MOST_FILES_NAMED = 200
_SET_ASIDE_WORDS = {"old", "backup", "bak", "copy", "kopie", "previous", "archive", "unused"}


class Naming(IntEnum):
    """How surely a name says that a file is a table: 'demand', 'Forecast', 'forecast_march', 'old demand'."""

    OURS = 0
    SYNONYM = 1
    QUALIFIED = 2
    MENTIONED = 3
    NONE = 4


@dataclass
class Discovery:
    matches: dict[str, list[Match]] = field(default_factory=dict)  # by kind
    unreadable: set[str] = field(default_factory=set)  # kinds whose file could not be opened
    queried: set[str] = field(default_factory=set)  # kinds that a query gives, and so no file
    unread: list[str] = field(default_factory=list)  # the files and sheets that no notice has named

    def all_matches(self) -> list[Match]:
        return [match for of_kind in self.matches.values() for match in of_kind]


def unread_notices(found: Discovery) -> list[str]:
    titles = listed(map(title_of, found.unread), most=MOST_FILES_NAMED)
    verb = "were" if len(found.unread) > 1 else "was"
    return [f"{titles} {verb} not read, as no table of a plant was found there."] if titles else []


def naming(title: str, kind: Kind) -> Naming:
    words = plain_words(title).split()
    if "".join(words) in kind.title_keys:
        return Naming.OURS if words == [kind.name] else Naming.SYNONYM
    best = Naming.NONE
    for start, end in ((s, e) for s in range(len(words)) for e in range(s + 1, min(s + 3, len(words)) + 1)):
        if "".join(words[start:end]) in kind.title_keys:
            rest = words[:start] + words[end:]
            qualified = all(word.isdigit() or word in _QUALIFIERS or month_number(word) for word in rest)
            best = min(best, Naming.QUALIFIED if qualified else Naming.MENTIONED)
    return best


def open_path(path: Path, encoding: str | None, findings: Findings, found: Discovery) -> list[Sheet]:
    """The sheets of a file or folder. In a folder, an unreadable file is a fault only if named as a table."""
    if not path.is_dir():
        return open_sheets(path, encoding)
    sheets, failures, files = [], {}, table_files(path)
    others = (file for file in sorted(set(path.iterdir()) - set(files)) if not is_hidden(file))
    found.unread += [
        str(file)
        for file in others
        if file.is_file() and file != settings_file_in(path) and not is_drawing(file)
    ]
    for file in files:
        try:
            sheets += open_sheets(file, encoding)
        except InputError as error:
            failures[file] = error.faults
    for file, faults in failures.items():
        kind = min(PLANT_KINDS, key=lambda kind: naming(file.stem, kind))
        named = naming(file.stem, kind)
        if named <= Naming.QUALIFIED and not any(_naming(sheet, kind) <= named for sheet in sheets):
            findings.faults += faults
            found.unreadable.add(kind.name)
        else:
            findings.notices.append(f"{file.name} was not read: {faults[0].message}")
    return sheets


def find_tables(
    sheets: Sequence[Sheet], finder: ColumnFinder, findings: Findings, found: Discovery, chosen: bool
) -> None:
    """Of the sheets that could be one table, the best named are read.

    The user has `chosen` some files one by one; a folder or a workbook may hold anything.
    """
    found.unread += [sheet.source for sheet in sheets if _is_plan_table(sheet)]
    sheets = [sheet for sheet in sheets if not _is_plan_table(sheet)]
    finder.known_periods |= _listed_periods(sheets, finder)
    offers: dict[Kind, list[tuple[tuple[bool, bool, Naming], Match]]] = {}
    for sheet in sheets:
        if match := _best_match(sheet, finder):
            named = _naming(sheet, match.kind)
            # A sheet of notes in demand.xlsx is named like the demand, but lacks its columns.
            by_file_only = naming(sheet.titles[0], match.kind) > Naming.SYNONYM and len(sheet.titles) > 1
            doubtful = bool(match.missing) and (by_file_only or not _is_ours(match))
            offers.setdefault(match.kind, []).append(((doubtful, sheet.is_hidden, named), match))
        elif len(sheet.titles) == 1 or (not sheet.is_blank and not is_settings_sheet(sheet)):
            found.unread.append(sheet.source)
    for kind, ranked in offers.items():
        best = min(rank for rank, _ in ranked)
        essential = kind in (ROUTINGS, DEMAND, SHOP_LOG)
        for rank, match in ranked:
            title, (doubtful, _, named) = title_of(match.sheet.source), rank
            wanted = not _set_aside(match.sheet) and (
                essential or kind in (BOM, HISTORY) or named <= Naming.QUALIFIED
            )
            # With no bill or calendar the plan would still be made, on wrong loads.
            is_lost = kind in (BOM, CALENDAR) and rank == best and not _set_aside(match.sheet)
            tell = partial(findings.warn, kind.name) if is_lost else findings.notices.append
            if kind.name in found.queried:
                findings.notices.append(f"{title} was not read, as a query gives the {kind.name} table.")
            elif doubtful and (best < rank or not (essential or chosen or _is_ours(match))):
                tell(f"{title} was not read: it has no column '{match.missing[0]}'.")
            elif (chosen and not doubtful) or (
                rank == best and (wanted or chosen) and kind.name not in found.unreadable
            ):
                found.matches.setdefault(kind.name, []).append(match)
            elif rank == best:
                advice = f"If it is the plant's, call it '{kind.name}'."
                tell(f"{title} looks like a {kind.name} table, but was not read. {advice}")
            else:
                read = listed(title_of(other.sheet.source) for place, other in ranked if place == best)
                findings.notices.append(f"{title} was not read, as {read} gives the {kind.name} table.")


def absent_table(kind: Kind, place: Path | str, sheets: Iterable[Sheet]) -> Fault:
    titles = listed(title_of(sheet.source) for sheet in sheets)
    seen = f" (found: {titles})" if titles else ""
    advice = f"Add a file or sheet called '{kind.name}', with the columns {listed(kind.main_columns)}."
    return Fault(f"there is no {kind.name} table{seen}. {advice}", str(place))


def _is_ours(match: Match) -> bool:
    """Whether the sheet's name leaves no doubt. Holidays are a calendar too, and a change log a history."""
    named = _naming(match.sheet, match.kind) == Naming.OURS
    key = {CALENDAR: "machine", HISTORY: "part", SCENARIOS: "scenario"}.get(match.kind)
    return named and (key is None or key in match.columns)


def _naming(sheet: Sheet, kind: Kind) -> Naming:
    """A sheet's own name counts before its file's."""
    for title in sheet.titles:
        if any(naming(title, other) <= Naming.QUALIFIED for other in PLANT_KINDS):
            return naming(title, kind)
    return min(naming(title, kind) for title in sheet.titles)


def _best_match(sheet: Sheet, finder: ColumnFinder) -> Match | None:
    named = min(PLANT_KINDS, key=lambda kind: _naming(sheet, kind))
    certainty = _naming(sheet, named)
    by_name = finder.match(sheet, named)
    if named is SCENARIOS and not (as_demand := finder.match(sheet, DEMAND)).missing:
        return as_demand
    if certainty <= Naming.QUALIFIED and not by_name.missing and named not in (ROUTINGS, HISTORY):
        return by_name
    matches = [by_name if kind is named else finder.match(sheet, kind) for kind in PLANT_KINDS]
    log = matches[PLANT_KINDS.index(SHOP_LOG)]
    if not log.missing:
        return log
    if certainty == Naming.OURS or (certainty <= Naming.QUALIFIED and not by_name.missing):
        return by_name
    # A log that lacks a column must not pass for routings.
    if len(log.missing) == 1 and log.columns.keys() >= {"part", "machine"} and "start" not in log.missing:
        return log
    fitting = [match for match in matches if not match.missing and _is_distinctive(match)]
    if certainty <= Naming.QUALIFIED:
        fitting = [match for match in fitting if len(match.kind.required) > 1]
    best = max(
        fitting, key=lambda m: (len(m.kind.required), -_naming(sheet, m.kind), len(m.columns)), default=None
    )
    return best or (
        by_name if certainty <= Naming.QUALIFIED or (certainty < Naming.NONE and by_name.columns) else None
    )


def _is_distinctive(match: Match) -> bool:
    """Whether the columns identify the kind of table. A column of parts alone does not."""
    foreign = {"part", "machine"} & {word for text in match.unread for word in plain_words(text).split()}
    if match.kind is BOM:
        items = (match.columns[name].header for name in ("parent", "component") if name in match.columns)
        return any(
            len({name for name, _ in BOM.meanings.get(item.whole, ())}) == 1
            for item in items
            if item.whole != "no"
        )
    if match.kind is CALENDAR:
        return "machine" in match.columns and not any(
            "part" in dict(DEMAND.meanings.get(header_of(text).whole, ())) for text in match.unread
        )
    if len(match.kind.required) > 1:
        return True
    return not foreign and any(
        column.tier <= 1
        for name, column in match.columns.items()
        if name not in (*match.kind.required, "site")
    )


def _is_plan_table(sheet: Sheet) -> bool:
    header = {cell.strip() for row in sheet.head[:1] for cell in row}
    title = plain_words(sheet.titles[0]).replace(" ", "_")
    is_ours = any(naming(sheet.titles[0], kind) == Naming.OURS for kind in (LAYOUT, ROUTINGS, DEMAND))
    return not is_ours and ("run_id" in header or (title in PLAN_COLUMNS and "cell" in header))


def _set_aside(sheet: Sheet) -> bool:
    return not _SET_ASIDE_WORDS.isdisjoint(plain_words(sheet.titles[0]).split())


def _listed_periods(sheets: Sequence[Sheet], finder: ColumnFinder) -> set[str]:
    """The labels in the periods table. Each may head a column of wide demand, whatever its form."""
    matches = [finder.match(sheet, PERIODS) for sheet in sheets if _naming(sheet, PERIODS) <= Naming.SYNONYM]
    return {
        row[place].strip().casefold()
        for match in matches
        if not match.missing
        for row in match.sheet.head[match.header_row + 1 :]
        if (place := match.columns["period"].position) < len(row) and row[place].strip()
    }


def is_history(log: Sheet, settings: Settings) -> bool:
    """Whether a shop log's orders are past demand to forecast from, and not the demand to plan."""
    if SHOP_LOG.name in settings.sources.queries:
        return False
    return _naming(log, HISTORY) <= Naming.QUALIFIED or settings.forecast.periods is not None


def prefer_stated_tables(found: Discovery, findings: Findings, settings: Settings) -> None:
    logs = found.matches.get(SHOP_LOG.name, [])
    has_both = {ROUTINGS.name, DEMAND.name} <= {*found.matches, *found.unreadable}
    if logs and has_both and not any(is_history(log.sheet, settings) for log in logs):
        for log in found.matches.pop(SHOP_LOG.name):
            title = title_of(log.sheet.source)
            findings.notices.append(f"{title} looks like a shop log, but the plant has routings and demand.")
