"""Exporting a plan as a workbook, CSV files, a report or a drawing."""

from pathlib import Path

from cellplan.api.result import Result
from cellplan.api.sources import Location, read_plan_folder
from cellplan.api.stored import show
from cellplan.cellcore.base.errors import input_error
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.tables.export_stamp import stamped
from cellplan.cellcore.tables.schema import PLAN_COLUMNS, Tables, run_id_of
from cellplan.cellreport import html_report
from cellplan.cellreport.facts import RunFacts
from cellplan.cellreport.floor.figures import floor_svg
from cellplan.cellreport.floor.scene import floor_scenes
from cellplan.cellreport.workbook import workbook
from cellplan.storage import exporting

EXPORT_FORMATS = ("xlsx", "csv", "html", "dxf", "svg")
# A name with one of these endings is refused, and not taken for a folder.
OTHER_FILE_TYPES = ("dwg", "json", "ods", "parquet", "pdf", "png", "tsv", "xls", "xlsm")


def export(
    run: Result | Location = "latest",
    out: Location | None = None,
    *,
    store: Location | None = None,
    format: str | None = None,
    overwrite: bool = False,
    period: str | int | None = None,
) -> Path:
    """Write a run as a workbook, CSV files, its report or a drawing of its floor, and return where.

    `run` is a result, a plan's folder, or the name of a run in `store`. Without `format`, the end of `out`
    decides: `.xlsx`, `.html`, `.dxf`, `.svg`, or else a folder of CSV. With neither, it is a workbook named
    for the run. A drawing shows `period`, or else the first.
    """
    tables = _tables_of(run, store)
    suffix = "xlsx" if out is None else Path(out).suffix[1:].lower()
    format = exporting.chosen_format(
        format, suffix if suffix in (*EXPORT_FORMATS, *OTHER_FILE_TYPES) else "csv", EXPORT_FORMATS
    )
    if out is None:
        out = f"plan-{run_id_of(tables)}" + ("" if format == "csv" else f".{format}")
    out = Path(out)
    if period is not None and format not in ("dxf", "svg"):
        raise input_error(f"a period can be chosen for dxf and svg only; {format} holds all periods.")
    if format == "csv":
        _write_csv(stamped(tables), out, overwrite)
    else:
        # Nobody edits a report, so drawing it again may replace it.
        exporting.check_targets([out], overwrite or out.suffix.lower() == ".html")
        exporting.write_file(out, _content(tables, format, period))
    return out


def _content(tables: Tables, format: str, period: str | int | None) -> bytes:
    if format == "html":
        return html_report(tables).encode()
    if format == "xlsx":
        return workbook(stamped(tables))
    if not (scenes := floor_scenes(RunFacts(tables))):
        raise input_error(
            "the plan has no floor to draw. Plan with floor.drawing, or floor.width and floor.depth."
        )
    if (scene := scenes.get(next(iter(scenes)) if period is None else str(period).strip())) is None:
        raise input_error(f"the plan has no period '{period}'. Its periods are {listed(scenes, 24)}.")
    if format == "svg":
        return floor_svg(scene).encode()
    from cellplan.cellreport.floor.dxf import floor_dxf  # ezdxf is slow to load

    return floor_dxf(scene)


def _tables_of(run: Result | Location, store: Location | None) -> Tables:
    if isinstance(run, Result):
        return run.tables
    if store is not None:
        return show(str(run), store=store).tables
    return read_plan_folder(run)


def _write_csv(tables: Tables, out: Path, overwrite: bool) -> None:
    """A name that ends in .csv gets one table: that of its name, or else the cells."""
    if out.suffix.lower() == ".csv":
        folder, files = out.parent, {out.name: out.stem if out.stem in PLAN_COLUMNS else "cells"}
    else:
        folder, files = out, {f"{name}.csv": name for name in PLAN_COLUMNS}
    exporting.check_targets([folder / file for file in files], overwrite)
    texts = {file: exporting.as_csv(tables[name]) for file, name in files.items()}
    exporting.write_files(folder, {file: text.encode(exporting.CSV_ENCODING) for file, text in texts.items()})
