"""A budget, pins and a least share of the work: the search, the exact method and `evaluate` agree on them."""

import random
from dataclasses import replace

import pytest

import cellplan
from cellplan.cellcore.models import MODEL_NAMES, model_named
from cellplan.cellcore.models.integrated.exact import PROVER
from cellplan.cellcore.plan.planner_rules import planner_rules
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.solve import solve
from tests.cellcore.models.exact.checks import hasty_plan, sound_plants
from tests.cellcore.models.exact.test_integrated_and_layout import on_floor
from tests.random_plants import random_plant
from tests.support import UNHURRIED, frame

MODEL = model_named("integrated")
FAR_TOO_DEAR = 1e5


def some_rules(seed):
    rng = random.Random(seed)
    rules = [
        {"costs.budget": rng.choice([0, 30, 60, 150])},
        {"cells.pinned_machines": {"M1": "2", "M2": rng.choice("12")}},
        {"cells.pinned_parts": {"P0": rng.choice("12")}},
        {"cells.min_work_share": rng.choice([0.1, 0.25])},
    ]
    return rules[seed % 4] | (rng.choice(rules) if seed % 3 == 0 else {}) | UNHURRIED


def without_floor(seed):
    return random_plant(seed, periods=2)


def compare_with_exact(draw, seeds):
    """Return how many plants had a plan."""
    solved = 0
    for seed, _, _, plant in sound_plants(
        lambda seed: (draw(seed)[0], draw(seed)[1] | some_rules(seed)), seeds
    ):
        plant = replace(plant, settings=plant.settings.overridden({"search.method": "auto"}))
        unset = [key for key in planner_rules(plant.settings) if "pinned" not in key]
        unset += [f"cells.pinned_{name}" for name in ("machines.M1", "machines.M2", "parts.P0")]
        free = replace(plant, settings=plant.settings.overridden(dict.fromkeys(unset)))
        start = hasty_plan(free)
        best = PROVER.prove(plant, start, FAR_TOO_DEAR, 0, Budget.of(600)).found
        if best is None:
            with pytest.raises(cellplan.InputError):
                solve(plant)
            continue
        found, optimum = solve(plant).solution, MODEL.objective(plant, best)
        assert MODEL.broken_rules(plant, best) == MODEL.broken_rules(plant, found.plan) == [], seed
        assert MODEL.objective(plant, found.plan) == pytest.approx(optimum, rel=1e-6, abs=1e-6), seed
        assert (found.bound or 0) <= optimum + 1e-6, seed
        solved += 1
    return solved


def test_the_search_ends_at_the_proved_optimum():
    assert compare_with_exact(without_floor, range(4, 12)) >= 4


def test_the_search_on_a_floor_ends_at_the_proved_optimum():
    assert compare_with_exact(on_floor("integrated"), (1, 2, 4, 7)) >= 2


def two_lines():
    """P runs on A and B for 90 hours, and Q on C and D for 10. Today's cells cut across both."""
    return {
        "routings": frame(
            "part step machine run_minutes",
            ("P", 1, "A", 27),
            ("P", 2, "B", 27),
            ("Q", 1, "C", 3),
            ("Q", 2, "D", 3),
        ),
        "demand": frame("part period quantity", ("P", "1", 100), ("Q", "1", 100)),
        "layout": frame("machine cell", ("A", "1"), ("C", "1"), ("B", "2"), ("D", "2")),
    }


LINES = {
    "cells.count": 2,
    "cells.max_machines": 2,
    "costs.intercell": 1,
    "costs.intracell": 0,
    "costs.move": 10,
}
SORTED = {"cells": frame("period machine cell", *zip("1111", "ABCD", "1122", strict=True))}


@pytest.mark.parametrize(
    ("rule", "broken", "cost"),
    [
        ({"costs.budget": 19}, "moves and purchases have cost 20 by now, but costs.budget is 19", 200),
        ({"cells.min_work_share": 0.2}, "cell 2 does 10% of the work, but cells.min_work_share is 20%", 200),
        (
            {"cells.pinned_machines": {"A": "1", "B": "2"}},
            "cell 2 holds no B, against cells.pinned_machines",
            200,
        ),
        ({"cells.pinned_parts": {"P": "2"}}, "P uses A and B outside cell 2, against cells.pinned_parts", 20),
    ],
)
def test_evaluate_names_the_rule_that_the_search_keeps(rule, broken, cost):
    assert cellplan.evaluate(two_lines(), SORTED, settings=LINES | rule).broken_rules == [
        f"period 1: {broken}"
    ]
    planned = cellplan.solve(two_lines(), settings=LINES | rule)
    assert (planned.objective, planned.broken_rules, planned.metrics["today_cost"]) == (cost, [], 200)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"cells.pinned_machines": {"AA": "1"}}, "'AA', which is not a machine"),
        ({"cells.pinned_parts": {"R": "1"}}, "'R', which is not a part"),
        ({"cells.pinned_parts": {"P": "shared"}}, "nothing can be pinned to the shared cell"),
        ({"cells.min_work_share": 0.6}, "2 cells, and those cannot each do 60%"),
        ({"cells.min_work_share": 10}, "cells.min_work_share is 10"),
        (
            {"cells.pinned_parts": {"P": "1"}, "cells.pinned_machines": {"A": "2"}},
            "pinned_parts needs A in cell 1 for P; cells.pinned_machines puts A in cell 2",
        ),
        ({"cells.pinned_parts": {"P": "1"}, "costs.budget": 0}, "no plan was found that keeps costs.budget"),
    ],
)
def test_rules_that_cannot_hold_are_refused(rules, message):
    with pytest.raises(cellplan.InputError, match=message):
        cellplan.solve(two_lines(), settings=LINES | rules)


@pytest.mark.parametrize("model", MODEL_NAMES[1:])
def test_the_published_models_refuse_each_rule_by_name(model):
    floor = {"floor.width": 9, "floor.depth": 9} if model == "layout" else {}
    pins = {"cells.pinned_machines": {"A": "1"}, "cells.pinned_parts": {"P": "1"}}
    rules = {"costs.budget": 5, "cells.min_work_share": 0.1, **pins}
    with pytest.raises(cellplan.InputError) as refusal:
        cellplan.check(two_lines(), settings=LINES | floor | rules | {"model": model})
    for key in rules:
        assert f"the {model} model cannot honour {key}" in str(refusal.value)
