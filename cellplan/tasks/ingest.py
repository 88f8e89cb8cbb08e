"""Taking a whole plant, or files that change one, into a store."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from cellplan.cellcore.base.errors import CellplanError, Fault, InputError, input_error, refuse
from cellplan.cellcore.base.text import figure, listed
from cellplan.cellcore.plant.building.checks import check_inputs
from cellplan.cellcore.plant.columns import ORDER_TABLES
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.merging import blame, merge_inputs, replaced_rows
from cellplan.cellcore.plant.settings import Overrides
from cellplan.cellcore.solve import prepare
from cellplan.reading import read_files, read_sources
from cellplan.reading.drawing import is_drawing
from cellplan.reading.drawing.choice import with_new_drawing
from cellplan.reading.queried import without_queried
from cellplan.reading.sources import QueryRun
from cellplan.storage.inbox import Inbox
from cellplan.storage.store import Store
from cellplan.tasks.backlog import missing_tables

FROM_SOURCES = "the sources"
LEAST_SHARE_OF_DEMAND = 0.5  # that a dropped file must leave in each period


@dataclass(frozen=True, eq=False)
class Delivery:
    """A whole plant, already checked, and where it came from."""

    inputs: Inputs
    source: str


@dataclass(frozen=True)
class Ingested:
    """`input_version` holds the data. It is not `changed` if the store had just that already."""

    input_version: int
    changed: bool
    missing: tuple[str, ...] = ()  # tables that must still come before anything can be planned
    notices: tuple[str, ...] = ()

    def __str__(self) -> str:
        if not self.changed:
            return f"Nothing changed: input version {self.input_version} holds the same data."
        waiting = f" A plan still needs the {listed(self.missing)}." if self.missing else ""
        return f"Stored input version {self.input_version}.{waiting}"


def log_line(ingested: Ingested) -> str:
    return " ".join([str(ingested), *ingested.notices])


def store_plant(store: Store, delivery: Delivery) -> Ingested:
    """Store a whole plant as the new input version, replacing every table."""
    with store.changing_inputs():
        return Ingested(*store.add_inputs(delivery.inputs, delivery.source))


def ingest_files(
    store: Store,
    files: Sequence[Path],
    rows_only: bool = False,
    overrides: Overrides = None,
    *,
    dropped: bool = False,
) -> Ingested:
    """Merge the files, in order, into one new version. A fault in any leaves the store as it was.

    Files that were `dropped` in the inbox may do less than those that the operator names. The sources are
    read when settings come that name them, or when nothing at all is named.
    """

    def merged(stored: Inputs) -> Inputs:
        inputs = _merged(stored, files, rows_only, overrides, dropped)
        _keep_queries_from_inbox(store, inputs)
        return inputs

    first = None
    if not store.exists:
        first = merged(Inputs({}))
        store.create()
    with store.changing_inputs():
        stored = store.inputs()
        inputs = first if first and not stored.tables else merged(stored)
        names = listed((file.name for file in files), most=20) if files or overrides else FROM_SOURCES
        return add_version(store, inputs, names)


def add_version(store: Store, inputs: Inputs, source: str) -> Ingested:
    """The caller holds `Store.changing_inputs`."""
    version, changed = store.add_inputs(inputs, source)
    return Ingested(version, changed, missing_tables(inputs), (*inputs.all_warnings(), *inputs.notices))


def _merged(
    stored: Inputs, files: Sequence[Path], rows_only: bool, overrides: Overrides, dropped: bool
) -> Inputs:
    inputs = replace(stored, settings=stored.settings.overridden(overrides), notices=())
    faults: list[Fault] = []
    losses: list[Fault] = []
    forecasts: list[Inputs] = []
    must_query = inputs.settings.sources != stored.settings.sources or not (files or overrides)
    # Settings say how to read the other files.
    for file in sorted(files, key=lambda file: file.suffix.lower() != ".toml"):
        try:
            new = _read(file, inputs, dropped, overrides)
        except InputError as error:
            faults += error.faults
        else:
            if dropped:
                losses += (fault for name in ORDER_TABLES for fault in _lost_demand(name, inputs, new, file))
            elif "settings" in new.sources:  # whose queries were run with it
                inputs, must_query = without_queried(inputs, new.settings), False
            inputs = merge_inputs(inputs, new, rows_only)
            if "demand" in new.tables:
                forecasts.append(replace(new, tables={"demand": new.tables["demand"]}))
    refuse(faults)
    if must_query:
        new = read_sources(QueryRun(inputs.settings), inputs)
        inputs = merge_inputs(without_queried(inputs, inputs.settings), new)
    inputs = with_new_drawing(inputs, stored, files, dropped)
    with faults_blamed():
        # A later file may replace the rows of a bad one, and its sender must still be told.
        for forecast in forecasts[:-1]:
            if not forecast.table("demand")["part"].isin(inputs.table("routings")["part"]).all():
                refuse(check_inputs(merge_inputs(inputs, replace(forecast, settings=inputs.settings), True)))
        check_plant(inputs)
    refuse(losses)  # last, as their advice is of no use for a file with faults
    return inputs


def check_plant(inputs: Inputs) -> None:
    if missing_tables(inputs):
        refuse(check_inputs(inputs))
    else:
        prepare(inputs)


@contextmanager
def faults_blamed() -> Iterator[None]:
    """Attribute the block's faults in stored rows to the stored plant."""
    try:
        yield
    except InputError as error:
        raise InputError(map(blame, error.faults)) from None


