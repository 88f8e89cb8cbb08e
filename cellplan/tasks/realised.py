"""The accepted plan's promise against the history that has arrived since. It follows from the store alone."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from cellplan.cellcore.advice.realised import promised_and_realised
from cellplan.cellcore.plan.from_tables import read_placement
from cellplan.cellcore.plan.given import GivenPlan
from cellplan.cellcore.plan.todays_layout import todays_placement
from cellplan.cellcore.tables.schema import REALISED, Tables, plan_table, promise_columns
from cellplan.cellreport.certainty import promise_kept
from cellplan.cellreport.facts import rows_of
from cellplan.storage.durable import replace_file
from cellplan.storage.plan_folder import read_table
from cellplan.storage.store import Store
from cellplan.tasks.run_spec import has_lost_baseline, spec_to_repeat


@dataclass(frozen=True)
class OutOfRange:
    """The figures are of the saving so far or, for a plan that has promised none yet, of the cost."""

    run_id: str
    input_version: int
    period: str
    judged_by: str
    promised: float
    low: float
    high: float
    realised: float
    message: str


def realised_so_far(store: Store) -> pd.DataFrame:
    """A row for each period of the accepted plan that has history. It is cached, as each is routed anew."""
    with store.one_reading():
        run_id, version = store.accepted_run(), store.newest_version()
        has_history = run_id is not None and "history" in store.table_names(version)
    if run_id is None or not has_history or not store.plan_folder(run_id).is_dir():
        return plan_table(REALISED)
    if has_lost_baseline(store, run_id):
        return plan_table(REALISED)
    cached = store.work / REALISED / f"{run_id}-{version}.parquet"
    with suppress(OSError, ValueError, KeyError):
        return plan_table(REALISED, pd.read_parquet(cached))
    rows = plan_table(
        REALISED, _worked_out(store, run_id, version).assign(run_id=run_id, input_version=version)
    )
    with suppress(OSError):  # a reader may have no right to write
        _replace_cache(cached, rows)
    return rows


def with_realised(tables: Tables, store: Store) -> Tables:
    """Add the realised table if it has rows, and the run is the accepted one or starts from it."""
    related = tables["run"][["run_id", "baseline_run_id"]].iloc[0].dropna()
    if store.accepted_run() not in set(related):
        return tables
    rows = realised_so_far(store)
    return tables | {REALISED: rows} if len(rows) else tables


def out_of_range(store: Store) -> OutOfRange | None:
    """Where the accepted plan stands, if that is outside the range that it promised."""
    rows = rows_of(realised_so_far(store))
    if not rows or rows[-1]["within_range"] is not False:
        return None
    row, by = rows[-1], rows[-1]["judged_by"]
    promised, low, high, realised = (float(row[name]) for name in promise_columns(by))
    when = int(row["input_version"]), row["period"]
    return OutOfRange(row["run_id"], *when, by, promised, low, high, realised, promise_kept(row))


def _worked_out(store: Store, run_id: str, version: int | None) -> pd.DataFrame:
    folder, history = store.plan_folder(run_id), store.inputs(version).table("history")
    cells = read_table(folder, "cells").astype({"copy": float})
    if not cells["period"].isin(history["period"]).any():
        return pd.DataFrame()
    plant = spec_to_repeat(store, run_id, None, fresh=False).plant
    if plant.settings.model != "integrated":
        return pd.DataFrame()
    placement = read_placement(plant, GivenPlan({"cells": cells}))
    return promised_and_realised(
        plant, placement, todays_placement(plant), read_table(folder, "futures"), history
    )


def _replace_cache(file: Path, rows: pd.DataFrame) -> None:
    for old in file.parent.glob("*.parquet"):
        old.unlink(missing_ok=True)
    replace_file(file, rows.to_parquet(index=False))
