"""Random halls: Shapely checks each plan's geometry, and the kernels' costs are held to the true ones."""

import random
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import shapely

import cellplan
from cellplan.api.sources import read_source
from cellplan.cellcore.models import model_named
from cellplan.cellcore.models.integrated.floor.search import floor_search
from cellplan.cellcore.models.layout.model import layout_search
from cellplan.cellcore.search.floor.costs import total_cost
from cellplan.cellcore.search.floor.state import Scratch
from cellplan.cellcore.search.floor.sweeps import Sweep, improve
from cellplan.cellcore.search.rng import new_rng
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.solve import prepare, solve
from tests.support import UNHURRIED

HAIR = 1e-4
OUTLINE = [[0, 0], [26, 0], [26, 11], [15, 11], [15, 20], [0, 20]]
AISLES = {
    "none": {},
    "straight": {"aisle_width": 2, "aisles": [[0, 5.03, 26, 5.03], [7.01, 5.03, 7.01, 20]]},
    "slanted": {
        "aisle_width": 2,
        "aisles": [[0, 5.03, 7.01, 5.03], [7.01, 5.03, 26, 7], [7.01, 5.03, 9, 20]],
    },
    "left": {"aisle_width": 2},
}


def random_hall(seed, aisles):
    rng, names = random.Random(seed), list("ABCDEFG")
    machines = pd.DataFrame(
        {"machine": names, "shared": [True] + [False] * 6, "zone": [None] * 6 + ["crane"]}
    )
    for column, choices in {
        "width": [1, 2.4, 3.5],
        "depth": [1, 1.5],
        "clearance": [0, 0.4, 1],
        "turns": [True, False],
        "copies": [1, 1, 2],
    }.items():
        machines[column] = rng.choices(choices, k=len(names))
    steps = [(f"P{part}", machine) for part in range(8) for machine in rng.sample(names, 3)]
    demand = [(f"P{part}", period, rng.choice([1, 5, 60])) for part in range(8) for period in "12"]
    floor = {
        "outline": OUTLINE,
        "blocked": [[rng.randint(10, 20), 1, 0.5, 0.5], [[2, 12], [4, 12], [3, 14]]],
        "docks": [[0, 5.03, "in"], [26, 7, "out"]],
        "zones": {"crane": [0, 0, 15, 11]},
    } | AISLES[aisles]
    plant = {
        "machines": machines,
        "routings": pd.DataFrame(steps, columns=["part", "machine"]),
        "demand": pd.DataFrame(demand, columns=["part", "period", "quantity"]),
    }
    costs = {"costs.intercell": 2, "costs.intracell": 1, "costs.move": 40, "cells.max_machines": 3}
    return plant, {f"floor.{key}": value for key, value in floor.items()} | costs | {"search.seed": seed}


def check_period(rows, machines, settings, lines):
    column, triangle = settings["floor.blocked"]
    free = shapely.Polygon(OUTLINE) - shapely.Polygon(triangle)
    free -= shapely.box(column[0], column[1], column[0] + column[2], column[1] + column[3])
    bare, spaced = {}, {}
    for row in rows.itertuples():
        machine = machines.loc[row.machine]
        assert row.rotation == 0 or (row.rotation == 90 and machine.turns)
        width, depth = (machine.depth, machine.width) if row.rotation else (machine.width, machine.depth)
        box = shapely.box(row.x, row.y, row.x + width, row.y + depth)
        bare[row], spaced[row] = (box.buffer(by - HAIR, join_style="mitre") for by in (0, machine.clearance))
        assert free.contains(spaced[row])
        assert row.machine != "G" or shapely.box(0, 0, 15, 11).contains(bare[row])
    assert not any(spaced[one].intersects(bare[other]) for one in bare for other in bare if one != other)

    groups = {}
    for row in bare:
        groups.setdefault(row if row.cell == "shared" else row.cell, []).append(row)
    cells = [shapely.union_all([bare[row] for row in group]).envelope for group in groups.values()]
    cells = [box for box, name in zip(cells, groups, strict=True) if isinstance(name, str)]
    leaves = "floor.aisle_width" in settings and "floor.aisles" not in settings
    for one, other in combinations(cells, 2):
        assert one.distance(other) > (settings["floor.aisle_width"] if leaves else 0)
    if "floor.aisle_width" not in settings:
        return
    centres = shapely.linestrings(np.reshape(lines, (-1, 2, 2)))
    aisles = shapely.union_all(shapely.buffer(centres, 1, cap_style="flat"))
    assert not any(aisles.intersects(box) for box in [*bare.values(), *cells * leaves])
    for group in groups.values():
        assert shapely.union_all([spaced[row] for row in group]).envelope.distance(aisles) < 5 * HAIR
    network = shapely.union_all(shapely.buffer(centres, HAIR))
    assert network.geom_type == "Polygon", "the aisles are joined"
    assert shapely.Polygon(OUTLINE).buffer(2 * HAIR).contains(network)
    assert all(network.distance(shapely.Point(dock[:2])) < 2 for dock in settings["floor.docks"])


@pytest.mark.usefixtures("short_search")
@pytest.mark.parametrize("aisles", AISLES)
@pytest.mark.parametrize("seed", range(2))
def test_a_plan_can_be_built(seed, aisles):
    plant, settings = random_hall(seed, aisles)
    result = cellplan.solve(plant, settings=settings | {"search.time_limit": 1.5})

    for period, rows in result["cells"].groupby("period"):
        lines = result["aisles"].loc[result["aisles"]["period"] == period, ["x1", "y1", "x2", "y2"]]
        check_period(rows, plant["machines"].set_index("machine"), settings, lines.to_numpy())


