"""Taking a drawing into a plant: its floor into the settings, and its machines into the tables."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from cellplan.cellcore.base.cad import METRES
from cellplan.cellcore.base.errors import Fault, InputError, did_you_mean, input_error, refuse
from cellplan.cellcore.base.text import counted, listed
from cellplan.cellcore.plant.building.machines import copy_numbers
from cellplan.cellcore.plant.hall import Hall
from cellplan.cellcore.plant.inputs import Inputs, typed_table
from cellplan.cellcore.plant.merging import merge_inputs
from cellplan.cellcore.plant.plant import SHARED_CELL
from cellplan.reading.drawing import with_drawn
from cellplan.reading.drawing.document import open_drawing, refusing_damage
from cellplan.reading.drawing.floor import DrawnFloor
from cellplan.reading.drawing.layout import DrawnLayout
from cellplan.reading.drawing.machines import Names
from cellplan.reading.drawing.site import LARGEST_HALL, SMALLEST_HALL, Site
from cellplan.reading.sources import queried_tables

COPY = ["machine", "copy"]


def with_drawing(inputs: Inputs, path: Path, stored: Inputs | None = None) -> Inputs:
    """`inputs` with what the drawing gives. Its machines are matched to these and the `stored` tables."""
    settings, plant = with_drawn(inputs.settings, None), merge_inputs(stored, inputs) if stored else inputs
    floor, document = settings.floor, open_drawing(path)
    with refusing_damage(path):
        site = Site(document, path, floor)
        hall = _laid_square(site)
        names = Names(plant.machine_names())
        layout = DrawnLayout(site, names, given_sizes(plant), hall)
        drawn = DrawnFloor(site, hall, layout.machines, layout.others)
    record = {
        "read_with": floor.read_with,
        "unit": site.unit,
        "origin": site.frame.origin.tolist(),
        "angle": site.frame.angle,
        "content": drawn.content,
        "sizes": {row["machine"]: (row["width"], row["depth"]) for row in layout.rows.to_dict("records")},
    }
    try:
        inputs = replace(inputs, settings=with_drawn(settings, record))
    except InputError as error:
        raise InputError(Fault(fault.message[-600:], str(path)) for fault in error.faults) from None
    if len(layout.rows):
        drawn.taken["machines"] = counted(len(layout.rows), "machine")
        if cells := {cells[0] for cells in layout.rows["within"] if cells}:
            drawn.taken["cells"] = counted(len(cells), "cell")
        inputs = _with_layout(inputs, plant, layout, path)
    notices = (f"{path.name}: {sentence}." for sentence in _account(site, drawn, layout, names))
    return replace(inputs, notices=(*inputs.notices, *notices))


def given_sizes(plant: Inputs) -> pd.DataFrame:
    return _by_machine(plant)[["width", "depth"]]


def _by_machine(plant: Inputs) -> pd.DataFrame:
    return plant.table("machines").drop_duplicates("machine").set_index("machine")


def _laid_square(site: Site) -> shapely.Polygon:
    """Put the site's origin at the hall's corner, and return the hall."""
    known = f"Its layers are {site.layer_names()}."
    refuse(
        Fault(f"{message} {known}", str(site.path))
        for message in site.layers.absent(list(site.reader.objects))
    )
    if site.hall:
        site.move_to(site.hall_frame())
        return site.hall
    if layers := sorted(site.layers_of[site.hall_role]):
        raise input_error(
            f"the lines on {_layers(layers)} do not close around a hall. Draw it as a closed polyline, "
            f"or name its layer in floor.layers.outline. If the drawing's unit is not '{site.unit}', set "
            f"floor.drawing_unit. {known}",
            site.path,
        )
    if not site.floor.given:
        external = f" Other files are not opened, so bind {listed(sorted(site.reader.external))} in CAD."
        raise input_error(
            'no layer is known to hold the outline. Name it, as in floor.layers.outline = "Building", '
            f"or set floor.width and floor.depth. {known}{external * bool(site.reader.external)}",
            site.path,
        )
    hall = shapely.transform(Hall(site.floor).outline, lambda points: points / site.to_plant)
    site.move_to_fit(hall)
    return hall


def _with_layout(inputs: Inputs, plant: Inputs, layout: DrawnLayout, path: Path) -> Inputs:
    own = _numbered(inputs.table("layout"))
    if own["x"].notna().any() or "layout" in queried_tables(inputs.settings.sources):
        layout.remarks.append("its machines’ positions were not used, as the layout table comes first")
        return inputs
    rows = layout.rows.assign(cell=todays_cells(layout, plant))
    undrawn = own[~own.set_index(COPY).index.isin(rows.set_index(COPY).index)]
    table = pd.concat([typed_table("layout", rows), undrawn])
    table = table.set_axis(np.zeros(len(table), int))  # a drawing has no row numbers for a fault to name
    return replace(
        inputs, tables={**inputs.tables, "layout": table}, sources={**inputs.sources, "layout": str(path)}
    )


def todays_cells(layout: DrawnLayout, plant: Inputs) -> pd.Series:
    """By the border around the machine, its block's attribute or the layout table, in that order."""
    rows = layout.rows
    keys = rows[COPY].astype({"machine": "str", "copy": float})
    in_table = keys.merge(_numbered(plant.table("layout")).drop_duplicates(COPY), how="left")["cell"]
    drawn = [
        own if own in (SHARED_CELL, *around) or not around else around[0]
        for own, around in zip(rows["cell"], rows["within"], strict=True)
    ]
    is_shared = _by_machine(plant)["shared"].reindex(rows["machine"]).fillna(False).to_numpy(bool)
    cells = pd.Series(drawn, dtype="str").fillna(in_table).mask(is_shared, SHARED_CELL)
    if cells.isna().any():
        layout.remarks.append(
            f"it shows no cell for {listed(rows['machine'][cells.isna()].unique())}, so today each of "
            "these types counts as a department of its own"
        )
    return cells.fillna(rows["machine"])


