"""Each model on plants that it was not made for: it keeps their rules, or says what it leaves out."""

import numpy as np
import pytest

import cellplan
from cellplan.cellcore.base.errors import InputError
from cellplan.cellcore.models import model_named
from cellplan.cellcore.search.stopping.budget import Budget
from tests.cellcore.models.published.support import (
    Scored,
    example,
    of_routes,
    planned,
    random_plants,
    with_settings,
)
from tests.support import EXAMPLES

MODELS = ("efficacy", "routing", "stable", "balanced", "fuzzy")
PAPERS_METHODS = [(model, method) for model in MODELS for method in model_named(model).methods[1:]]
TWO_CHAINS = {"P1": "A B", "P2": "B A", "P3": "C D", "P4": "D C"}
EQUIPPED = [{"machine": name, "hours": 10, "purchase_cost": 100} for name in "ABCD"]


@pytest.mark.parametrize("model", MODELS)
def test_every_rule_holds_and_the_cells_alone_give_the_plan_back(model):
    for plant in random_plants(model, 6, periods=2):
        result = planned(plant)
        family = result.plan.family if model in ("fuzzy", "stable") else None
        again = model_named(model).complete(plant, result.plan.placement, None, family, Budget.of(600))
        assert Scored(plant, again).objective == pytest.approx(result.objective)


@pytest.mark.parametrize(("model", "method"), [*PAPERS_METHODS, *((model, "auto") for model in MODELS)])
@pytest.mark.parametrize("seconds", [1e-9, 0.03])
def test_a_search_that_is_cut_short_keeps_every_rule(model, method, seconds):
    for plant in random_plants(model, 6, periods=2)[::2]:
        hurried = with_settings(plant, {"search.method": method, "search.time_limit": seconds})
        assert planned(hurried).broken == []


@pytest.mark.parametrize("model", MODELS)
def test_two_separate_chains_make_two_cells(model):
    assert planned(of_routes(TWO_CHAINS, model, machines=EQUIPPED)).cells == [[["A", "B"], ["C", "D"]]]


@pytest.mark.parametrize("model", MODELS)
def test_a_period_with_no_demand_keeps_the_cells(model):
    demand = {"1": dict.fromkeys(TWO_CHAINS, 1), "2": {"P1": 0}, "3": dict.fromkeys(TWO_CHAINS, 2)}
    result = planned(of_routes(TWO_CHAINS, model, machines=EQUIPPED, demand=demand))
    assert (result.plan.placement.cell == result.plan.placement.cell[0]).all()


@pytest.mark.parametrize("model", MODELS)
def test_one_part_on_one_machine(model):
    assert planned(of_routes({"P": "A"}, model, machines=EQUIPPED[:1])).cells == [[["A"]]]


@pytest.mark.parametrize("model", MODELS)
def test_a_seed_repeats(model):
    first, second = (planned(random_plants(model, 6, periods=2)[1]) for _ in range(2))
    assert np.array_equal(first.plan.step_cell, second.plan.step_cell)
    assert np.array_equal(first.plan.placement.cell, second.plan.placement.cell)


@pytest.mark.parametrize(
    ("model", "columns"),
    [("balanced", {"run_minutes", "hours", "purchase_cost"}), ("fuzzy", {"run_minutes", "hours"})],
)
def test_missing_data_is_named_by_its_column(model, columns):
    with pytest.raises(InputError) as refusal:
        example("wei-example", {"model": model})
    assert {fault.column for fault in refusal.value.faults} == columns


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"replan.max_moves": 1}, "cannot honour replan.max_moves"),
        ({"floor.width": 4, "floor.depth": 4}, "cannot honour floor.width"),
        ({"cells.apart": ["A", "B", "C"], "cells.count": 2}, "cells.apart"),
    ],
)
def test_what_cannot_hold_is_refused(model, settings, words):
    with pytest.raises(InputError, match=words):
        of_routes(TWO_CHAINS, model, settings, EQUIPPED)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("efficacy", "one machine of each type"),
        ("routing", "does not weigh the cost of moves"),
        ("stable", "today's layout"),
        ("fuzzy", "on its first route"),
    ],
)
def test_what_is_left_out_is_said(model, words):
    assert any(
        words in notice
        for notice in cellplan.check(EXAMPLES / "every-rule-1", settings={"model": model}).notices
    )
