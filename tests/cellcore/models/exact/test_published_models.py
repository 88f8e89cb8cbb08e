"""On small random plants, each proof ends at the optimum that brute force finds, from a poor start."""

import random

import numpy as np
import pytest

from cellplan.cellcore.models import model_named
from cellplan.cellcore.models.balanced import exact as balanced
from cellplan.cellcore.models.efficacy.branch_and_price import branching
from cellplan.cellcore.models.routing import exact as routing
from cellplan.cellcore.plan.plan import Placement, make_plan
from cellplan.cellcore.search.stopping.budget import Budget
from tests.cellcore.models.exact import brute_force
from tests.cellcore.models.exact.checks import check_proof, hasty_plan, sound_plants
from tests.random_plants import plant_of, random_plant
from tests.support import frame

SEEDS = 18


def drawing(model, **size):
    def draw(seed):
        tables, settings = random_plant(seed, **size)
        settings.pop("replan.max_moves", None)
        placed = {row["machine"] for row in tables.get("layout", []) if row["copy"] == 1}
        for row in tables["machines"]:
            row["fixed"] = row["machine"] in placed and (row["fixed"] or seed % 5 == 0)
            row["hours"] *= 1 + (model == "fuzzy")
        if seed % 3 == 0:
            settings.pop("cells.count", None)
        if model in ("efficacy", "stable"):
            settings["cells.allow_residual"] = seed % 2 == 0
        return tables, settings | {"model": model}

    return draw


def poor_plan(plant, seed):
    model = model_named(plant.settings.model)
    cells = list(brute_force.arrangements(plant, named=True))
    random.Random(seed).shuffle(cells)
    plans = (
        model.complete(plant, brute_force.placement_of(plant, cell), None, None, Budget.of(9))
        for cell in cells
    )
    return next(plan for plan in plans if not model.broken_rules(plant, plan))


def highest_efficacy(plant):
    periods = plant.periods_with_demand
    return sum(brute_force.steadiest(plant.one_period(period)) for period in periods)


@pytest.mark.parametrize(
    ("model", "size", "optimum"),
    [
        ("efficacy", {"types": 5, "parts": 4, "periods": 2}, highest_efficacy),
        ("stable", {"types": 4, "parts": 3, "periods": 3}, brute_force.steadiest),
        ("routing", {"types": 5, "parts": 6, "periods": 2, "cells": 3}, brute_force.cheapest_routing),
    ],
)
def test_a_proof_ends_at_the_optimum(model, size, optimum):
    plants = sound_plants(drawing(model, **size), range(SEEDS))
    beaten = [check_proof(plant, poor_plan(plant, seed), optimum(plant), seed) for seed, *_, plant in plants]
    assert sum(beaten) >= 8


def test_a_fuzzy_proof_ends_at_the_cheapest_machines_for_the_families():
    beaten = 0
    for seed, *_, plant in sound_plants(drawing("fuzzy", types=3, parts=5), range(SEEDS)):
        start = hasty_plan(plant)
        beaten += check_proof(plant, start, brute_force.cheapest_machines(plant, start), seed)
        assert any("for the families found" in notice for notice in plant.notices)
    assert beaten >= 3


def test_the_program_for_many_machines_ends_at_the_same_optimum(monkeypatch):
    monkeypatch.setattr(routing, "MOST_MACHINES_SEARCHED", 0)
    plants = sound_plants(drawing("routing", types=5, parts=6, periods=1, cells=3), range(SEEDS))
    beaten = [
        check_proof(plant, poor_plan(plant, seed), brute_force.cheapest_routing(plant), seed)
        for seed, *_, plant in plants
    ]
    assert sum(beaten) >= 8


def test_a_balanced_proof_ends_at_the_optimum():
    def draw(seed):
        tables, settings = drawing("balanced", types=4, parts=3, periods=1)(seed)
        for row in tables["machines"]:
            row["hours"] *= 2
        tables["machines"][0]["purchase_cost"] = 20
        weights = [(1, 1, 1), (1, 0, 0), (0, 1, 2), (3, 0.1, 0)][seed % 4]
        return tables, settings | {"cells.count": 2, "balanced.weights": weights}

    model, checked = model_named("balanced"), 0
    for seed, *_, plant in sound_plants(draw, range(SEEDS)):
        optimum, alone = brute_force.best_balance(plant), plant.one_period(0)
        if optimum < np.inf:
            # Told of a far worse start, the program has to find the optimum by itself.
            everywhere = make_plan(alone, Placement.of_copies(("1",), np.arange(4), np.zeros((1, 4), int)))
            answer = balanced.PROVER.prove_period(alone, everywhere, optimum + 1, Budget.of(600))
            assert answer.bound <= optimum + 1e-12, seed
            assert model.objective(alone, answer.found) == pytest.approx(optimum, abs=1e-8), seed
            check_proof(plant, model.solve(plant, [answer.found], Budget.of(0), None).plan, optimum, seed)
            checked += 1
    assert checked >= 8


@pytest.mark.parametrize("seed", [10, 13, 18])
def test_branching_closes_the_gap_that_the_relaxation_leaves(seed, monkeypatch):
    model, pairs, choose = model_named("efficacy"), [], branching._undecided_pair
    monkeypatch.setattr(branching, "_undecided_pair", lambda *node: pairs.append(choose(*node)) or pairs[-1])
    ones = np.argwhere(np.random.default_rng(seed).random((6, 12)) < 0.45)
    routings = frame("machine part", *((f"M{machine}", f"P{part}") for machine, part in ones))
    demand = frame("part period quantity", *((part, "1", 1) for part in routings["part"].unique()))
    plant = plant_of({"routings": routings, "demand": demand}, {"model": "efficacy"})
    placements = (brute_force.placement_of(plant, cell) for cell in brute_force.arrangements(plant))
    plans = [model.complete(plant, placement, None, None, Budget.of(9)) for placement in placements]
    assert check_proof(plant, plans[0], max(model.objective(plant, plan) for plan in plans), seed)
    assert any(pairs)