@pytest.mark.usefixtures("short_search")
@pytest.mark.parametrize("aisles", ["straight", "left"])
def test_a_replan_keeps_its_frozen_period_with_the_turns(aisles):
    plant, settings = random_hall(3, aisles)
    settings |= UNHURRIED
    accepted = solve(prepare(read_source(plant, settings))).solution.plan.placement
    plant["demand"]["quantity"] = plant["demand"]["quantity"].to_numpy()[::-1] * 5
    changed = prepare(read_source(plant, settings | {"replan.frozen_periods": 1}))
    plan = solve(changed, baseline=accepted).solution.plan

    assert model_named("integrated").broken_rules(changed, plan) == []
    assert accepted.rotation[0].any()
    for name in ("x", "y", "rotation"):
        assert getattr(plan.placement, name)[0] == pytest.approx(getattr(accepted, name)[0])


def test_turning_is_a_move_and_the_report_says_so(tmp_path):
    """Turned, A fits nearer to the dock, which saves 2 × 1 on each of ten trips."""
    plant = {
        "routings": pd.DataFrame({"part": ["P"], "machine": ["A"]}),
        "demand": pd.DataFrame({"part": ["P"], "period": ["1"], "quantity": [10]}),
        "machines": pd.DataFrame({"machine": ["A"], "width": 3, "depth": 1, "turns": True}),
        "layout": pd.DataFrame({"machine": ["A"], "cell": ["1"], "x": [0], "y": [1]}),
    }
    floor = {"floor.width": 3, "floor.depth": 3, "floor.docks": [[0, 1.5]], "costs.intercell": 1}
    result = cellplan.solve(plant, settings=floor | {"costs.move": 5}, out=tmp_path / "plan")

    assert (result.metrics["today_cost"], result.objective, result.metrics["moves"]) == (30, 15, 5)
    assert result["cells"][["x", "y", "rotation"]].to_numpy().tolist() == [[0, 0, 90]]
    assert "turn and move a" in (result.path / "report.html").read_text("utf-8").lower()


def started(seed, aisles, model):
    plant, settings = random_hall(seed, aisles)
    plant, budget = prepare(read_source(plant, settings | {"model": model})), Budget.of(30, seed)
    search = layout_search(plant) if model == "layout" else floor_search(plant, [], None)
    annealer = search.annealer(search.problem, budget)
    return annealer, min(annealer.feasible_starts([None] * 4, budget), key=lambda each: each.rank)


@pytest.mark.parametrize("aisles", AISLES)
@pytest.mark.parametrize("model", ["layout", "integrated"])
def test_the_kernels_count_what_the_plan_costs(model, aisles):
    annealer, start = started(5, aisles, model)
    floor, prices, positions = annealer.floor, start.costs.prices, start.positions.copy()
    scratch = Scratch.of(floor)
    before = total_cost(floor, prices, positions, scratch)
    change, _ = improve(floor, prices, positions, positions.copy(), scratch, new_rng(1), Sweep(20_000, 20.0))

    assert change < 0
    assert total_cost(floor, prices, positions, scratch) == pytest.approx(before + change)
    found = annealer.candidate(positions)
    true_cost = model_named(model).objective(annealer.problem.plant, found.plan())
    assert found.cost == pytest.approx(true_cost, rel=0.25 if aisles == "left" else 1e-9)


@pytest.mark.parametrize("place", [8, None])
def test_a_scored_plan_is_compared_with_today_s_floor_only_if_that_is_known(place):
    plant = {
        "routings": pd.DataFrame({"part": "P", "machine": ["A", "B"], "run_minutes": 1}),
        "demand": pd.DataFrame({"part": ["P"], "period": ["1"], "quantity": [10]}),
        "machines": pd.DataFrame({"machine": ["A", "B"], "hours": 100}),
        "layout": pd.DataFrame(
            {"machine": ["A", "B"], "cell": ["1", "2"], "x": [0, place], "y": [0, place and 0]}
        ),
    }
    cells = pd.DataFrame({"machine": ["A", "B"], "cell": "1", "x": [0, 1], "y": 0})
    settings = {"floor.width": 9, "floor.depth": 1, "costs.intercell": 1, "uncertainty.forecast_error": 0.01}
    today = cellplan.evaluate(plant, {"cells": cells}, settings=settings)["futures"]["today_cost"].dropna()

    assert today.mean() == pytest.approx(80, rel=0.1) if place else today.empty


def test_each_step_of_the_advice_counts_the_docks():
    """Moving A from the far end to the dock saves 2 × 8 on each of ten trips, and costs 5."""
    plant = {
        "routings": pd.DataFrame({"part": ["P"], "machine": ["A"]}),
        "demand": pd.DataFrame({"part": ["P"], "period": ["1"], "quantity": [10]}),
        "layout": pd.DataFrame({"machine": ["A"], "cell": ["1"], "x": [8], "y": [0]}),
    }
    floor = {"floor.width": 9, "floor.depth": 1, "floor.docks": [[0, 0.5]]}
    result = cellplan.solve(plant, settings=floor | {"costs.intercell": 1, "costs.move": 5})

    assert result.metrics["today_cost"] - result.objective == 155
    assert "The floor is 9 × 1, with 1 dock." in result.notices
    assert result["actions"]["added_saving"].tolist() == [155]
    assert result["futures"]["saving"].mean() == pytest.approx(155, rel=0.2)
