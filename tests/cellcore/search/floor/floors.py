"""Small plants on a floor, and plain checks of their plans that share no code with the product."""

import random
from functools import cache
from itertools import combinations

import pandas as pd

import cellplan
from cellplan.cellcore.base.errors import InputError
from cellplan.cellcore.models import model_named
from cellplan.cellcore.plan.measures.period import period_views
from cellplan.cellcore.solve import solve
from cellplan.cellcore.tables.reconfiguration import reconfiguration_tables
from tests.random_plants import as_frames, plant_of, random_plant
from tests.support import UNHURRIED

SIZES = [(1, 1), (1, 1), (2, 1), (1, 2), (1.5, 0.7), (2.2, 1.1)]


def overlap(one, other):
    """Of two rectangles, each (x, y, width, depth)."""
    return all(
        min(one[axis] + one[axis + 2], other[axis] + other[axis + 2]) - max(one[axis], other[axis]) > 1e-6
        for axis in (0, 1)
    )


def outline(rectangles):
    x, y = (min(rectangle[axis] for rectangle in rectangles) for axis in (0, 1))
    right, back = (max(rectangle[axis] + rectangle[axis + 2] for rectangle in rectangles) for axis in (0, 1))
    return x, y, right - x, back - y


def random_floor(seed, model="integrated"):
    """Tables and settings that pass the checks: every term and rule, unequal machines and blocked areas."""
    return _random_floor(_first_sound_seed(100 * seed, model), model)


@cache
def _first_sound_seed(first, model):
    for seed in range(first, first + 100):
        tables, settings = _random_floor(seed, model)
        try:
            plant_of(as_frames(tables), settings)
        except InputError:
            continue
        return seed
    raise AssertionError("no plant passes the checks")


def _random_floor(seed, model):
    rng = random.Random(seed)
    tables, settings = random_plant(seed, types=6, parts=5)
    width, depth = rng.choice([7, 8.5, 12]), rng.choice([6, 7.3])
    blocked = [
        [rng.randint(0, 6), rng.randint(0, 5), *rng.choice([(0.5, 0.5), (1, 3)])] for _ in range(seed % 3)
    ]
    settings |= {"model": model, "floor.width": width, "floor.depth": depth, "floor.blocked": blocked}
    for machine in tables["machines"]:
        machine["width"], machine["depth"] = rng.choice(SIZES)
        machine["fixed"] = rng.random() < 0.15
        machine["copies"] = machine["copies"] if model == "integrated" else 1
    for part in tables["parts"]:
        part["exception_cost"] = rng.choice([0, 15, 40])
    machines, taken = {row["machine"]: row for row in tables["machines"]}, list(blocked)
    tables["layout"] = [
        row for row in tables.get("layout", []) if row["copy"] <= machines[row["machine"]]["copies"]
    ]
    for row in tables["layout"]:
        size = machines[row["machine"]]["width"], machines[row["machine"]]["depth"]
        for _ in range(20):
            position = (
                round(rng.uniform(0, width - size[0]), 1),
                round(rng.uniform(0, depth - size[1]), 1),
                *size,
            )
            if not any(overlap(position, other) for other in taken):
                taken.append(position)
                row["x"], row["y"] = position[:2]
                break
    if any("x" in row for row in tables["layout"]):
        settings.pop("replan.max_moves", None)  # so few moves may not untangle today's random cells
    return tables, settings


def solved(tables, settings):
    return cellplan.solve(as_frames(tables), settings=UNHURRIED | settings)


def cells_table(tables, settings):
    """Of a plan that the model finds no fault in, without the work of making the other tables."""
    plant = plant_of(as_frames(tables), UNHURRIED | settings)
    plan = solve(plant).solution.plan
    assert model_named(plant.settings.model).broken_rules(plant, plan) == []
    return pd.concat(
        reconfiguration_tables(view)["cells"].assign(period=view.period) for view in period_views(plant, plan)
    )


def assert_sound(table, tables, settings):
    machines = {row["machine"]: row for row in tables["machines"]}
    fixed_at = {(row["machine"], row["copy"]): (row["x"], row["y"]) for row in tables["layout"] if "x" in row}
    assert table["period"].nunique() == 3
    for _, rows in table.groupby("period"):
        cells = {}
        for row in rows.itertuples():
            machine = machines[row.machine]
            cells.setdefault(row.cell, []).append((row.x, row.y, machine["width"], machine["depth"]))
            if machine["fixed"]:
                assert fixed_at.setdefault((row.machine, row.copy), (row.x, row.y)) == (row.x, row.y)
        standing = [rectangle for cell in cells.values() for rectangle in cell]
        for x, y, width, depth in standing:
            assert 0 <= x <= settings["floor.width"] - width + 1e-6
            assert 0 <= y <= settings["floor.depth"] - depth + 1e-6
            assert not any(overlap((x, y, width, depth), area) for area in settings["floor.blocked"])
        assert not any(overlap(*pair) for pair in combinations(standing, 2))
        outlines = [outline(cell) for name, cell in cells.items() if name != "shared"]
        assert not any(overlap(*pair) for pair in combinations(outlines, 2))


def line_plant(machines="ABC", **settings):
    """Ten trips along the machines, in one cell on a floor one machine deep."""
    tables = {
        "routings": [{"part": "P", "step": step, "machine": name} for step, name in enumerate(machines)],
        "demand": [{"part": "P", "period": "1", "quantity": 10}],
        "machines": [{"machine": name} for name in machines],
    }
    floor = {"floor.width": len(machines), "floor.depth": 1}
    return tables, {"cells.count": 1, "costs.intracell": 1, "costs.move": 3, **floor, **settings}


def in_a_row(order):
    return [{"machine": name, "cell": "1", "x": x, "y": 0} for x, name in enumerate(order)]
