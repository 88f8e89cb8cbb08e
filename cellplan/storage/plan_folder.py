"""A plan's folder: its tables as Parquet, and its report."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from cellplan.cellcore.base.errors import CellplanError, Fault, InputError, input_error, refuse
from cellplan.cellcore.tables.schema import FORMAT_VERSION, PLAN_COLUMNS, Tables, plan_table
from cellplan.storage.database import DATABASE_FILE, newer_format
from cellplan.storage.durable import file_in_the_way, rename, staging_folder, write_through

REPORT_FILE = "report.html"
TABLE_FILES = {name: f"{name}.parquet" for name in PLAN_COLUMNS}
# A plan in format 1 lacks these.
ADDED_TABLES = (
    "assemblies",
    "dock_trips",
    "aisles",
    "actions",
    "flow_times",
    "queues",
    "futures",
    "overload_risk",
    "today",
    "today_aisles",
)


def write_tables(tables: Tables, folder: Path, report: str) -> None:
    """Write a plan to a user's folder, whole or not at all. It replaces an earlier plan, and nothing else."""
    check_destination(folder)
    if not folder.exists():
        write_new_folder(tables, folder, report, folder.parent)
        return
    with _staged(tables, report, folder, folder) as new, staging_folder(folder) as old:
        names = (*TABLE_FILES.values(), REPORT_FILE)
        # All of the old plan leaves before any of the new arrives, so a crash cannot mix the two.
        leaving = [(folder / name, old / name) for name in reversed(names) if (folder / name).exists()]
        arriving = [(new / name, folder / name) for name in names]
        _rename_all([*leaving, *arriving])


def remove_plan(folder: Path) -> None:
    """Remove a plan's own files from a user's folder, and the folder if that leaves it empty."""
    check_destination(folder)
    for name in (REPORT_FILE, *TABLE_FILES.values()):
        (folder / name).unlink(missing_ok=True)
    if not any(folder.iterdir()):
        folder.rmdir()


def write_new_folder(tables: Tables, folder: Path, report: str, staging_parent: Path) -> None:
    """The folder appears in one rename, from a place on the same disk that no reader looks at."""
    with _staged(tables, report, staging_parent, folder) as staging:
        rename(staging, folder)


def check_destination(folder: Path) -> None:
    """Refuse a folder in which a plan would destroy something. Call it before a long search."""
    if blocker := file_in_the_way(folder):
        raise input_error("it is a file, so a plan cannot be written into it.", blocker)
    for place in (folder.resolve(), folder.resolve().parent):
        if place.name == "plans" and (place.parent / DATABASE_FILE).exists():
            raise input_error("stored plans never change. Choose another folder.", folder)
    present = [folder / name for name in TABLE_FILES.values() if (folder / name).exists()]
    foreign = [file for file in present if not _is_plan_table(file)]
    if (folder / REPORT_FILE).exists() and len(foreign) == len(present):
        foreign.append(folder / REPORT_FILE)
    message = "it is not part of an earlier plan, and would be replaced. Move it, or choose another folder."
    refuse(Fault(message, str(file)) for file in foreign)


def read_tables(folder: Path) -> Tables:
    if not (folder / TABLE_FILES["run"]).is_file():
        raise input_error(f"it holds no plan: there is no {TABLE_FILES['run']}.", folder)
    run = read_table(folder, "run")
    if (version := int(run["format_version"].iloc[0])) > FORMAT_VERSION:
        raise newer_format(folder, version)
    return {name: run if name == "run" else read_table(folder, name) for name in PLAN_COLUMNS}


def read_table(folder: Path, name: str) -> pd.DataFrame:
    file = folder / TABLE_FILES[name]
    if name in ADDED_TABLES and not file.exists():
        return plan_table(name)
    try:
        with file.open("rb") as stream:
            frame = pq.ParquetFile(stream).read().to_pandas()
    except (OSError, pa.ArrowException) as error:
        raise _unreadable(file, error) from error
    return plan_table(name, frame[[column for column in frame if column in PLAN_COLUMNS[name]]])


def run_rows(folders: Iterable[Path]) -> pd.DataFrame:
    """The run tables of many folders as one. A folder that has just been pruned is skipped."""
    rows = []
    for folder in folders:
        try:
            content = pa.BufferReader((folder / TABLE_FILES["run"]).read_bytes())
            rows += pq.ParquetFile(content).read(use_threads=False).to_pylist()
        except (OSError, pa.ArrowException) as error:
            if folder.exists():
                raise _unreadable(folder / TABLE_FILES["run"], error) from error
    return plan_table("run", pd.DataFrame(rows, columns=list(PLAN_COLUMNS["run"]), dtype=object))


def _unreadable(file: Path, error: Exception) -> InputError:
    return input_error(f"it cannot be read as a plan's table: {error}", file)


def _is_plan_table(file: Path) -> bool:
    try:
        with file.open("rb") as stream:
            columns = set(pq.read_schema(stream).names)
    except (OSError, pa.ArrowException):
        return False
    return {"run_id", "format_version" if file.stem == "run" else "period_number"} <= columns


@contextmanager
def _staged(tables: Tables, report: str, parent: Path, destination: Path) -> Iterator[Path]:
    try:
        with staging_folder(parent) as staging:
            for name, file in TABLE_FILES.items():
                write_through(staging / file, tables[name].to_parquet(index=False))
            write_through(staging / REPORT_FILE, report.encode())
            yield staging
    except OSError as error:
        cause = error.strerror or error
        raise CellplanError(f"Cannot write the plan to {destination}: {cause}. Nothing changed.") from error


def _rename_all(pairs: list[tuple[Path, Path]]) -> None:
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in pairs:
            rename(source, target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            rename(target, source)
        raise
