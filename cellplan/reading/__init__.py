"""The one reader of users' files. Each function raises `InputError` with every fault that it finds.

A file becomes sheets of text (`formats`). A sheet is matched to a kind of table (`discovery`, `columns`) and
cut to its rows of data (`loading`). Only then is text converted (`values`), so no library guesses a type.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from cellplan.cellcore.base.errors import Fault, did_you_mean, input_error, refuse
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.settings import Overrides, Settings
from cellplan.reading import matrix
from cellplan.reading.discovery import (
    Discovery,
    Naming,
    absent_table,
    find_tables,
    naming,
    open_path,
    prefer_stated_tables,
    unread_notices,
)
from cellplan.reading.findings import Findings
from cellplan.reading.formats.frames import frame_sheet
from cellplan.reading.formats.sheet import Sheet
from cellplan.reading.plant_reader import PlantReader
from cellplan.reading.queried import (
    faults_of_queried_tables,
    find_queried_tables,
    note_plant,
    without_queried,
)
from cellplan.reading.settings_file import (
    ReadSettings,
    is_settings_sheet,
    read_dropped_settings,
    read_settings,
    settings_file_in,
)
from cellplan.reading.sources import QueryRun
from cellplan.reading.vocabulary import DEMAND, HISTORY, PLANT_KINDS, ROUTINGS, SHOP_LOG, TABLE_NAMES

MATRIX_SETTINGS = {"model": "efficacy"}
MATRIX_TABLES = ("machines", "routings", "demand")


def read_plant(path: Path, overrides: Overrides = None) -> Inputs:
    """Read a folder of tables, a workbook, a shop log or a machine-part matrix."""
    if not path.exists():
        near = (
            did_you_mean(path.name, (f.name for f in path.parent.iterdir())) if path.parent.is_dir() else ""
        )
        raise input_error(f"there is no such file or folder.{near}", path)
    beside = settings_file_in(path if path.is_dir() else path.parent)
    reader, found = PlantReader(read_settings(beside, overrides)), Discovery()
    encoding = reader.settings.input.encoding
    sheets = open_path(path, encoding, reader.findings, found)
    if path.is_file() and sheets and matrix.is_numbered_matrix(sheets[0]):
        reader = PlantReader(read_settings(None, overrides, MATRIX_SETTINGS))
        with reader.findings.collecting():
            reader.add_matrix(matrix.read_numbered_matrix(path, encoding), MATRIX_TABLES)
        return reader.whole_plant()
    if (own := _settings_sheet(sheets)) and not (beside and path.is_dir()):
        reader = PlantReader(read_settings(own, overrides), findings=reader.findings)
    elif beside and path.is_file():
        reader.findings.notices.append(f"The settings come from {beside.name}, beside {path.name}.")
    note_plant(reader, path)
    reader.folder = path if path.is_dir() else path.parent
    return _whole_plant(reader, sheets, found, str(path))


def read_frames(frames: Mapping[str, pd.DataFrame], overrides: Overrides = None) -> Inputs:
    """Read a whole plant from a caller's frames, by table name. They are converted as files are."""
    known = listed(TABLE_NAMES, most=20)
    refuse(
        Fault(f"there is no table '{name}'. The tables are {known}.")
        for name in frames
        if name != "matrix" and all(naming(str(name), kind) > Naming.SYNONYM for kind in PLANT_KINDS)
    )
    sheets = [frame_sheet(name, frame) for name, frame in frames.items()]
    return _whole_plant(PlantReader(read_settings(None, overrides)), sheets, Discovery(), "the plant")


def read_files(
    files: Sequence[Path],
    settings: Settings,
    stored: Inputs | None = None,
    *,
    dropped: bool = False,
    overrides: Overrides = None,
) -> Inputs:
    """Read the tables in these files, with names and periods matched to those of the `stored` plant.

    A .toml file or a settings sheet among them replaces `settings`, under `overrides`, and its queries are
    run. A folder stands for its files. Files that were `dropped` in the inbox cannot change the operator's
    settings, and run no query.
    """

    def reader_for(origin: Path | Sheet, plant: Path, findings: Findings | None = None) -> PlantReader:
        if dropped:
            return PlantReader(read_dropped_settings(origin, settings), stored, findings)
        read = read_settings(origin, overrides)
        reader = PlantReader(read, stored and without_queried(stored, read.settings), findings)
        note_plant(reader, plant)
        return reader

    tomls = [file for file in files if file.suffix.lower() == ".toml"]
    tomls += [toml for file in files if file.is_dir() and (toml := settings_file_in(file))]
    reader = reader_for(tomls[-1], tomls[-1].parent) if tomls else PlantReader(ReadSettings(settings), stored)
    encoding, found = reader.settings.input.encoding, Discovery()
    opened: dict[Path, list[Sheet]] = {}
    for file in (file for file in dict.fromkeys(files) if file not in tomls):
        with reader.findings.collecting():
            opened[file] = open_path(file, encoding, reader.findings, found)
    for file, sheets in opened.items():
        if reader.read.source is None and (own := _settings_sheet(sheets)):
            reader = reader_for(own, file, reader.findings)
    left = [sheet for sheets in opened.values() for sheet in sheets]
    if reader.read.source and not dropped:
        left = find_queried_tables(reader, left, found)
    matches = found.all_matches()
    for file, sheets in opened.items():
        in_file = Discovery(unreadable=found.unreadable, queried=found.queried)
        chosen = file.is_file() and sum(not sheet.is_blank for sheet in sheets) <= 1
        find_tables([s for s in sheets if s in left], reader.finder, reader.findings, in_file, chosen)
        prefer_stated_tables(in_file, reader.findings, reader.settings)
        matches += in_file.all_matches()
        found.unread += in_file.unread
        if not (in_file.matches or in_file.unreadable or in_file.queried or _settings_sheet(sheets)):
            reader.findings.faults.append(_unknown_kind(file, sheets))
    reader.findings.notices += unread_notices(found)
    reader.add_tables(matches)
    inputs = reader.some_tables()
    refuse([] if found.queried else faults_of_queried_tables(inputs, listed(files)))
    return inputs


