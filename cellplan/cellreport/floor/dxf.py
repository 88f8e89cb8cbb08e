"""A period's floor as a DXF drawing, which `evaluate` reads back. It lies over the plant's own drawing."""

import base64
import io
import json
import math
import zlib
from collections.abc import Iterable

import ezdxf.filemanagement
import numpy as np
import shapely
from ezdxf.colors import RGB
from ezdxf.entities.dxfgfx import DXFGraphic
from ezdxf.enums import TextEntityAlignment as Align
from ezdxf.math import Matrix44

from cellplan.cellcore.base import cad
from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.base.text import free_name
from cellplan.cellcore.plan.given import GIVEN_COLUMNS
from cellplan.cellcore.tables.export_stamp import stamped
from cellplan.cellcore.tables.schema import Tables
from cellplan.cellreport.charts.svg import FONT_SIZE, text_width
from cellplan.cellreport.facts import rows_of
from cellplan.cellreport.floor.geometry import aisle_runs, footprints
from cellplan.cellreport.floor.scene import Scene, extent
from cellplan.cellreport.palette import cell_colours
from cellplan.cellreport.words import amount, cell_title

# With AutoCAD's colour numbers, in the order of drawing.
LAYERS = {
    "AISLES": 254,
    "OUTLINE": 7,
    "OBSTACLES": 8,
    "ZONES": 4,
    "DOCKS": 3,
    "FLOWS": 151,
    "CELLS": 7,
    "MACHINES": 7,
    "MOVES": 1,
    "TITLE": 7,
}
LETTER_WIDTH = 1.4 / FONT_SIZE  # CAD gives the height of a capital, not of the font


def floor_dxf(scene: Scene) -> bytes:
    sheet = _Sheet(scene)
    for draw in (
        sheet.aisles,
        sheet.hall,
        sheet.flows,
        sheet.cells,
        sheet.machines,
        sheet.moves,
        sheet.title,
    ):
        draw()
    sheet.lay_over_the_drawing()
    record = {"period": scene.period, "tables": _decisions(scene.facts.tables)}
    packed = base64.b64encode(zlib.compress(json.dumps(record).encode())).decode()
    pieces = [(1, packed[start : start + 240]) for start in range(0, len(packed), 240)]
    sheet.document.rootdict.add_xrecord(cad.PLAN_RECORD).reset(pieces)
    stream = io.StringIO()
    sheet.document.write(stream)
    return sheet.document.encode(stream.getvalue())


def _decisions(tables: Tables) -> dict[str, dict[str, list[object]]]:
    """The whole plan, so that the drawing of one period scores as the plan does."""
    tables = stamped(tables)
    rows = {name: rows_of(tables[name][list(columns)]) for name, columns in GIVEN_COLUMNS.items()}
    return {
        name: {column: [row[column] for row in rows[name]] for column in GIVEN_COLUMNS[name]} for name in rows
    }


