"""Halls that are no rectangle, small cases in one, and the way to a drawing and back."""

import random
from dataclasses import replace

import ezdxf
import numpy as np
import pytest
import shapely

import cellplan
from cellplan.api.sources import read_source
from cellplan.cellcore.advice.replanning.verdict import moves_while_frozen
from cellplan.cellcore.plan.plan import Placement
from cellplan.cellcore.plant.hall import covering_rectangles
from cellplan.cellcore.solve import prepare
from tests.support import EXAMPLES, frame

FLOORS = EXAMPLES / "floors"


def placed(plant, *places):
    """One cell, with each machine at its (x, y, rotation)."""
    machines = [row.split(",")[0] for row in (plant / "machines.csv").read_text().splitlines()[1:]]
    rows = [("1", machine, "1", *place) for machine, place in zip(machines, places, strict=True)]
    return cellplan.evaluate(plant, {"cells": frame("period machine cell x y rotation", *rows)})


def broken(result):
    return result["run"]["broken_rules"].item()


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_machines_follow_an_l_shaped_hall(method):
    result = cellplan.solve(FLOORS / "l-shaped-hall", settings={"search.method": method})
    assert (result.objective, broken(result)) == (60, "[]")


@pytest.mark.parametrize("seed", range(20))
def test_rectangles_cover_any_polygon(seed):
    rng = random.Random(seed)
    corners = shapely.MultiPoint([(rng.randint(0, 20), rng.randint(0, 20)) for _ in range(4 + seed)])
    shape = shapely.concave_hull(corners, 0.3)
    cover = shapely.union_all(shapely.box(*covering_rectangles(shape).T))

    assert shape.difference(cover).area < 1e-9
    assert cover.area < shape.envelope.area


@pytest.mark.usefixtures("short_search")
def test_no_machine_stands_on_a_slanted_wall_or_a_round_column():
    wall, column = [[0, 0], [9, 0], [9, 2], [0, 7]], shapely.Point(4, 2).buffer(0.7)
    plant = {
        "routings": frame("part machine", *(("P", f"M{number}") for number in range(12))),
        "demand": frame("part period quantity", ("P", "1", 1)),
    }
    floor = {"floor.outline": wall, "floor.blocked": [shapely.get_coordinates(column).tolist()]}
    cells = cellplan.solve(plant, settings=floor)["cells"]

    x, y = cells[["x", "y"]].to_numpy().T
    machines = shapely.box(x, y, x + 1, y + 1)
    assert shapely.area(shapely.intersection(machines, shapely.Polygon(wall) - column)) == pytest.approx(1)
    with pytest.raises(cellplan.InputError, match="along x and y"):
        cellplan.solve(plant, settings=floor | {"search.method": "exact"})


def test_a_trip_between_cells_goes_round_by_the_aisle():
    result = cellplan.evaluate(FLOORS / "round-the-aisle", FLOORS / "round-the-aisle" / "plan")
    assert (result.objective, broken(result)) == (140, "[]")


def test_a_turned_machine_is_scored_as_it_stands():
    turned = placed(FLOORS / "must-turn", (0, 0, 90), (1, 0, 90))

    assert (turned.objective, broken(turned)) == (10, "[]")
    assert turned["cells"]["rotation"].tolist() == [90, 90]
    assert "leaves" in broken(placed(FLOORS / "must-turn", (0, 0, 0), (0, 1, 0)))


def test_a_replan_that_only_turns_a_machine_differs_from_the_accepted_plan():
    plant = prepare(read_source(FLOORS / "l-shaped-hall", {"replan.frozen_periods": 1}))
    origin = np.zeros((1, 1), int)
    accepted = Placement(("1",), origin[0], origin[0] + 1, origin, x=origin, y=origin)

    assert not moves_while_frozen(plant, accepted, accepted)
    assert moves_while_frozen(plant, accepted, replace(accepted, rotation=origin + 90))


def test_clearance_is_checked():
    assert "clearance" in broken(placed(FLOORS / "clearance", (2, 2, 0), (4, 2, 0)))


@pytest.mark.parametrize(("case", "cost"), [("must-turn", 10), ("clearance", 30), ("round-the-aisle", 20)])
@pytest.mark.parametrize("model", ["integrated", "layout"])
def test_the_search_finds_the_best_plan_of_a_small_hall(case, cost, model):
    result = cellplan.solve(FLOORS / case, settings={"model": model})
    assert result.objective == cost
    assert cellplan.evaluate(FLOORS / case, result, settings={"model": model}).objective == cost


