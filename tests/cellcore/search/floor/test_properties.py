"""What holds of every plan on a floor."""

import numpy as np
import pandas as pd
import pytest

import cellplan
from cellplan.cellcore.models import model_named
from cellplan.cellcore.models.integrated.floor.search import floor_search
from cellplan.cellcore.models.layout.model import layout_search
from cellplan.cellcore.plan.measures.changes import changes, places
from cellplan.cellcore.plan.plan import Placement
from cellplan.cellcore.search import threads
from cellplan.cellcore.search.floor.starts import start_from
from cellplan.cellcore.search.floor.state import Scratch
from cellplan.cellcore.search.floor.sweeps import Sweep, improve
from cellplan.cellcore.search.rng import new_rng
from cellplan.cellcore.search.stopping.budget import Budget, interrupt
from cellplan.cellcore.solve import solve
from tests.cellcore.search.floor.floors import assert_sound, cells_table, in_a_row, line_plant, random_floor
from tests.random_plants import as_frames, plant_of, tied_plant
from tests.support import UNHURRIED

pytestmark = pytest.mark.usefixtures("short_search")

SEARCHES = [("integrated", "auto"), ("layout", "auto"), ("layout", "genetic")]
every_search = pytest.mark.parametrize(("model", "method"), SEARCHES)


@every_search
@pytest.mark.parametrize("seed", range(5))
def test_nothing_overlaps_leaves_the_floor_stands_on_a_blocked_area_or_moves_when_fixed(model, method, seed):
    tables, settings = random_floor(seed, model)
    assert_sound(cells_table(tables, settings | {"search.method": method}), tables, settings)


@pytest.mark.parametrize("model", ["integrated", "layout"])
@pytest.mark.parametrize("seed", range(6))
def test_the_cost_kept_move_by_move_equals_the_recomputed_one(model, seed):
    tables, settings = random_floor(seed, model)
    plant, budget, rng = plant_of(as_frames(tables), settings), Budget.of(1000), new_rng(seed)
    search = layout_search(plant) if model == "layout" else floor_search(plant, [], None)
    annealer, floor = search.annealer(search.problem, budget), search.problem.floor
    candidate = min(annealer.starts([search.problem.today, None], budget), key=lambda start: start.rank)

    def recomputed():
        return model_named(model).objective(plant, candidate.plan())

    cost, costs = candidate.cost, set()
    for temperature in (1000.0, 100.0, 10.0, 0.0):
        assert cost == pytest.approx(recomputed())
        sweep, prices = Sweep(3000, temperature), candidate.costs.prices
        change, _ = improve(
            floor, prices, candidate.positions, candidate.positions.copy(), Scratch.of(floor), rng, sweep
        )
        assert cost + change == pytest.approx(recomputed())
        cost = candidate.costs.follow(floor, candidate.positions, rng, sweep)
        assert annealer.violation(candidate.positions) == 0
        costs.add(cost)
    assert len(costs) > 1


@every_search
def test_a_seed_gives_the_same_plan_on_any_number_of_cores(model, method, monkeypatch):
    tables, settings = random_floor(11, model)
    plans = []
    for cores in (1, 5):
        monkeypatch.setattr(threads, "cores", lambda cores=cores: cores)
        plans.append(cells_table(tables, settings | {"search.method": method, "search.seed": 7}))
    pd.testing.assert_frame_equal(*plans)


@every_search
def test_an_interrupted_search_gives_a_sound_plan(model, method):
    tables, settings = random_floor(12, model)
    interrupt.set()
    try:
        cells = cells_table(tables, settings | {"search.method": method})
    finally:
        interrupt.clear()
    assert_sound(cells, tables, settings)


@every_search
def test_no_plan_is_worse_than_staying_as_today(model, method):
    tables, settings = random_floor(13, model)
    for machine in tables["machines"]:
        machine["copies"], machine["purchase_cost"] = max(1, machine["copies"]), None
    cells = cells_table(tables, settings).query("period == 0").reset_index(drop=True)
    tables["layout"] = cells[["machine", "copy", "cell", "x", "y"]].to_dict("records")
    today = cellplan.evaluate(as_frames(tables), {"cells": cells.drop(columns="period")}, settings=settings)
    for seconds in (1e-6, 1000):
        plant = plant_of(
            as_frames(tables), settings | {"search.method": method, "search.time_limit": seconds}
        )
        found = solve(plant).solution
        assert found.figures["today_cost"] == pytest.approx(today.objective)
        cost = model_named(model).objective(plant, found.plan)
        assert cost <= found.figures["no_move_cost"] + 1e-6 <= today.objective + 2e-6


@every_search
def test_a_replan_keeps_the_frozen_periods_and_the_most_moves(model, method):
    tables, settings = random_floor(14, model)
    for machine in tables["machines"]:
        machine |= {"move_cost": 0.1, "fixed": False, "purchase_cost": None, "copies": 1}
    tables["layout"] = []
    settings |= {"search.method": method, **UNHURRIED, "replan.max_moves": 2}
    accepted = solve(plant_of(as_frames(tables), settings)).solution.plan.placement
    for row in tables["demand"]:
        row["quantity"] = 300 if row["quantity"] < 50 else 1
    plant = plant_of(as_frames(tables), settings | {"replan.frozen_periods": 1})
    plan, rules = solve(plant, baseline=accepted).solution.plan, model_named(model)
    np.testing.assert_equal(places(plan.placement, 0), places(accepted, 0))
    assert max(changes(plant, plan.placement, period).moved.sum() for period in range(3)) <= 2
    kept = rules.objective(plant, rules.complete(plant, accepted, None, None, Budget.of(1000)))
    assert rules.objective(plant, plan) <= kept + 1e-6


@pytest.mark.parametrize("model", ["integrated", "layout"])
@pytest.mark.parametrize(("frozen", "most_moves", "cost"), [(0, 2, 46), (1, 2, 56), (2, 2, 60), (0, 1, 60)])
def test_a_replan_moves_as_soon_as_it_may(model, frozen, most_moves, cost):
    """A period costs 30 as accepted, and 20 after two moves at 3 each."""
    limits = {"replan.frozen_periods": frozen, "replan.max_moves": most_moves, **UNHURRIED}
    tables, settings = line_plant(model=model, **limits)
    tables["demand"].append({"part": "P", "period": "2", "quantity": 10})
    plant = plant_of(as_frames(tables | {"layout": in_a_row("ACB")}), settings)
    cell, x = np.zeros((2, 3), int), np.array([[0.0, 2, 1]] * 2)
    accepted = Placement(("1",), np.arange(3), np.ones(3, int), cell, x=x, y=0 * x)
    assert model_named(model).objective(plant, solve(plant, baseline=accepted).solution.plan) == cost


@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize("seed", range(3))
def test_a_drawn_start_keeps_machines_together_and_apart_without_repair(copies, seed):
    tables, settings = tied_plant(copies)
    plant = plant_of(as_frames(tables), settings | {"floor.width": 30, "floor.depth": 30})
    problem = floor_search(plant, [], None).problem
    cell = problem.cells(start_from(problem, problem.floor, None, np.random.default_rng(seed)))[0]
    held = {name: set(cell[problem.machine == machine]) for machine, name in enumerate(plant.machines.names)}
    assert all(held[one] == held[other] for one, other in settings["cells.together"])
    assert not any(held[one] & held[other] for one, other in settings["cells.apart"])
    assert np.bincount(cell).max() <= settings["cells.max_machines"]
