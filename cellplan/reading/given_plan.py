"""A plan that was made or edited elsewhere."""

import re
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from cellplan.cellcore.base.errors import input_error, refuse
from cellplan.cellcore.base.periods import in_time_order
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plan.given import GIVEN_COLUMNS, GivenPlan
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.plant import SHARED_CELL
from cellplan.reading.bucketing import Bucketing
from cellplan.reading.columns import ColumnFinder
from cellplan.reading.discovery import Naming, naming
from cellplan.reading.drawing import is_drawing
from cellplan.reading.findings import Findings
from cellplan.reading.formats import open_sheets, table_files
from cellplan.reading.formats.frames import frame_sheet
from cellplan.reading.formats.sheet import Sheet
from cellplan.reading.loading import load_table
from cellplan.reading.spelling import Spelling
from cellplan.reading.table import Table
from cellplan.reading.values import converted
from cellplan.reading.vocabulary import PLAN_KINDS, Kind

CELLS = PLAN_KINDS[0]


def read_given_plan(plan: Path | Mapping[str, pd.DataFrame], inputs: Inputs) -> GivenPlan:
    """A plan for `inputs` that was made or edited elsewhere: its folder, a file of it, or frames."""
    findings, finder, spelling = Findings(), ColumnFinder({}), Spelling(inputs)
    spelling.prefer("cell", SHARED_CELL)
    bucketing = Bucketing(in_time_order(spelling.known("period")))
    # The plant's own files may be written otherwise than a plan that came from us.
    settings = inputs.settings.input.model_copy(update={"decimal": None})
    drawing = plan if isinstance(plan, Path) and is_drawing(plan) else None
    notices: list[str] = []
    if drawing:
        from cellplan.reading.drawing.plan import drawn_plan

        plan, notices = drawn_plan(drawing, inputs)
    sheets = _sheets(plan, settings.encoding)
    tables, sources = {}, {}
    for kind in PLAN_KINDS:
        with findings.collecting():
            if sheet := _sheet_of(kind, sheets, finder, plan):
                table = load_table(finder.match(sheet, kind), settings, findings)
                table.settings = settings if table.separator == "," else inputs.settings.input
                frame = _converted(table, bucketing)
                _match_titled_cells(frame, spelling)
                tables[kind.name] = spelling.respelt(frame)
                sources[kind.name] = f"{drawing}, its {kind.name}" if drawing else sheet.source
    refuse(findings.faults)
    return GivenPlan(tables, sources, (*notices, *spelling.notices()))


def _sheets(plan: Path | Mapping[str, pd.DataFrame], encoding: str | None) -> list[Sheet]:
    if not isinstance(plan, Path):
        return [frame_sheet(name, frame) for name, frame in plan.items() if name in GIVEN_COLUMNS]
    if not plan.is_dir():
        return open_sheets(plan, encoding)
    candidates = table_files(plan)
    files = [file for file in candidates if any(naming(file.stem, k) == Naming.OURS for k in PLAN_KINDS)]
    files = files or [file for file in candidates if file.suffix.lower() == ".xlsx"]
    return [sheet for file in files for sheet in open_sheets(file, encoding)]


def _sheet_of(kind: Kind, sheets: list[Sheet], finder: ColumnFinder, plan: object) -> Sheet | None:
    def named(place: int) -> list[Sheet]:
        return [sheet for sheet in sheets if naming(sheet.titles[place], kind) == Naming.OURS]

    found = (
        named(0) or [sheet for sheet in named(-1) if not finder.match(sheet, kind).missing] or named(-1)[:1]
    )
    if not found and kind is CELLS and isinstance(plan, Path) and plan.is_file():
        others = [s for s in sheets if all(naming(s.titles[0], k) != Naming.OURS for k in PLAN_KINDS)]
        found = [sheet for sheet in others if not finder.match(sheet, kind).missing] or others[:1]
    if len(found) > 1:
        files = listed(sheet.source for sheet in found)
        raise input_error(f"{files} could each be the plan's {kind.name}. Give one of them alone.")
    if not found and kind is CELLS:
        place = str(plan) if isinstance(plan, Path) else "the plan"
        raise input_error("there is no cells table, with the columns machine and cell.", place)
    return found[0] if found else None


def _match_titled_cells(frame: pd.DataFrame, spelling: Spelling) -> None:
    """Our summaries and reports write the cell 3 as "Cell 3", so an edit may do the same."""
    names, known = frame["cell"].cat.categories.tolist() if "cell" in frame else [], spelling.known("cell")
    cells = {name.casefold(): name for name in (*names, *known)}
    for name in names:
        titled = re.fullmatch(r"cell\s*(.+)", name.casefold())
        if titled and titled[1] in cells and cells[name.casefold()] not in known:
            spelling.prefer("cell", cells[titled[1]], also=name)


def _converted(table: Table, bucketing: Bucketing) -> pd.DataFrame:
    frame = converted(table, GIVEN_COLUMNS[table.kind])
    if "period" in table and not table.distinct("period").isin(bucketing.known).all():
        frame["period"] = bucketing.periods_in(table, "period")
    return frame
