"""One reading of a plant: from the tables that were found to `Inputs`, or to all their faults."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from cellplan.cellcore.base.errors import Fault, refuse
from cellplan.cellcore.base.periods import in_time_order
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plant.building.checks import check_inputs
from cellplan.cellcore.plant.columns import INPUT_COLUMNS, ORDER_TABLES, REQUIRED_COLUMNS, TEXT
from cellplan.cellcore.plant.inputs import Inputs, typed_table
from cellplan.cellcore.plant.remarks import READ, Remarks, Tally
from cellplan.cellcore.plant.settings import Settings
from cellplan.reading import limits
from cellplan.reading.bom import bom_lines
from cellplan.reading.bucketing import Bucketing, check_hours_fit
from cellplan.reading.calendar import calendar_rows
from cellplan.reading.columns import ColumnFinder, Match
from cellplan.reading.demand import demand_lines, summed
from cellplan.reading.discovery import is_history
from cellplan.reading.drawing.choice import with_named_drawing
from cellplan.reading.findings import Findings
from cellplan.reading.formats.sheet import title_of
from cellplan.reading.grouped import group_column, require_group
from cellplan.reading.loading import describe_columns, load_table
from cellplan.reading.matrix import MatrixFile
from cellplan.reading.periods import periods_in_column_order
from cellplan.reading.routings import routing_rows
from cellplan.reading.selection import choose_site, idle_filters, take_cancelled
from cellplan.reading.settings_file import ReadSettings
from cellplan.reading.shop_log import derive_tables
from cellplan.reading.spelling import Spelling
from cellplan.reading.table import Table
from cellplan.reading.values import converted

# Master tables come first, as they decide how names are spelt and what periods dates fall into.
_ORDER = (
    "periods",
    "machines",
    "parts",
    "routings",
    "bom",
    "scenarios",
    *ORDER_TABLES,
    "log",
    "layout",
    "calendar",
)
_NAMES_NEEDED = {**dict.fromkeys(("routings", *ORDER_TABLES), ("part",)), "log": ("order", "part", "machine")}
_KEYS = {
    "routings": ["part"],
    "demand": ["part", "period", "scenario"],
    "history": ["part", "period"],
    "calendar": ["machine", "period"],
}
_NEED_ALL_COLUMNS = ("log", "bom", "calendar")  # these are skipped if a column is missing


class PlantReader:
    def __init__(
        self, read: ReadSettings, stored: Inputs | None = None, findings: Findings | None = None
    ) -> None:
        self.read, self.settings = read, read.settings
        self.findings = findings or Findings()
        self.finder = ColumnFinder(read.settings.columns, read.source)
        self._spelling, self._stored = Spelling(stored), stored or Inputs({})
        self._stored_periods = self._spelling.known("period")
        self._horizon = Bucketing(in_time_order(self._stored_periods))
        self._past = Bucketing()
        self.finder.known_periods |= {label.casefold() for label in self._stored_periods}
        self._frames: dict[str, list[tuple[str, pd.DataFrame]]] = {}
        self._headers: dict[tuple[str | None, str | None], str] = {}
        self._matches: list[Match] = []
        self._cancelled: dict[str, pd.DataFrame] = {}  # by source
        self._tallies: list[Tally] = []
        self.folder: Path | None = None  # where the plant's drawing is sought

    def add_tables(self, matches: Iterable[Match]) -> None:
        tables: list[tuple[Match, Table]] = []
        for match in sorted(matches, key=lambda match: _ORDER.index(match.kind.name)):
            with self.findings.collecting():
                tables.append((match, load_table(match, self.settings.input, self.findings)))
        self._matches += [match for match, _ in tables]
        if not choose_site([table for _, table in tables], self.settings.input.site, self.findings):
            refuse([*self.read.faults, *self.finder.faults, *self.findings.faults])  # the rest would mislead
        for match, table in tables:
            describe_columns(match, table)
            table.peers = [other for _, other in tables]
            with self.findings.collecting():
                self._convert(match, table)
            self._headers |= {(table.source, name): header.text for name, header in table.headers.items()}
        for _, table in tables:
            check_hours_fit(table, self._spelling.known("period"))

    def add_matrix(self, matrix: MatrixFile, names: Sequence[str]) -> None:
        for name, frame in matrix.tables().items():
            if name in names:
                self._add(name, matrix.source, frame)

    def whole_plant(self) -> Inputs:
        self._check_filters(is_whole=True)
        inputs = self._inputs()
        if not (self.read.faults or self.findings.faults):
            inputs = with_named_drawing(inputs, self.folder)
        return self._unless_faulty(inputs, check_inputs(inputs))

    def some_tables(self) -> Inputs:
        """Each table is checked alone, as the rest of the plant is elsewhere."""
        self._check_filters(is_whole=False)
        inputs = self._inputs()
        alone = (Inputs({name: table}, sources=inputs.sources) for name, table in inputs.tables.items())
        return self._unless_faulty(inputs, [fault for part in alone for fault in check_inputs(part)])

    def _check_filters(self, is_whole: bool) -> None:
        idle = idle_filters(self.settings.input, self._matches, is_whole)
        self.findings.faults += [Fault(message, self.read.source) for message in idle]

    def _convert(self, match: Match, table: Table) -> None:
        is_whole = not match.missing and not match.ambiguous
        cancelled = take_cancelled(table) if table.kind in ORDER_TABLES and is_whole else None
        lines = len(table.cells) - sum(tally.lines or 0 for tally in table.tallies)
        if cancelled is not None:
            self._clear_stored_periods(cancelled)
        if is_whole and not len(table.cells):
            if len(zeros := self._cancelled.pop(table.source, ())):
                self._add(table.kind, table.source, pd.DataFrame(zeros))
            elif table.kind in ("bom", "calendar"):
                table.warn("it has a header, but no rows that count.")
            elif table.kind in _NAMES_NEEDED:
                why = listed(tally.what for tally in table.tallies)
                table.fault(
                    None,
                    None,
                    f"all its rows were left out: {why}." if why else "it has a header, but no rows.",
                )
            return
        if table.kind in _NEED_ALL_COLUMNS and not is_whole:
            return
        if table.kind != "routings":  # whose machines may still be sequences
            _within_limits(table.cells, table.source, ("machine", "part"))
        _require_names(table)
        if table.kind == "log":
            self._convert_log(table, "history" if is_history(match.sheet, self.settings) else "demand")
            self._tallies += [Tally("log", READ, lines), *table.tallies]
            return
        frame, pieces = self._rows(table), None
        # Routings or demand that lack a column would only cause false faults in each other.
        if table.kind not in _KEYS or all(column in frame for column in REQUIRED_COLUMNS[table.kind]):
            self._add(table.kind, table.source, frame)
            if table.kind in ORDER_TABLES:
                pieces = float(frame["quantity"].sum()) - sum(tally.pieces or 0 for tally in table.tallies)
        self._tallies += [Tally(table.kind, READ, lines, pieces), *table.tallies]

    def _rows(self, table: Table) -> pd.DataFrame:
        if table.kind == "routings":
            return routing_rows(table, self._horizon, self._spelling.known("machine"))
        if table.kind == "bom":
            return bom_lines(table)
        if table.kind == "calendar":
            return calendar_rows(table, self._horizon)
        if table.kind in ORDER_TABLES:
            bucketing = self._bucketing(table.kind)
            frame = demand_lines(table, bucketing)
            if (periods := periods_in_column_order(table)) and not bucketing.known:
                self._add("periods", table.source, pd.DataFrame({"period": pd.Categorical(periods)}))
            return frame
        frame = converted(table, INPUT_COLUMNS[table.kind])
        if "period" in table:
            frame["period"] = self._horizon.periods_in(table, "period")
            self._horizon.known += frame["period"].cat.categories.tolist()
            self._horizon.spanned.clear()
        return frame

    def _bucketing(self, name: str) -> Bucketing:
        """The history has its own span of periods, in the bucket of the tables read before it."""
        if name == "history":
            self._past.known = in_time_order(self._spelling.known("period"))
        return self._past if name == "history" else self._horizon

    def _periods_in_store(self, name: str) -> set[str]:
        """Actual demand is for the periods of the forecast, so history only counts its own."""
        past = set(self._stored.table("history")["period"].unique())
        planned = set(self._stored.table("demand")["period"].unique())
        return past if name == "history" else set(self._stored_periods) - past | planned

    def _clear_stored_periods(self, cancelled: Table) -> None:
        """In a stored period, a cancelled line is a demand of 0, so that it replaces what was ordered."""
        if self._stored_periods:
            lines = demand_lines(cancelled, Bucketing(list(self._horizon.known))).dropna(
                subset=["part", "period"]
            )
            lines = self._spelling.respelt(lines.assign(quantity=0.0))
            self._cancelled[cancelled.source] = lines[
                lines["period"].isin(self._periods_in_store(cancelled.kind))
            ]

    def _convert_log(self, table: Table, orders: str) -> None:
        """`orders` names the table that the log's orders become."""
        names = self._spelling.respelt(converted(table, dict.fromkeys(_NAMES_NEEDED["log"], TEXT)))
        tables, variability = derive_tables(table, names, self._bucketing(orders))
        flow = self.settings.flow
        if unset := {
            f"flow.{key}": value for key, value in variability.items() if getattr(flow, key) is None
        }:
            self.settings = self.settings.overridden(unset)
            table.notice(f"it gives {listed(f'{key} = {value:g}' for key, value in unset.items())}.")
        for derived, frame in tables.items():
            name = orders if derived == "demand" else derived
            stated = [peer for peer in table.peers if peer.kind == name]
            if stated:
                table.notice(f"its {name} gave way to {title_of(stated[0].source)}.")
            elif name == "routings" and orders == "history":
                self._add_unknown_routings(table, frame)
            else:
                self._add(name, table.source, frame)
                if name == orders:
                    self._tallies.append(
                        Tally(name, "orders in the log", len(frame), frame["quantity"].sum())
                    )

    def _add_unknown_routings(self, log: Table, routings: pd.DataFrame) -> None:
        """What happened in the past does not replace a stored routing."""
        if len(new := routings[~routings["part"].isin(self._stored.table("routings")["part"])]):
            self._add("routings", log.source, new)

    def _add(self, name: str, source: str, frame: pd.DataFrame) -> None:
        _within_limits(frame, source, ("machine",) if name == "calendar" else ("machine", "part", "period"))
        self._frames.setdefault(name, []).append((source, self._spelling.respelt(frame, name)))

    def _inputs(self) -> Inputs:
        tables, sources = {}, {"settings": self.read.source} if self.read.source else {}
        size = len(self._spelling.known("part")) * len(self._spelling.known("period"))
        limits.within_limit(size, limits.PART_PERIODS, "parts × periods", "the plant", "Use longer periods.")
        for name, frames in self._frames.items():
            if name in ORDER_TABLES:
                frames = self._summed(name, frames)
            typed = [(source, typed_table(name, frame)) for source, frame in frames]
            if len(typed) == 1:
                sources[name], tables[name] = typed[0]
            elif (joined := self._joined(name, typed)) is not None:
                tables[name] = joined
        settings = _with_machines_respelt(self.settings, self._spelling)
        notices = [*self.findings.notices, *self._spelling.notices()]
        ordered = {name: tables[name] for name in INPUT_COLUMNS if name in tables}
        warnings = {name: tuple(dict.fromkeys(texts)) for name, texts in self.findings.warnings.items()}
        return Inputs(
            ordered, settings, sources, tuple(dict.fromkeys(notices)), warnings, tuple(self._tallies)
        )

    def _summed(self, name: str, frames: list[tuple[str, pd.DataFrame]]) -> list[tuple[str, pd.DataFrame]]:
        """Sum the demand. A period with no dates in it is added as empty, unless the store has it already."""
        frames = [(source, _with_lines(frame, self._cancelled.get(source))) for source, frame in frames]
        remarks = Remarks(self.findings.notices, tallies=self._tallies)
        named = {label for _, frame in frames for label in frame["period"].cat.categories}
        spanned = (self._spelling.of("period", label) for label in self._bucketing(name).spanned)
        named |= self._periods_in_store(name)
        empty = [label for label in spanned if label not in named]
        return [
            (source, summed(name, frame, empty if place == 0 else [], remarks))
            for place, (source, frame) in enumerate(frames)
        ]

    def _joined(self, name: str, frames: list[tuple[str, pd.DataFrame]]) -> pd.DataFrame | None:
        """Join several files into one table. An overlap is a fault, as they may be two versions of it."""
        key = _KEYS.get(name, list(REQUIRED_COLUMNS[name][:1]))
        keys = pd.concat(
            [frame[key].fillna({"scenario": ""}).dropna().drop_duplicates() for _, frame in frames]
        )
        if keys.duplicated().any():
            both = " in ".join(filter(None, keys[keys.duplicated()].iloc[0]))
            files = listed(source for source, _ in frames)
            self.findings.faults.append(Fault(f"{files} each give the {name} of {both}. Keep one of them."))
            return None
        files = listed(title_of(source) for source, _ in frames)
        self.findings.notices.append(f"{files} were joined into one {name} table.")
        return pd.concat([frame for _, frame in frames])

    def _unless_faulty(self, inputs: Inputs, checked: list[Fault]) -> Inputs:
        named = [replace(f, column=self._headers.get((f.file, f.column), f.column)) for f in checked]
        found = [fault for fault in (*self.findings.faults, *named) if not self.read.may_settle(fault)]
        files = {fault.file: place for place, fault in reversed(list(enumerate(found)))}
        found.sort(key=lambda fault: files[fault.file])
        refuse([*self.read.faults, *(self.finder.faults or found)])
        return inputs