@pytest.mark.parametrize(
    "settings", [{"search.method": "exact"}, {"search.method": "genetic", "model": "layout"}]
)
def test_other_methods_say_what_they_cannot_honour(settings):
    with pytest.raises(cellplan.InputError, match="method cannot honour the machines' turns"):
        cellplan.solve(FLOORS / "must-turn", settings=settings)


def test_a_machine_that_fits_neither_way_is_refused():
    with pytest.raises(cellplan.InputError, match="no room for A and B"):
        cellplan.solve(FLOORS / "must-turn", settings={"floor.width": 2.9, "floor.depth": 2.9})


@pytest.mark.usefixtures("short_search")
def test_a_machine_that_is_dragged_in_cad_gives_the_new_cost(tmp_path):
    plant = FLOORS / "l-shaped-hall"
    file = cellplan.export(cellplan.solve(plant), tmp_path / "floor.dxf")
    assert cellplan.evaluate(plant, file).objective == 60

    drawing = ezdxf.readfile(file)
    drawing.modelspace().query("INSERT[layer=='MACHINES']").first.translate(50, 0, 0)
    drawing.saveas(tmp_path / "moved.dxf")
    moved = cellplan.evaluate(plant, tmp_path / "moved.dxf")
    assert moved.objective > 60
    assert "leaves the floor's outline" in broken(moved)


def test_a_drawing_gives_the_hall_and_todays_machines(tmp_path):
    drawing = ezdxf.new(units=ezdxf.units.MM)
    space, far = drawing.modelspace(), 5_000_000
    corners = [(0, 0), (6000, 0), (6000, 2000), (2000, 2000), (2000, 5000), (0, 5000)]
    space.add_lwpolyline([(far + x, y) for x, y in corners], close=True, dxfattribs={"layer": "OUTLINE"})
    for name, x, y in (("Saw", 0, 4000), ("Mill", 4000, 0)):
        drawing.blocks.new(name).add_lwpolyline([(0, 0), (2000, 0), (2000, 1000), (0, 1000)], close=True)
        space.add_blockref(name, (far + x, y), {"layer": "MACHINES"})
    drawing.saveas(tmp_path / "hall.dxf")
    (tmp_path / "routings.csv").write_text("part,machine\nP,Saw\nP,Mill\n")
    (tmp_path / "demand.csv").write_text("part,period,quantity\nP,1,10\n")
    settings = {"floor.drawing": "hall.dxf", "costs.move": 1, "costs.intercell": 1, "costs.intracell": 1}
    result = cellplan.solve(tmp_path, settings=settings)

    assert result.metrics["today_cost"] == 80
    assert result.objective == 11
    assert result["cells"][["width", "depth"]].to_numpy().tolist() == [[2, 1], [2, 1]]


def two_machines(settings, between=(), **columns):
    """A stands at (0, 0) and B beside it. Ten trips go from A to B."""
    plant = {
        "routings": frame("part machine outside", ("P", "A", False), *between, ("P", "B", False)),
        "demand": frame("part period quantity", ("P", "1", 10)),
        "machines": frame("machine", "A", "B").assign(**columns),
    }
    cells = frame("period machine cell x y", ("1", "A", "1", 0, 0), ("1", "B", "1", 1, 0))
    floor = {"floor.width": 6, "floor.depth": 1, "costs.intercell": 2, "costs.intracell": 1, "cells.count": 1}
    return cellplan.evaluate(plant, {"cells": cells}, settings=floor | settings)


def test_the_first_and_last_trips_go_by_the_dock():
    result = two_machines({"floor.docks": [[6, 0.5]]})
    assert result.objective == 10 * (1 + 2 * 5.5 + 2 * 4.5)


def test_an_outside_step_leaves_and_returns_by_the_dock():
    result = two_machines({"floor.docks": [[6, 0.5]]}, between=[("P", "Plater", True)])
    assert result.objective == 10 * 2 * (2 * 5.5 + 2 * 4.5)


@pytest.mark.parametrize(("left", "is_broken"), [(0, False), (3, True)])
def test_a_machine_stays_in_its_zone(left, is_broken):
    result = two_machines({"floor.zones": {"crane": [left, 0, 3, 1]}}, zone=["crane", None])
    assert ("crane" in broken(result)) == is_broken
