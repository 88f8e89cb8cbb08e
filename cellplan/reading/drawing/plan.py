"""A drawing as a plan to score. One that cellplan exported carries the plan of all its periods."""

import base64
import json
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from ezdxf.document import Drawing
from ezdxf.entities.dxfobj import XRecord

from cellplan.cellcore.base.cad import METRES, PLAN_RECORD
from cellplan.cellcore.base.errors import input_error
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plant.building.machines import with_drawn_sizes
from cellplan.cellcore.plant.hall import Hall
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.plant import SHARED_CELL
from cellplan.reading import limits
from cellplan.reading.drawing.document import open_drawing, refusing_damage
from cellplan.reading.drawing.layout import DrawnLayout
from cellplan.reading.drawing.machines import Names
from cellplan.reading.drawing.plant import given_sizes, todays_cells
from cellplan.reading.drawing.shapes import LEAST_ANGLE, direction, turned
from cellplan.reading.drawing.site import Frame, Site

PLACE = ["x", "y", "rotation"]
UNMOVED = 1e-4  # metres; CAD rounds what it saves


def drawn_plan(path: Path, plant: Inputs) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The plan's tables, and notices. Only the machines are read: the floor stays the plant's."""
    floor, document = plant.settings.floor, open_drawing(path)
    if not floor.given:
        raise input_error("the plant has no floor. Set floor.drawing, or floor.width and floor.depth.", path)
    with refusing_damage(path):
        record = _record(document)
        is_export = record is not None or {"machines", "moves", "flows"} <= {
            layer.dxf.name.casefold() for layer in document.layers
        }
        site = Site(document, path, floor, is_export)
        site.move_to(_frame(site))
        names = plant.machine_names()
        sizes = with_drawn_sizes(given_sizes(plant).reindex(names), floor).fillna(1.0)
        layout = DrawnLayout(site, Names(names), sizes, None)
        if not len(layout.rows):
            message = f"none of the plant's machines was found in it. Its layers are {site.layer_names()}."
            raise input_error(message, path)
        if titles := layout.other_titles:
            layout.remarks.append(f"left out what is no machine of the plant: {listed(titles)}")
        if record is None:
            cells = layout.rows.assign(cell=todays_cells(layout, plant))
            tables = {"cells": cells[["machine", "copy", "cell", *PLACE]]}
            layout.remarks.append("it carries no plan, so its layout was scored for all periods")
        else:
            tables = {name: pd.DataFrame(columns) for name, columns in record["tables"].items()}
            tables["cells"] = _edited(tables["cells"], record["period"], layout)
    return tables, [f"{path.name}: {remark}." for remark in layout.remarks]


def _record(document: Drawing) -> dict[str, Any] | None:
    if not isinstance(record := document.rootdict.get(PLAN_RECORD), XRecord):
        return None
    packed = base64.b64decode("".join(tag.value for tag in record.tags if tag.code == 1))
    return dict(json.loads(zlib.decompressobj().decompress(packed, limits.DRAWN_PLAN_BYTES)))


def _frame(site: Site) -> Frame:
    """By the drawn outline if it is the plant's, as the whole drawing may have been moved."""
    floor, outline = site.floor, Hall(site.floor).outline
    if site.hall and np.isclose(site.hall.area * site.to_plant**2, outline.area, rtol=1e-4):
        angle = direction(shapely.get_coordinates(site.hall)) - direction(shapely.get_coordinates(outline))
        frame = site.hall_frame(angle if abs(angle) > LEAST_ANGLE else 0.0)
        corner = np.array(outline.bounds[:2]) * METRES[floor.unit] / METRES[site.unit]
        return Frame(site.unit, frame.origin - turned(corner, frame.angle), frame.angle)
    if floor.drawn:
        return Frame(floor.drawn.unit, np.array(floor.drawn.origin), floor.drawn.angle)
    return Frame(site.unit, np.zeros(2), 0.0)


def _edited(cells: pd.DataFrame, period: str, layout: DrawnLayout) -> pd.DataFrame:
    """An edit holds from the drawn period until the plan next moves that machine."""
    periods = list(dict.fromkeys(cells["period"]))
    onward = cells["period"].isin(periods[periods.index(period) :])
    drawn = {(row["machine"], row["copy"]): row for row in layout.rows.to_dict("records")}
    edits: dict[str, list[str]] = {"moved": [], "put in another cell": [], "removed": [], "added": []}
    unmoved = UNMOVED / METRES[layout.site.floor.unit]
    cells = cells.astype(dict.fromkeys(PLACE, float))
    for (machine, copy), rows in cells[onward].groupby(["machine", "copy"], sort=False):
        was, has_twins = rows.iloc[0], cells["copy"][cells["machine"] == machine].nunique() > 1
        name = f"{machine} #{copy}" if has_twins else str(machine)
        if was["period"] != period:
            continue
        if (now := drawn.pop((machine, copy), None)) is None:
            cells = cells.drop(rows.index)
            edits["removed"].append(name)
            continue
        places = rows[PLACE].fillna(0)
        stay = rows[(places == places.iloc[0]).all(axis=1).cummin()]
        is_moved = np.abs(places.iloc[0] % [np.inf, np.inf, 180] - [now[c] for c in PLACE]).max() > unmoved
        if is_moved:
            cells.loc[stay.index, PLACE] = [now[column] for column in PLACE]
            edits["moved"].append(name)
        if (cell := _cell(now, was["cell"], is_moved)) != was["cell"]:
            cells.loc[stay.index[stay["cell"] == was["cell"]], "cell"] = cell
            edits["put in another cell"].append(name)
    for (machine, copy), now in drawn.items():
        new = {column: now[column] for column in ("machine", "copy", *PLACE)}
        had = cells["period"][(cells["machine"] == machine) & (cells["copy"] == copy)]
        later = [when for when in periods[periods.index(period) :] if when not in set(had)]
        cell = _cell(now, now["cell"] if pd.notna(now["cell"]) else machine, is_moved=True)
        cells = pd.concat([cells, pd.DataFrame({"period": later, "cell": cell, **new})], ignore_index=True)
        edits["added"].append(f"{machine} #{copy}")
    told = "; ".join(f"{what}: {listed(names)}" for what, names in edits.items() if names)
    when = f"from period {period} on, until the plan's next move of each, " * (len(periods) > 1)
    layout.remarks.append(f"{when}these were {told}" if told else "no machine was moved since the export")
    return cells


def _cell(now: dict[Any, Any], before: str, is_moved: bool) -> str:
    """An edited attribute wins. Otherwise a machine that was dragged into another cell joins it."""
    if pd.notna(now["cell"]) and now["cell"] != before.strip():
        return str(now["cell"])
    joins = is_moved and before != SHARED_CELL and now["within"] and before not in now["within"]
    return str(now["within"][0]) if joins else before
