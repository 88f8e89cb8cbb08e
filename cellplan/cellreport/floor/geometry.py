"""The rows of a plan's tables as shapes on the floor."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.plant.aisles import area_of_runs, joined_runs
from cellplan.cellreport.facts import Row


def footprints(machines: list[Row]) -> Floats:
    rows = [(row["x"], row["y"], row["x"] + row["width"], row["y"] + row["depth"]) for row in machines]
    return np.array(rows, float).reshape(-1, 4)


def aisle_area(stretches: list[Row]) -> BaseGeometry:
    return area_of_runs(aisle_runs(stretches), stretches[0]["width"] if stretches else 0)


def aisle_runs(stretches: list[Row]) -> list[shapely.LineString]:
    return joined_runs(np.array([(row["x1"], row["y1"], row["x2"], row["y2"]) for row in stretches]), 1e-7)