def _keep_queries_from_inbox(store: Store, inputs: Inputs) -> None:
    """Refuse queries that read the inbox, as whoever may drop a file would choose what they read."""
    sources = inputs.settings.sources
    if (
        sources.queries
        and sources.plant
        and Path(sources.plant).resolve().is_relative_to(store.inbox.resolve())
    ):
        raise input_error(
            "queries may not read the inbox. Move the settings to the plant's folder.", sources.plant
        )


def _lost_demand(name: str, stored: Inputs, new: Inputs, file: Path) -> list[Fault]:
    """A fault if the file would remove most of a period's demand, as a truncated file would."""
    old, rows = stored.table(name), new.table(name)
    replaced = old[replaced_rows(name, old, rows)]
    before, after = (_pieces_by_period(table) for table in (replaced, rows))
    periods = [
        f"period {period} (from {figure(before[period])} to {figure(after[period])})"
        for period in after.index.intersection(before.index)
        if after[period] < LEAST_SHARE_OF_DEMAND * before[period]
    ]
    message = (
        f"it would drop most of the {name} in {listed(periods)}, so it may be incomplete. If it is right, "
        "take it with `cellplan ingest FILE --store DIR`. Add --merge to change only the parts that it names."
    )
    return [Fault(message, str(file))] if periods else []


def _pieces_by_period(rows: pd.DataFrame) -> pd.Series:
    """The pieces in each period, averaged over the scenarios."""
    pieces = rows["quantity"]
    if "scenario" in rows:
        pieces = pieces.where(rows["scenario"].isna(), pieces / max(1, rows["scenario"].nunique()))
    return pieces.groupby(rows["period"]).sum()


def _read(file: Path, stored: Inputs, dropped: bool, overrides: Overrides = None) -> Inputs:
    if dropped and file.is_symlink():  # its sender would choose what the service reads
        raise input_error("it is a link. Drop the file itself.", file)
    if is_drawing(file):  # it is read last, as its machines are matched to those of the tables
        return Inputs({}, stored.settings)
    return read_files([file], stored.settings, stored, dropped=dropped, overrides=overrides)


def ingest_inbox(store: Store, inbox: Inbox, files: Sequence[Path]) -> list[Ingested]:
    """Files that came together make one version. If that fails, each is tried alone and may be rejected.

    A busy or full store raises, and the files stay taken for the next try.
    """

    def attempt(batch: Sequence[Path]) -> Ingested | str:
        try:
            ingested = ingest_files(store, batch, dropped=True)
        except InputError as error:
            return str(error).replace(f"{batch[0].parent}{os.sep}", "")
        except (CellplanError, OSError):
            raise
        except Exception as error:  # no file may stop the service
            return f"{batch[0].name}: cellplan failed on it with {error!r}."
        for file in batch:
            inbox.done(file, ingested.input_version)
        store.progress(f"{listed(file.name for file in batch)}: {log_line(ingested)}")
        return ingested

    if len(files) > 1 and isinstance(together := attempt(files), Ingested):
        return [together]
    stored = []
    # New demand may need the routings that came with it.
    for file in sorted(files, key=lambda file: len(files) > 1 and _holds_only_demand(store, file)):
        if isinstance(outcome := attempt([file]), Ingested):
            stored.append(outcome)
        else:
            store.progress(f"Rejected a file, and moved it to {inbox.reject(file, outcome)}. {outcome}")
    return stored


def _holds_only_demand(store: Store, file: Path) -> bool:
    stored = store.inputs()
    try:
        return list(_read(file, stored, dropped=True).tables) in (["demand"], ["history"])
    except Exception:  # ingesting it will report why
        return False
