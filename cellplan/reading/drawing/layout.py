"""The machines of a drawing as rows of a layout: cell, position and rotation."""

import re

import numpy as np
import pandas as pd
import shapely

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.base.text import listed
from cellplan.reading import limits
from cellplan.reading.drawing.floor import named_areas
from cellplan.reading.drawing.machines import Names, copy_numbers, items_of
from cellplan.reading.drawing.shapes import HAIRLINE
from cellplan.reading.drawing.site import Site

SAME_SIZE = 0.02  # as a share


class DrawnLayout:
    """`rows` has a row for each of `machines`. `others` are on the machines' layers, but unknown."""

    def __init__(self, site: Site, names: Names, sizes: pd.DataFrame, hall: shapely.Polygon | None) -> None:
        """`sizes` holds the width and depth that the plant gives, by machine."""
        self.site, self.remarks = site, list[str]()
        whole = site.hall.buffer(-HAIRLINE) if site.hall else shapely.Polygon()
        items = items_of(site.of("machines"), site.labels("machines"), names, whole)
        site.within_limit(len(items), limits.MACHINES * 4, "shapes of machines")
        self.outside = [item for item in items if hall and (item.shape & hall).area < 1e-6]
        self.machines = [item for item in items if item.name and item not in self.outside]
        taken = shapely.union_all([item.shape for item in self.machines]).buffer(-HAIRLINE)
        shapely.prepare(taken)
        # A shape that lies on a machine is a detail of it, or its working room.
        self.others = [
            i for i in items if not i.name and i not in self.outside and not taken.intersects(i.shape)
        ]
        self.rows = self._rows(sizes)

    @property
    def other_titles(self) -> list[str]:
        return [item.title or "a shape with no label" for item in self.others]

    def _rows(self, sizes: pd.DataFrame) -> pd.DataFrame:
        names = [item.name for item in self.machines if item.name]
        rows = pd.DataFrame({"machine": [name for name, _ in names], "copy": copy_numbers(names)})
        own = self.site.lengths(np.reshape([item.size for item in self.machines], (-1, 2)))
        is_turned = np.array([item.is_turned for item in self.machines], bool)
        drawn = np.where(is_turned[:, None], own[:, ::-1], own)
        first = pd.DataFrame(own, rows["machine"]).groupby("machine").transform("first").to_numpy()
        given = sizes.reindex(rows["machine"]).to_numpy(float)
        size = np.where(np.isnan(given), first, given)
        straight, across = (np.abs(drawn - each).sum(axis=1) for each in (size, size[:, ::-1]))
        is_turned = np.where(np.isclose(straight, across), is_turned, across < straight)
        extent = np.where(is_turned[:, None], size[:, ::-1], size)
        centre = np.reshape([item.centre for item in self.machines], (-1, 2)) * self.site.to_plant
        self._remark_on(rows["machine"], drawn, extent)
        x, y = np.round(centre - extent / 2, 6).T + 0.0
        cells = pd.Series([item.cell for item in self.machines], dtype=object)
        rows = rows.assign(cell=cells, within=pd.Series(self._cells_around()))
        return rows.assign(x=x, y=y, rotation=90.0 * is_turned, width=size[:, 0], depth=size[:, 1])

    def _cells_around(self) -> list[list[str]]:
        """For each machine, the cells whose borders are drawn around its centre, smallest first."""
        areas = named_areas(self.site, "cells")
        stated = {item.cell for item in self.machines}
        labelled = {name: name if name in stated else _cell_name(name) for name, _ in areas if name}
        numbers = (
            str(number) for number in range(1, 2 * len(areas) + 1) if str(number) not in labelled.values()
        )
        cells = [(labelled[name] if name else next(numbers), shape) for name, shape in areas]
        return [
            [name for name, shape in cells if shapely.contains_xy(shape, *item.centre)]
            for item in self.machines
        ]

    def _remark_on(self, machines: pd.Series, drawn: Floats, extent: Floats) -> None:
        if askew := [item.title for item in self.machines if item.is_askew]:
            self.remarks.append(
                f"{listed(askew)} stood at a slant, and were turned to the nearest right angle"
            )
        differs = np.asarray((np.abs(drawn - extent) > SAME_SIZE * extent).any(axis=1))
        if cases := [
            f"{machine} ({was[0]:g} × {was[1]:g}, taken as {now[0]:g} × {now[1]:g})"
            for machine, was, now in zip(machines[differs], drawn[differs], extent[differs], strict=True)
        ]:
            self.remarks.append(
                "a machine keeps its drawn centre, but has the size in the machines table, or else that "
                f"of the first of its type: {listed(cases)}"
            )


def _cell_name(label: str) -> str:
    """Our drawings write the cell 3 as "Cell 3"."""
    return re.sub(r"(?i)^cell\s+(?=\S)", "", label)
