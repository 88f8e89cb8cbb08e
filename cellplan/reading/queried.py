"""Joining the tables that queries give with those that files give."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from cellplan.cellcore.base.errors import Fault, refuse
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.settings import Settings
from cellplan.reading.discovery import Discovery, Naming, naming
from cellplan.reading.formats.sheet import Sheet, file_and_sheet, title_of
from cellplan.reading.plant_reader import PlantReader
from cellplan.reading.sources import QueryRun, queried_tables
from cellplan.reading.vocabulary import PLANT_KINDS


def note_plant(reader: PlantReader, plant: Path) -> None:
    """Record the plant's path for the queries over its files. No settings file can choose another."""
    sources, place = reader.settings.sources, str(plant.resolve())
    if sources.queries:
        if sources.plant not in (None, place):
            reader.findings.notices.append(f"sources.plant is always the plant that is read: {place}.")
        reader.settings = reader.settings.overridden({"sources.plant": place})


def find_queried_tables(
    reader: PlantReader, sheets: list[Sheet], found: Discovery, run: QueryRun | None = None
) -> list[Sheet]:
    """Run the queries, and add their results to `found`. Returns the sheets that may still be tables."""
    if reader.read.sources_unknown or reader.settings.sources.queries:
        refuse(reader.read.faults)  # half of a source's settings may ask the wrong database
    if not (tables := queried_tables(reader.settings.sources)):
        return sheets
    answers = (run or QueryRun(reader.settings)).answers()
    reader.findings.notices += answers.notices
    found.queried |= tables
    for kind in (kind for kind in PLANT_KINDS if kind.name in answers.sheets):
        found.matches[kind.name] = [reader.finder.match(answers.sheets[kind.name], kind)]
    read = set(map(_place, answers.read))
    found.unread = [source for source in found.unread if _place(source) not in read]
    return [s for s in sheets if _place(s.source) not in read or _is_also_a_table(s, tables, reader)]


def without_queried(stored: Inputs, settings: Settings) -> Inputs:
    """A query gives its table whole, so nothing of the stored one is kept."""
    queried = queried_tables(settings.sources)
    tables = {name: rows for name, rows in stored.tables.items() if name not in queried}
    warnings = {name: texts for name, texts in stored.warnings.items() if name not in queried}
    return replace(stored, tables=tables, warnings=warnings)


def faults_of_queried_tables(from_files: Inputs, files: str) -> Iterator[Fault]:
    """A file may not change a table that a query gives, as the next reading of the source would undo that."""
    for name in sorted(queried_tables(from_files.settings.sources) & set(from_files.tables)):
        advice = "Change it at its source, or have the operator remove the query from the settings."
        yield Fault(f"the {name} table comes from a query. {advice}", from_files.sources.get(name, files))


def _place(source: str) -> tuple[Path, str]:
    file, sheet = file_and_sheet(source)
    return file.resolve(), sheet


def _is_also_a_table(sheet: Sheet, queried: set[str], reader: PlantReader) -> bool:
    """A file that a query reads may list parts by another key, so it is a table only under our own name."""
    for kind in (kind for kind in PLANT_KINDS if kind.name not in queried):
        named = naming(sheet.titles[0], kind)
        if named == Naming.OURS:
            return True
        if named == Naming.SYNONYM:
            advice = f"For a {kind.name} table, call it '{kind.name}' or add [sources.{kind.name}]."
            reader.findings.notices.append(f"{title_of(sheet.source)} was read only by a query. {advice}")
    return False