def read_sources(run: QueryRun, stored: Inputs) -> Inputs:
    """Read the tables that the run's queries give, with names matched to the rest of the `stored` plant."""
    reader = PlantReader(ReadSettings(run.settings), without_queried(stored, run.settings))
    found = Discovery()
    find_queried_tables(reader, [], found, run)
    reader.add_tables(found.all_matches())
    return reader.some_tables()


def _whole_plant(reader: PlantReader, sheets: list[Sheet], found: Discovery, place: str) -> Inputs:
    sheets = find_queried_tables(reader, sheets, found)
    find_tables(sheets, reader.finder, reader.findings, found, chosen=False)
    prefer_stated_tables(found, reader.findings, reader.settings)
    grid = _named_matrix(sheets, found)
    found.unread = [source for source in found.unread if not grid or source != grid[0].source]
    reader.findings.notices += unread_notices(found)
    if grid:
        return _with_named_matrix(reader, *grid, found)
    reader.add_tables(found.all_matches())
    reader.findings.notices += reader.finder.unused_mappings(found.all_matches())
    present = {*found.matches, *found.unreadable}
    if not present and len(sheets) == 1 and Path(place).is_file():
        reader.findings.faults.append(_unknown_kind(Path(place), sheets))
    elif SHOP_LOG.name not in present:
        needed = (ROUTINGS,) if HISTORY.name in present else (ROUTINGS, DEMAND)
        absent = [kind for kind in needed if kind.name not in present]
        reader.findings.faults += [absent_table(kind, place, sheets) for kind in absent]
    return reader.whole_plant()


def _named_matrix(sheets: list[Sheet], found: Discovery) -> tuple[Sheet, int] | None:
    """The 0/1 table and its header row, if the plant has one such table and no routings."""
    routings = [*found.matches.get(ROUTINGS.name, ()), *found.matches.get(SHOP_LOG.name, ())]
    has_routings = any(not match.missing or len(match.columns) > 1 for match in routings)
    if has_routings or ROUTINGS.name in found.unreadable:
        return None
    others = [match for match in found.all_matches() if match.kind is not ROUTINGS and len(sheets) > 1]
    named = {match.sheet for match in others if naming(match.sheet.titles[0], match.kind) < Naming.NONE}
    headers = {sheet: matrix.named_matrix_header(sheet) for sheet in sheets if sheet not in named}
    grids = [(sheet, header) for sheet, header in headers.items() if header is not None]
    return grids[0] if len(grids) == 1 else None


def _with_named_matrix(reader: PlantReader, sheet: Sheet, header: int, found: Discovery) -> Inputs:
    matches = [m for m in found.all_matches() if m.sheet is not sheet and m.kind is not ROUTINGS]
    given = {match.kind.name for match in matches} | found.unreadable
    given |= {DEMAND.name} if HISTORY.name in given else set()
    if DEMAND.name not in given and "model" not in reader.settings.given():
        reader.settings = reader.settings.overridden(MATRIX_SETTINGS)
    reader.findings.notices[:] = [n for n in reader.findings.notices if "looks like a" not in n]
    reader.add_tables(matches)
    with reader.findings.collecting():
        marks = matrix.read_named_matrix(sheet, header, reader.settings.input, reader.findings)
        reader.add_matrix(marks, [name for name in MATRIX_TABLES if name not in given])
    return reader.whole_plant()


def _settings_sheet(sheets: list[Sheet]) -> Sheet | None:
    return next(filter(is_settings_sheet, sheets), None)


def _unknown_kind(file: Path, sheets: list[Sheet]) -> Fault:
    rows = [row for sheet in sheets for row in sheet.head[:10] if "".join(row).strip()]
    if not rows:
        return Fault("it is empty.", str(file))
    header = listed(f"'{cell[:30]}'" for cell in max(rows, key=len) if cell.strip())
    needs = "; ".join(
        f"{kind.name} needs {listed(kind.main_columns)}" for kind in (ROUTINGS, DEMAND, SHOP_LOG)
    )
    advice = "Name the file for its table, or name its headers under [columns] in the settings."
    return Fault(f"its header, {header}, fits no table ({needs}). {advice}", str(file))
