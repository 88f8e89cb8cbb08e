"""The fast moves for a single row and for equal footprints."""

import random
import runpy
from itertools import combinations, permutations

import numpy as np
import pytest

import cellplan
from cellplan.cellcore.models import model_named
from cellplan.cellcore.models.integrated.floor.search import floor_search
from cellplan.cellcore.models.layout.model import layout_search
from cellplan.cellcore.search.floor.exchanges import exchange
from cellplan.cellcore.search.floor.insertions import reinsert
from cellplan.cellcore.search.floor.neighbourhoods import Neighbourhood
from cellplan.cellcore.search.floor.state import Scratch
from cellplan.cellcore.search.floor.sweeps import Sweep
from cellplan.cellcore.search.rng import new_rng
from cellplan.cellcore.search.stopping.budget import Budget
from tests.cellcore.search.floor.floors import solved
from tests.random_plants import as_frames, plant_of, random_plant
from tests.support import SHARED, UNHURRIED, needs_shared


def special_floor(kind, model, seed):
    """Three periods, with copies, a shared and a fixed machine, today's positions and a blocked area."""
    rng = random.Random(seed)
    tables, _ = random_plant(seed, types=8, parts=8)
    along, across = ("depth", "width") if kind == "column" else ("width", "depth")
    tables["layout"], start = [], 0
    for number, machine in enumerate(tables["machines"]):
        sides = (2, 1.5) if kind == "grid" else (rng.choice([1, 1.5, 2, 3.2]), rng.choice([1, 1.5]))
        machine |= {along: sides[0], across: sides[1], "fixed": number == 2, "shared": number == 5}
        machine["copies"] = 1 + (model == "integrated" and number % 4 == 0)
        if number < 5:
            corner = {"x": 0, "y": start} if kind == "column" else {"x": start, "y": 0}
            tables["layout"].append({"machine": machine["machine"], "cell": "1", **corner})
            start += sides[0] + rng.choice([0, 0.5])
    cells = {"cells.count": 1 if kind == "grid" else 1 + seed % 2, "cells.max_machines": 20}
    floor = {f"floor.{along}": 14 if kind == "grid" else 40, f"floor.{across}": 6 if kind == "grid" else 1.9}
    blocked = {"row": [22, 1.2, 1, 0.5], "column": [0, 22, 1, 1], "grid": [5, 3, 1, 1]}[kind]
    return tables, {"model": model, "floor.blocked": [blocked], "costs.intracell": 1, **cells, **floor}


@pytest.mark.parametrize("model", ["integrated", "layout"])
@pytest.mark.parametrize(("kind", "moves"), [("grid", exchange), ("row", reinsert), ("column", reinsert)])
@pytest.mark.parametrize("seed", range(2))
def test_they_keep_the_rules_and_the_recomputed_cost(kind, moves, model, seed, monkeypatch):
    monkeypatch.setattr("cellplan.cellcore.search.floor.neighbourhoods.OVER_PERIODS", 0.8)
    tables, settings = special_floor(kind, model, seed)
    plant, budget, rng = plant_of(as_frames(tables), settings), Budget.of(1000), new_rng(seed)
    search = layout_search(plant) if model == "layout" else floor_search(plant, [], None)
    annealer, neighbourhood = search.annealer(search.problem, budget), Neighbourhood(search.problem.floor)
    assert neighbourhood.reordering is moves
    candidate = min(annealer.feasible_starts([search.problem.today], budget), key=lambda start: start.rank)
    positions, cost, costs = candidate.positions, candidate.cost, set()
    for temperature in (1e5, 1000.0, 30.0, 0.0):
        sweep, scratch = Sweep(2000, temperature), Scratch.of(search.problem.floor)
        cost += neighbourhood.sweep(candidate.costs.prices, positions, positions.copy(), scratch, rng, sweep)[
            0
        ]
        assert cost == pytest.approx(model_named(model).objective(plant, candidate.plan()))
        assert model_named(model).broken_rules(plant, candidate.plan()) == []
        costs.add(cost)
    assert len(costs) > 2


def flow_plant(widths, trips, width, depth):
    pairs = list(combinations(range(len(widths)), 2))
    tables = {
        "routings": [
            {"part": str(pair), "step": step, "machine": f"M{each}"}
            for pair in pairs
            for step, each in enumerate(pair)
        ],
        "demand": [{"part": str(pair), "period": "1", "quantity": trips[pair]} for pair in pairs],
        "machines": [{"machine": f"M{k}", "width": each, "move_cost": 0} for k, each in enumerate(widths)],
    }
    cells = {"cells.count": 1, "cells.max_machines": len(widths)}
    return tables, {
        "model": "layout",
        "costs.intracell": 1,
        "floor.width": width,
        "floor.depth": depth,
        **cells,
    }


@pytest.mark.usefixtures("short_search")
@pytest.mark.parametrize("kind", ["row", "grid"])
def test_they_equal_trying_every_order(kind):
    rng, orders = np.random.default_rng(3), np.array(list(permutations(range(8))))
    trips = np.triu(rng.integers(1, 30, (8, 8)), 1)
    if kind == "row":
        widths, y = rng.integers(1, 9, 8), np.zeros((1, 8))
        x, floor = widths[orders].cumsum(axis=1) - widths[orders] / 2, (int(widths.sum()), 1)
    else:
        widths, (y, x), floor = np.ones(8, int), np.divmod(np.arange(8)[None], 4), (4, 2)
    lengths = np.abs(x[:, None] - x[..., None]) + np.abs(y[:, None] - y[..., None])
    optimum = (trips[orders[:, None], orders[..., None]] * lengths).sum(axis=(1, 2)).min()
    assert solved(*flow_plant(widths, trips, *floor)).objective == optimum


@pytest.mark.usefixtures("short_search")
def test_a_move_that_saves_nothing_is_not_made():
    """Moves are free. Only the first two machines have trips, and one exchange brings them together."""
    trips = np.zeros((9, 9), int)
    trips[0, 1] = 10
    tables, settings = flow_plant([1] * 9, trips, 3, 3)
    corners = [divmod(place, 3) for place in (0, 8, 1, 2, 3, 4, 5, 6, 7)]
    tables["layout"] = [{"machine": f"M{k}", "cell": "1", "x": x, "y": y} for k, (x, y) in enumerate(corners)]
    result = solved(tables, settings)
    assert (result.objective, (result["reconfiguration"]["action"] == "move").sum()) == (10, 2)


@needs_shared
@pytest.mark.parametrize(("name", "best"), [("H30", 44965), ("tho30", 149936)])
def test_published_layouts(name, best, tmp_path, monkeypatch):
    monkeypatch.setattr("cellplan.cellcore.search.floor.run_plan.MOST_ITERATIONS", 5e6)
    make = runpy.run_path(str(SHARED / "tools" / "make_layout.py"))["make"]
    make(SHARED / "layouts" / f"{name}.txt", tmp_path / "plant")
    assert cellplan.solve(tmp_path / "plant", settings=UNHURRIED).objective == best