def _numbered(layout: pd.DataFrame) -> pd.DataFrame:
    return layout.assign(copy=copy_numbers(layout).astype(float))


def _account(site: Site, drawn: DrawnFloor, layout: DrawnLayout, names: Names) -> Iterator[str]:
    """What was taken for what, and what was left out."""
    taken = [f"{what} from {_layers(sorted(site.layers_of[role]))}" for role, what in drawn.taken.items()]
    yield f"took {'; '.join(taken) or 'no outline and no machine of the plant'}"
    x, y = site.frame.origin
    place = f"; the floor’s (0, 0) is at its ({x:.12g}, {y:.12g})" if x or y else ""
    angle = f", and the floor is turned {site.frame.angle:.4g}° in it" if site.frame.angle else ""
    yield f"it is in {site.unit}, {site.unit_source}{place}{angle}"
    longest = max(drawn.hall.bounds[2:]) * site.to_plant * METRES[site.floor.unit]
    if not SMALLEST_HALL <= longest <= LARGEST_HALL:
        yield f"the hall would be {longest:,.6g} m long. If that is wrong, set floor.drawing_unit"
    yield from layout.remarks
    if layout.others:
        titles = list(dict.fromkeys(layout.other_titles))
        undrawn = set(names.machines) - set(layout.rows["machine"])
        hint = next(filter(None, (did_you_mean(title, undrawn) for title in titles[:20])), "")
        named = listed(titles, 12) + (hint and f" ({hint.strip()})")
        yield f"these are no machines of the plant, so they stay as blocked areas: {named}"
    if left_out := [*drawn.left_out, *_left_out(site, drawn, layout)]:
        yield f"left out {'; '.join(dict.fromkeys(left_out))}"


def _left_out(site: Site, drawn: DrawnFloor, layout: DrawnLayout) -> Iterator[str]:
    if layout.outside:
        yield f"what stands outside the hall: {listed(item.title or 'a shape' for item in layout.outside)}"
    for kind, count in (+site.reader.unread).items():
        yield f"{count:,} × {kind}, with no lines to read"
    if site.reader.external:
        yield f"the external references {listed(sorted(site.reader.external))}, as no other file is opened"
    used = {
        layer
        for role in (*drawn.taken, *["machines"] * bool(layout.others))
        for layer in site.layers_of[role]
    }
    if unused := [layer for layer, _ in site.reader.objects.most_common() if layer not in used]:
        yield f"{_layers(unused)} (floor.layers says what a layer holds)"


def _layers(names: list[str]) -> str:
    return f"{'layer' if len(names) == 1 else 'layers'} {listed((repr(name) for name in names), 30)}"
