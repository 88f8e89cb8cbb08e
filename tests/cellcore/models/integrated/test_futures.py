"""One set of moves for all futures, against every sequence of layouts."""

import random
from itertools import product

import numpy as np
import pytest

import cellplan
from tests.plans import COSTS, four_machines
from tests.support import UNHURRIED, frame

RULES = COSTS | UNHURRIED | {"cells.count": 2, "cells.max_machines": 2}
PARTS = {"A": ("M1", "M2"), "B": ("M3", "M4"), "X": ("M1", "M3"), "Y": ("M2", "M4")}
MACHINES = ("M1", "M2", "M3", "M4")
LAYOUTS = [dict(zip(MACHINES, c, strict=True)) for c in product("12", repeat=4) if c.count("1") == 2]
TODAY = LAYOUTS[0]


def plant_with(scenarios, weights):
    """`scenarios` has each one's quantities by part, a period."""
    rows = [
        (part, str(period), quantity, name)
        for name, periods in scenarios.items()
        for period, parts in enumerate(periods, 1)
        for part, quantity in parts.items()
    ]
    return four_machines() | {
        "demand": frame("part period quantity scenario", *rows),
        "scenarios": frame("scenario weight", *zip(scenarios, weights, strict=True)),
        "layout": frame("machine cell", *TODAY.items()),
    }


def costs(layouts, scenarios):
    """[scenario]"""
    before = [TODAY, *layouts]
    moves = sum(old[m] != new[m] for old, new in zip(before, layouts, strict=False) for m in MACHINES)

    def handling(cell, parts):
        return sum(n * (1 if len({cell[m] for m in PARTS[part]}) == 1 else 10) for part, n in parts.items())

    return np.array([100 * moves + sum(map(handling, layouts, periods)) for periods in scenarios.values()])


def layouts_of(result):
    periods = result["cells"].groupby("period_number")
    return [dict(zip(rows["machine"], rows["cell"], strict=True)) for _, rows in periods]


@pytest.mark.parametrize("seed", range(12))
def test_the_plan_has_the_least_expected_cost_and_the_table_has_each_futures(seed):
    rng = random.Random(seed)
    scenarios = {
        name: [{part: rng.choice((1, 5, 30, 90)) for part in PARTS} for _ in range(3)] for name in "pqr"
    }
    weights = np.array([rng.randint(1, 5) for _ in scenarios])
    result = cellplan.solve(plant_with(scenarios, weights), settings=RULES)

    found = costs(layouts_of(result), scenarios)
    assert weights @ found == min(weights @ costs(each, scenarios) for each in product(LAYOUTS, repeat=3))
    futures = result["futures"].groupby("future")[["cost", "today_cost"]].sum()
    assert futures["cost"].tolist() == pytest.approx(found)
    assert futures["today_cost"].tolist() == pytest.approx(costs([TODAY] * 3, scenarios))
    saving = weights @ (futures["today_cost"] - found) / weights.sum()
    assert result.metrics["saving_expected"] == pytest.approx(saving)


CONTRACT = {"win": [{"X": 100, "Y": 100}], "lose": [{"A": 300, "B": 300}]}


@pytest.mark.parametrize(("risk", "moves", "chance_of_loss"), [(0, 200, 0.1), (1, 0, 0)])
def test_risk_shifts_the_plan_towards_the_worst_future(risk, moves, chance_of_loss):
    result = cellplan.solve(plant_with(CONTRACT, (9, 1)), settings=RULES | {"uncertainty.risk": risk})

    assert result.metrics["moves"] == moves
    assert result.metrics["chance_of_loss"] == pytest.approx(chance_of_loss)


def test_an_action_pays_in_the_futures_that_need_it():
    result = cellplan.solve(plant_with(CONTRACT, (9, 1)), settings=RULES)

    assert result["actions"]["pays_in_share"].tolist() == pytest.approx([0.9])


@pytest.mark.parametrize(("weights", "wins"), [((99, 1), True), ((1, 9), False)])
def test_on_a_floor_the_likelier_future_gets_its_cells(weights, wins):
    corners = zip(MACHINES, "1122", (0, 1, 0, 1), (0, 0, 1, 1), strict=True)
    plant = plant_with(CONTRACT, weights) | {"layout": frame("machine cell x y", *corners)}
    result = cellplan.solve(plant, settings=RULES | {"floor.width": 2, "floor.depth": 2})

    (cell,) = layouts_of(result)
    assert (cell["M1"] == cell["M3"]) == wins
    assert result.status != "infeasible"
    assert set(result["futures"]["future"]) == set(CONTRACT)
