"""Drawings as CAD users make them, and those that cannot be read."""

import math

import ezdxf
import pytest

import cellplan
from cellplan import bundled
from cellplan.api.sources import read_source

HALL = [(0, 0), (20, 0), (20, 10), (0, 10)]


def plant_with(folder, drawing, machines=("Saw", "Mill"), **settings):
    drawing.saveas(folder / "hall.dxf")
    (folder / "routings.csv").write_text("part,machine\n" + "".join(f'P,"{name}"\n' for name in machines))
    (folder / "demand.csv").write_text("part,period,quantity\nP,1,10\n")
    return {"floor.drawing": "hall.dxf"} | {f"floor.{key}": value for key, value in settings.items()}


def places(folder, settings):
    rows = read_source(folder, settings).table("layout").fillna({"rotation": 0})
    return {row.machine: (row.x, row.y, row.rotation) for row in rows.itertuples()}


def new_hall(units=ezdxf.units.M, place=lambda x, y: (x, y), layer="OUTLINE"):
    drawing = ezdxf.new(units=units)
    drawing.modelspace().add_lwpolyline(
        [place(*each) for each in HALL], close=True, dxfattribs={"layer": layer}
    )
    return drawing


def add_block(drawing, name, width, depth):
    drawing.blocks.new(name).add_lwpolyline([(0, 0), (width, 0), (width, depth), (0, depth)], close=True)


@pytest.mark.parametrize(("units", "metre"), [(ezdxf.units.MM, 1000), (ezdxf.units.IN, 1 / 0.0254)])
@pytest.mark.parametrize("angle", [0, 17])
def test_units_a_far_origin_and_a_turned_hall_change_nothing(tmp_path, units, metre, angle):
    cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))

    def place(x, y):
        return (3e5 + x * cos - y * sin) * metre, (5e6 + x * sin + y * cos) * metre

    drawing = new_hall(units, place)
    for name, corner, turn in (("Saw", (1, 2), 0), ("Mill", (10, 3), 90)):
        add_block(drawing, name, 3 * metre, metre)
        drawing.modelspace().add_blockref(
            name, place(*corner), {"layer": "MACHINES", "rotation": angle + turn}
        )

    found = places(tmp_path, plant_with(tmp_path, drawing))
    assert found == {"Saw": pytest.approx((1, 2, 0), abs=1e-4), "Mill": pytest.approx((9, 3, 90), abs=1e-4)}


def test_scaled_and_nested_blocks_and_labelled_rectangles(tmp_path):
    drawing = new_hall()
    space = drawing.modelspace()
    add_block(drawing, "Saw", 1, 1)
    drawing.blocks.new("Line").add_blockref("Saw", (1, 0), {"xscale": 1.5})
    space.add_blockref("Line", (2, 2), {"layer": "MACHINES", "xscale": 2, "yscale": 2})
    space.add_lwpolyline([(10, 5), (14, 5), (14, 7), (10, 7)], close=True, dxfattribs={"layer": "MACHINES"})
    space.add_text("Mill", height=0.3, dxfattribs={"layer": "MACHINES", "insert": (11, 6)})

    today = cellplan.solve(tmp_path, settings=plant_with(tmp_path, drawing))["today"].set_index("machine")
    assert today.loc[["Saw", "Mill"], ["x", "y", "width", "depth"]].to_numpy().tolist() == [
        [4, 2, 3, 2],
        [10, 5, 4, 2],
    ]


def test_layers_can_be_mapped_and_the_rest_is_named(tmp_path):
    drawing = new_hall(layer="Gebäude")
    drawing.modelspace().add_circle((5, 5), 1, {"layer": "Strom"})
    with pytest.raises(cellplan.InputError, match=r"floor\.layers\.outline.*Gebäude"):
        read_source(tmp_path, plant_with(tmp_path, drawing))

    inputs = read_source(tmp_path, plant_with(tmp_path, drawing, **{"layers.outline": "Gebäude"}))
    assert inputs.settings.floor.size == (20, 10)
    assert any("left out layer 'Strom'" in notice for notice in inputs.notices)


def test_a_building_of_small_rooms_with_doors_has_an_outline(tmp_path):
    drawing = ezdxf.new(units=ezdxf.units.M)
    walls = [((x, 0), (x, 12)) for x in range(0, 21, 4)]
    walls += [((x, y), (x + 2, y)) for x in range(0, 20, 4) for y in (0, 4, 8, 12)]
    for start, end in walls:
        drawing.modelspace().add_line(start, end, {"layer": "A-WALL"})
    assert read_source(tmp_path, plant_with(tmp_path, drawing)).settings.floor.size == (20, 12)


def test_the_job_shop_s_drawing_gives_its_hall():
    inputs = read_source(bundled.JOB_SHOP, {})
    floor = inputs.settings.floor
    assert (len(floor.outline), len(floor.blocked), len(floor.aisles), floor.aisle_width) == (6, 8, 3, 3)
    assert floor.docks == ((0, 9.5, "in"), (56, 9.5, "out"))
    assert inputs.table("layout")["x"].notna().sum() == 51


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda content: b"", "it is empty"),
        (lambda content: content[: len(content) // 2], "ends too early"),
        (lambda content: b"AC1032" + content, "DWG"),
        (lambda content: b"part,machine\n", "not a DXF drawing"),
    ],
)
def test_a_broken_drawing_is_refused(tmp_path, damage, message):
    settings, file = plant_with(tmp_path, new_hall()), tmp_path / "hall.dxf"
    file.write_bytes(damage(file.read_bytes()))
    with pytest.raises(cellplan.InputError, match=message):
        read_source(tmp_path, settings)


@pytest.mark.parametrize(("innermost", "message"), [("Dot", "objects"), ("B9", "holds itself")])
def test_blocks_that_unfold_without_end_are_refused(tmp_path, innermost, message):
    drawing = new_hall()
    add_block(drawing, "Dot", 1, 1)
    for level in range(10):
        block = drawing.blocks.new(f"B{level}")
        for copy in range(10):
            block.add_blockref(f"B{level - 1}" if level else innermost, (copy, 0))
    drawing.modelspace().add_blockref("B9", (0, 0), {"layer": "MACHINES"})
    with pytest.raises(cellplan.InputError, match=message):
        read_source(tmp_path, plant_with(tmp_path, drawing))


def test_odd_names_and_turns_come_back_from_an_exported_drawing(tmp_path):
    names = ["<b>Säge/1*", "=Mill\\P{;}%%c"]
    plant_with(tmp_path, new_hall(), names)
    (tmp_path / "hall.dxf").unlink()
    (tmp_path / "machines.csv").write_text("machine,width,depth\n" + "".join(f'"{n}",3,1\n' for n in names))
    settings = {"floor.width": 2, "floor.depth": 3, "floor.turns": True}
    planned = cellplan.solve(tmp_path, settings=settings, out=tmp_path / "out" / "floor.dxf")

    scored = cellplan.evaluate(tmp_path, tmp_path / "out" / "floor.dxf", settings=settings)
    columns = ["machine", "x", "y", "rotation"]
    assert scored["cells"][columns].equals(planned["cells"][columns])
    assert (scored.objective, set(planned["cells"]["rotation"])) == (planned.objective, {90})