def _with_lines(demand: pd.DataFrame, more: pd.DataFrame | None) -> pd.DataFrame:
    if more is None or not len(more):
        return demand
    return pd.concat([demand, more]).astype({name: "category" for name in demand if name != "quantity"})


def _within_limits(frame: pd.DataFrame, source: str, columns: Iterable[str]) -> None:
    most = {"machine": limits.MACHINES, "part": limits.PARTS, "period": limits.PERIODS}
    for column in (column for column in columns if column in frame):
        limits.within_limit(len(frame[column].cat.categories), most[column], f"{column}s", source)


def _require_names(table: Table) -> None:
    if table.kind in ("bom", "calendar"):  # which of their cells may be empty depends on their form
        return
    for column in _NAMES_NEEDED.get(table.kind) or REQUIRED_COLUMNS[table.kind]:
        if column in table:
            if column == group_column(table):
                require_group(table, column)
            else:
                table.require(column)


def _with_machines_respelt(settings: Settings, spelling: Spelling) -> Settings:
    rules = {"cells.together": settings.cells.together, "cells.apart": settings.cells.apart}
    respelt = {
        key: [[spelling.of("machine", name.strip()) for name in group] for group in groups]
        for key, groups in rules.items()
        if groups
    }
    return settings.overridden(respelt) if respelt else settings