class _Sheet:
    """A DXF document being drawn. Its lengths are the plant's, times `scale`."""

    def __init__(self, scene: Scene) -> None:
        self.scene, floor = scene, scene.hall.settings
        unit = floor.drawn.unit if floor.drawn else floor.unit
        self.scale = cad.METRES[floor.unit] / cad.METRES[unit]
        self.document = ezdxf.filemanagement.new("R2010", units=cad.UNIT_CODES[unit])
        self.space = self.document.modelspace()
        self.extent = extent([scene])
        self.letter = float((self.extent[2:] - self.extent[:2]).max()) / 100
        self.colours = {cell: RGB.from_hex(c.solid) for cell, c in cell_colours(scene.facts.cells).items()}
        self.document.styles.get("Standard").dxf.font = "arial.ttf"
        self.document.linetypes.add("DASHED", [size * self.letter * self.scale for size in (0.8, 0.5, -0.3)])
        for name, colour in LAYERS.items():
            self.document.layers.add(name, color=colour)

    def aisles(self) -> None:
        for run in aisle_runs(self.scene.aisles):
            self._line("AISLES", shapely.get_coordinates(run), self.scene.aisles[0]["width"])

    def hall(self) -> None:
        hall = self.scene.hall
        self._ring("OUTLINE", hall.outline).dxf.lineweight = 70
        for obstacle in hall.obstacles:
            self._ring("OBSTACLES", obstacle)
            hatch = self.space.add_hatch(256, {"layer": "OBSTACLES"})
            hatch.paths.add_polyline_path(shapely.get_coordinates(obstacle)[:-1] * self.scale)
        for name, zone in hall.zones.items():
            self._ring("ZONES", zone).dxf.linetype = "DASHED"
            self._text("ZONES", name, shapely.get_coordinates(zone.normalize())[0], Align.BOTTOM_LEFT)
        for dock, receives, ships in zip(hall.docks, hall.receives, hall.ships, strict=True):
            self.space.add_circle(dock * self.scale, min(self.letter, 1.0) * self.scale, {"layer": "DOCKS"})
            title = "Dock" if receives and ships else "Dock in" if receives else "Dock out"
            self._text("DOCKS", title, dock + np.array([1.3, 0.3]) * self.letter, Align.BOTTOM_LEFT)

    def flows(self) -> None:
        for row in (row for row in self.scene.aisles if row["trips"]):
            line = [(row["x1"], row["y1"]), (row["x2"], row["y2"])]
            self._line("FLOWS", line, 0.8 * row["width"] * row["trips"] / self.scene.most_trips)
        for flow, *ends in self.scene.main_flows:
            rectangles = footprints(ends)
            width = 0.3 * self.letter * flow["trips"] / (self.scene.main_flows[0][0]["trips"] or 1)
            start, end = (rectangles[:, :2] + rectangles[:, 2:]) / 2
            self._arrow("FLOWS", start, end, width, margin=0.25)

    def cells(self) -> None:
        for cell, (left, front, right, back) in self.scene.cells.items():
            border = self._ring("CELLS", shapely.box(left, front, right, back))
            border.dxf.linetype = "DASHED"
            # Its anchor is just inside the border, where no other cell can claim it.
            corner = np.array([left, back]) + np.array([1, -1]) * self.letter / 100
            title = self._text("CELLS", cell_title(cell), corner, Align.BOTTOM_LEFT)
            border.rgb = title.rgb = self.colours[cell]

    def machines(self) -> None:
        blocks = self.document.blocks
        for machine in self.scene.machines:
            rotation, size = machine["rotation"] or 0, np.array([machine["width"], machine["depth"]])
            own = (size[::-1] if rotation % 180 else size) * self.scale
            centre = (np.array([machine["x"], machine["y"]]) + size / 2) * self.scale
            block = blocks.new(free_name(cad.block_name(machine["name"]), blocks.__contains__))
            block.add_lwpolyline(
                shapely.box(*-own / 2, *own / 2).exterior.coords[:-1], close=True, dxfattribs={"color": 0}
            )
            insert = self.space.add_blockref(block.name, centre, {"layer": "MACHINES", "rotation": rotation})
            insert.rgb = self.colours[machine["cell"]]
            across = 90 * bool(size[1] > 1.2 * size[0])
            fitting = 0.9 * size[int(bool(across))] / (text_width(machine["name"]) * LETTER_WIDTH)
            height = min(fitting, size.min() / 3, self.letter) * self.scale
            for tag, value in ((cad.MACHINE_TAG, machine["name"]), (cad.CELL_TAG, machine["cell"])):
                look = {"height": height, "flags": int(tag == cad.CELL_TAG)}  # 1 hides it
                block.add_attdef(tag, dxfattribs=look).set_placement((0, 0), align=Align.MIDDLE_CENTER)
                shown = insert.add_attrib(
                    tag, cad.as_cad_text(value), dxfattribs=look | {"layer": "MACHINES", "rotation": across}
                )
                shown.set_placement(centre, align=Align.MIDDLE_CENTER)

    def moves(self) -> None:
        for step in self.scene.steps:
            if step.parks and step.place is not None:
                self._ring("MOVES", shapely.box(*step.place)).dxf.linetype = "DASHED"
                self._text(
                    "MOVES", f"P{step.number}", (step.place[:2] + step.place[2:]) / 2, Align.MIDDLE_CENTER
                )
            elif step.place is not None and step.origin is not None:
                self._ring("MOVES", shapely.box(*step.origin)).dxf.linetype = "DASHED"
                start, end = ((area[:2] + area[2:]) / 2 for area in (step.origin, step.place))
                self._arrow("MOVES", start, end, 0.0, margin=0.0)
                self._text("MOVES", str(step.number), start, Align.TOP_RIGHT, 0.6)

    def title(self) -> None:
        run, most = self.scene.facts.run, self.scene.most_trips
        lines = [
            ", ".join(filter(None, [run["plant"], self.scene.title, f"run {run['run_id']}"])),
            *[f"The widest band on an aisle is {amount(most)} trips."] * bool(most),
        ]
        for row, line in enumerate(lines):
            self._text("TITLE", line, self.extent[:2] - (0, (4 + 2 * row) * self.letter), Align.BOTTOM_LEFT)

    def lay_over_the_drawing(self) -> None:
        matrix = Matrix44()
        if drawn := self.scene.hall.settings.drawn:
            matrix = Matrix44.z_rotate(math.radians(drawn.angle)) * Matrix44.translate(*drawn.origin, 0)
            for entity in self.space:
                entity.transform(matrix)
        around = shapely.box(*self.extent).buffer(8 * self.letter)
        corners = np.array(
            [point.xyz for point in matrix.transform_vertices(shapely.get_coordinates(around) * self.scale)]
        )
        low, high = corners.min(axis=0), corners.max(axis=0)
        self.space.reset_extents(low, high)
        self.document.set_modelspace_vport(float((high - low).max()), tuple((low + high)[:2] / 2))

    def _line(
        self, layer: str, points: Iterable[object], width: float = 0.0, close: bool = False
    ) -> DXFGraphic:
        look = {"layer": layer, "const_width": width * self.scale}
        return self.space.add_lwpolyline(np.array(points) * self.scale, "xy", close=close, dxfattribs=look)

    def _ring(self, layer: str, shape: shapely.Polygon) -> DXFGraphic:
        return self._line(layer, shapely.get_coordinates(shape.exterior)[:-1], close=True)

    def _arrow(self, layer: str, start: Floats, end: Floats, width: float, margin: float) -> None:
        """`margin` is the share that is left off at each end."""
        start, end = start + margin * (end - start), end - margin * (end - start)
        if length := math.dist(start, end):
            head = min(0.7 * self.letter + width, length / 2)
            rows = [
                (*start, width, width),
                (*(end - (end - start) * head / length), 0.6 * head + width, 0),
                (*end, 0, 0),
            ]
            self.space.add_lwpolyline(np.array(rows) * self.scale, "xyse", dxfattribs={"layer": layer})

    def _text(self, layer: str, words: str, point: Floats, align: Align, size: float = 0.8) -> DXFGraphic:
        text = self.space.add_text(
            cad.as_cad_text(words), height=size * self.letter * self.scale, dxfattribs={"layer": layer}
        )
        return text.set_placement(tuple(point * self.scale), align=align)
