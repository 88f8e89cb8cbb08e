"""Querying and exporting plans."""

from pathlib import Path

import pandas as pd

from cellplan.api.result import Result
from cellplan.api.sources import Location
from cellplan.api.stored import show
from cellplan.cellcore.base.errors import input_error
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.tables.export_stamp import stamped
from cellplan.cellcore.tables.schema import PLAN_COLUMNS, Tables
from cellplan.cellreport import html_report
from cellplan.cellreport.workbook import workbook
from cellplan.storage import exporting
from cellplan.storage.plan_folder import read_tables
from cellplan.storage.queries import run_query
from cellplan.storage.store import Store

EXPORT_FORMATS = ("xlsx", "csv", "html")
OTHER_FILE_TYPES = ("json", "ods", "parquet", "pdf", "tsv", "xls", "xlsm")  # nobody means a folder by these


def sql(query: str, *, store: Location) -> pd.DataFrame:
    """Run one DuckDB query over all stored runs and input versions. It cannot change the store."""
    return exporting.as_frame(run_query(Store.open(Path(store)), query))


def export(
    run: Result | Location = "latest",
    out: Location | None = None,
    *,
    store: Location | None = None,
    format: str | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a run as a workbook, a folder of CSV files or its report, and return where.

    `run` is a result, a plan's folder, or the name of a run in `store`. Without `format`, the end of `out`
    decides: `.xlsx`, `.html`, or else a folder of CSV. With neither, it is a workbook named for the run.
    """
    tables = _tables_of(run, store)
    suffix = "xlsx" if out is None else Path(out).suffix[1:].lower()
    format = chosen_format(
        format, suffix if suffix in (*EXPORT_FORMATS, *OTHER_FILE_TYPES) else "csv", EXPORT_FORMATS
    )
    if out is None:
        out = f"plan-{tables['run']['run_id'].iloc[0]}" + ("" if format == "csv" else f".{format}")
    out = Path(out)
    if format == "csv":
        _write_csv(stamped(tables), out, overwrite)
    else:
        # Nobody edits a report, so drawing it again may replace it.
        exporting.check_targets([out], overwrite or out.suffix.lower() == ".html")
        content = html_report(tables).encode() if format == "html" else workbook(stamped(tables))
        exporting.write_files(out.parent, {out.name: content})
    return out


def chosen_format(asked: str | None, usual: str, known: tuple[str, ...]) -> str:
    if (chosen := (asked or usual).lower()) not in known:
        raise input_error(f"there is no format '{chosen}'. The formats are {listed(known)}.")
    return chosen


def _tables_of(run: Result | Location, store: Location | None) -> Tables:
    if isinstance(run, Result):
        return run.tables
    if store is not None:
        return show(str(run), store=store).tables
    if not Path(run).is_dir():
        raise input_error(f"'{run}' is not a plan's folder. For a stored run, give --store too.")
    return read_tables(Path(run))


def _write_csv(tables: Tables, out: Path, overwrite: bool) -> None:
    """A name that ends in .csv gets one table: that of its name, or else the cells."""
    if out.suffix.lower() == ".csv":
        folder, files = out.parent, {out.name: out.stem if out.stem in PLAN_COLUMNS else "cells"}
    else:
        folder, files = out, {f"{name}.csv": name for name in PLAN_COLUMNS}
    exporting.check_targets([folder / file for file in files], overwrite)
    texts = {file: exporting.as_csv(tables[name]) for file, name in files.items()}
    exporting.write_files(folder, {file: text.encode(exporting.CSV_ENCODING) for file, text in texts.items()})
