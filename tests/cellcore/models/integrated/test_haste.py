"""The plan of a plant that is too large for its time limit."""

from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from cellplan.cellcore.base.errors import InputError
from cellplan.cellcore.models.integrated import haste, pace
from cellplan.cellcore.models.integrated.floor.search import plan_on_floor
from cellplan.cellcore.models.integrated.model import MODEL
from cellplan.cellcore.models.integrated.search import search_horizon
from cellplan.cellcore.plan.measures.changes import places
from cellplan.cellcore.plan.plan import make_plan
from cellplan.cellcore.plant.plant import Layout
from cellplan.cellcore.plant.simplified import sampled
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.solve import form_period, solve
from tests.cellcore.models.integrated.test_properties import sound_plants
from tests.random_plants import as_frames, plant_of, random_plant
from tests.support import frame

SIZE = {"types": 7, "parts": 8, "periods": 3, "cells": 3}


@cache
def plants_on_floors():
    plants = []
    for seed in range(8):
        tables, settings = random_plant(seed, **SIZE)
        settings.pop("cells.rows", None)
        with suppress(InputError):
            plants.append(plant_of(as_frames(tables), settings | {"floor.width": 9, "floor.depth": 9}))
    return plants


def in_haste(plant, formations, budget, baseline=None):
    search = plan_on_floor if plant.settings.floor.given else search_horizon
    return haste.plan_in_haste(MODEL, search, plant, formations, budget, baseline)


@pytest.mark.parametrize("seconds", [0, 0.05])
@pytest.mark.parametrize("plants", [lambda: sound_plants(10, erp=True, **SIZE), plants_on_floors])
def test_it_keeps_the_rules_and_its_figures_are_true(plants, seconds):
    planned = 0
    for plant in plants():
        formations = [form_period(plant.one_period(0), 0).plan]
        if solution := in_haste(plant, formations, budget := Budget.of(seconds)):
            planned, cost = planned + 1, MODEL.objective(plant, solution.plan)
            assert MODEL.broken_rules(plant, solution.plan) == [] and budget.was_cut_short
            assert solution.cost == pytest.approx(cost)
            for name, rival in (("today_cost", solution.today), ("no_move_cost", solution.unmoved)):
                assert solution.figures.get(name) == pytest.approx(rival and MODEL.objective(plant, rival))
                assert not rival or MODEL.broken_rules(plant, rival) or cost <= solution.figures[name] + 1e-6
    assert planned >= 4


def swinging_plant(**settings):
    """The best plan pairs A with B at first, and then with C."""
    pairs = {"P": "AB", "Q": "CD", "R": "AC", "S": "BD"}
    tables = {
        "routings": frame("part machine", *((part, each) for part in pairs for each in pairs[part])),
        "demand": frame(
            "part period quantity", ("P", "1", 90), ("Q", "1", 90), ("R", "2", 50), ("S", "2", 50)
        ),
    }
    costs = {"costs.move": 1, "costs.intercell": 10, "costs.intracell": 0}
    return plant_of(tables, {"cells.max_machines": 2, **costs, **settings})


@pytest.fixture
def hurry(monkeypatch):
    """Call it, and every plant is too large for its limit."""

    def make_slow():
        monkeypatch.setattr(pace, "SETTING_UP_SECONDS", 1e3)
        monkeypatch.setattr(pace, "ROUTING_SECONDS", 1e3)

    return make_slow


def test_only_a_limit_too_short_to_set_up_the_search_holds_one_layout(hurry):
    plant = swinging_plant()
    assert MODEL.objective(plant, solve(plant).solution.plan) == 2
    hurry()
    outcome = solve(plant)
    assert (MODEL.objective(plant, outcome.solution.plan), outcome.cut_short) == (1000, True)


def test_a_replan_with_no_time_keeps_the_accepted_one_with_its_moves(hurry):
    plant = swinging_plant()
    accepted = solve(plant).solution.plan.placement
    hurry()
    outcome = solve(plant, baseline=accepted)
    assert (MODEL.objective(plant, outcome.solution.plan), outcome.cut_short) == (2, True)
    assert "no_move_cost" not in outcome.solution.figures


def test_a_replan_with_no_time_still_does_not_end_above_todays_layout(hurry):
    """The accepted plan makes two moves that have since become too costly."""
    accepted = solve(swinging_plant()).solution.plan.placement
    plant = swinging_plant(**{"costs.move": 600})
    plant = replace(plant, today=Layout(accepted.machine, accepted.number, *places(accepted, 0)))
    hurry()
    solution = solve(plant, baseline=accepted).solution
    assert (MODEL.objective(plant, solution.plan), solution.figures["today_cost"]) == (1000, 1000)


def test_rough_routes_cover_just_the_parts_that_each_period_makes(hurry):
    hurry()
    planned = 0
    for plant in sound_plants(10, erp=True, **SIZE):
        if solution := in_haste(plant, [], Budget.of(0)):
            planned, plan = planned + 1, solution.plan
            again = make_plan(plant, plan.placement, route=plan.route, step_cell=plan.step_cell)
            for name in ("route", "family", "step_cell"):
                np.testing.assert_array_equal(getattr(plan, name), getattr(again, name))
            period, part = np.nonzero(plant.demand)
            assert plant.usable[period, plan.route[period, part]].all()
    assert planned >= 4


@pytest.mark.parametrize("frozen", [0, 1])
def test_a_new_rule_changes_the_accepted_plan_in_all_but_its_frozen_periods(hurry, frozen):
    accepted = solve(swinging_plant()).solution.plan.placement.during([0, 0])
    plant = swinging_plant(**{"cells.apart": [["A", "B"]], "replan.frozen_periods": frozen})
    hurry()
    solution = in_haste(plant, [None, None], Budget.of(0), accepted)
    broken = MODEL.broken_rules(plant, solution.plan)
    assert [each[:8] for each in broken] == ["period 1"] * frozen
    assert (solution.cost is None) == bool(frozen)
    if frozen:
        assert list(places(solution.plan.placement, 0).cell) == list(places(accepted, 0).cell)


def test_a_sample_of_the_parts_has_about_the_whole_demand():
    plant = swinging_plant()
    assert sampled(plant, 2).demand.tolist() == [[180, 0, 0, 0], [0, 0, 100, 0]]
