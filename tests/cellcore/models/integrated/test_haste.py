"""The plan of a plant that is too large for its time limit."""

from contextlib import suppress
from functools import cache

import pytest

from cellplan.cellcore.base.errors import InputError
from cellplan.cellcore.models.integrated import haste
from cellplan.cellcore.models.integrated.model import MODEL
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


@pytest.mark.parametrize("seconds", [0, 0.05])
@pytest.mark.parametrize("plants", [lambda: sound_plants(10, erp=True, **SIZE), plants_on_floors])
def test_it_keeps_the_rules_and_its_figures_are_true(plants, seconds):
    planned = 0
    for plant in plants():
        formations = [form_period(plant.one_period(0), 0).plan]
        if solution := haste.plan_in_haste(MODEL, plant, formations, budget := Budget.of(seconds)):
            planned, cost = planned + 1, MODEL.objective(plant, solution.plan)
            assert MODEL.broken_rules(plant, solution.plan) == [] and budget.was_cut_short
            for name, rival in (("today_cost", solution.today), ("no_move_cost", solution.unmoved)):
                assert solution.figures.get(name) == pytest.approx(rival and MODEL.objective(plant, rival))
                assert not rival or MODEL.broken_rules(plant, rival) or cost <= solution.figures[name] + 1e-6
    assert planned >= 4


def test_only_a_limit_too_short_to_set_up_the_search_holds_one_layout(monkeypatch):
    pairs = {"P": "AB", "Q": "CD", "R": "AC", "S": "BD"}
    tables = {
        "routings": frame("part machine", *((part, each) for part in pairs for each in pairs[part])),
        "demand": frame(
            "part period quantity", ("P", "1", 90), ("Q", "1", 90), ("R", "2", 50), ("S", "2", 50)
        ),
    }
    plant = plant_of(
        tables, {"cells.max_machines": 2, "costs.move": 1, "costs.intercell": 10, "costs.intracell": 0}
    )
    assert MODEL.objective(plant, solve(plant).solution.plan) == 2
    monkeypatch.setattr(haste, "SETTING_UP_SECONDS", 1e3)
    outcome = solve(plant)
    assert (MODEL.objective(plant, outcome.solution.plan), outcome.cut_short) == (1000, True)
