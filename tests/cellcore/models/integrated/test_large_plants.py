"""The search of large plants: the coarse problem, soft overload and the choice among near-equal plans."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cellplan
from cellplan.api.sources import read_source
from cellplan.cellcore.advice.evaluation import evaluate
from cellplan.cellcore.models.integrated import problem as problems
from cellplan.cellcore.models.integrated.arrangement import first_arrangement
from cellplan.cellcore.models.integrated.breeding import crossed
from cellplan.cellcore.models.integrated.candidates import route_through, start_annealer
from cellplan.cellcore.models.integrated.coarse import coarsened
from cellplan.cellcore.models.integrated.encoding import Encoding
from cellplan.cellcore.models.integrated.entry import run_epoch
from cellplan.cellcore.models.integrated.layouts import best_layouts
from cellplan.cellcore.models.integrated.model import MODEL
from cellplan.cellcore.models.integrated.rounds import Phase
from cellplan.cellcore.models.integrated.search import search_horizon
from cellplan.cellcore.search.annealing import Cooling, anneal
from cellplan.cellcore.search.rng import new_rng
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.solve import prepare
from cellplan.reading import read_plant
from cellplan.reading.given_plan import read_given_plan
from tests.cellcore.models.integrated.test_properties import sound_plants
from tests.support import SHARED, UNHURRIED, frame, needs_shared


@pytest.fixture
def every_plant_is_large(monkeypatch):
    monkeypatch.setattr(problems, "LARGE", 0)


@pytest.mark.parametrize("erp", [False, True])
def test_with_no_choice_and_no_limit_a_coarse_cost_differs_by_a_constant(erp):
    rng, compared = np.random.default_rng(0), 0
    for plant in sound_plants(12, erp=erp, types=7, parts=30, periods=3, cells=3):
        first = plant.first_routes
        routes = replace(plant.routes, holds=first[:, plant.routes.part] == np.arange(len(plant.routes)))
        machines = replace(
            plant.machines,
            owned=np.ones_like(plant.machines.owned),
            purchase_cost=plant.machines.purchase_cost * np.nan,
        )
        free = plant.settings.overridden({"costs.imbalance": 0})
        today = replace(plant.today, **{name: value[:0] for name, value in vars(plant.today).items()})
        plant = replace(
            plant, routes=routes, machines=machines, today=today, settings=free, overload_hour_cost=0.0
        )
        problem = Encoding.of(plant).problem
        coarse, shared, cells = coarsened(problem), machines.shared, problem.equipment.cells
        costs = []
        for _ in range(4):
            cell = np.where(shared, cells, rng.integers(cells, size=len(shared)))
            layouts = (problem, np.tile(cell, (problem.periods, 1))), (coarse, cell[None])
            costs.append([route_through(*each, Budget.of(60)).cost for each in layouts])
        full, merged = np.transpose(costs)
        assert np.ptp(full - merged) <= 1e-9 * full.max()
        compared += np.ptp(full) > 0 and len(coarse.workload.operation) < len(problem.workload.operation)
    assert compared >= 6


@pytest.mark.parametrize("erp", [False, True])
def test_searched_as_a_large_plant_a_plan_keeps_the_rules_and_its_figures_are_true(erp, every_plant_is_large):
    for plant in sound_plants(5, erp=erp, types=7, parts=12, periods=3, cells=3):
        solution = search_horizon(plant, [], Budget.of(0.15), None)
        cost = MODEL.objective(plant, solution.plan)
        assert MODEL.broken_rules(plant, solution.plan) == []
        encoding = Encoding.of(plant)
        cell = encoding.throughout(first_arrangement(plant, encoding.problem.equipment))
        assert cost <= route_through(encoding.problem, cell, Budget.of(60)).cost * 1.001
        assert cost <= solution.figures.get("no_move_cost", np.inf) + 1e-6


def test_a_crossed_layout_that_counts_no_violation_keeps_every_rule():
    rng, mixed = np.random.default_rng(0), 0
    for plant in sound_plants(16, types=12, parts=8, periods=4, cells=3):
        encoding = Encoding.of(plant.during(slice(1)))
        problem = encoding.problem
        first = route_through(problem, first_arrangement(plant, problem.equipment)[None], Budget.of(60))
        hot = Cooling(100 * problem.scale, 99 * problem.scale, 5000)
        parents = [start_annealer(problem, first.cell, new_rng(seed)) for seed in range(2)]
        for parent in parents:
            anneal(run_epoch, parent, hot, Budget.of(60))
        cells = [parent.routing.cell[0] for parent in parents]
        for _ in range(10):
            child = route_through(problem, crossed(problem, *cells, rng)[None], Budget.of(60))
            if child and not child.violations:
                assert MODEL.broken_rules(encoding.plant, encoding.plan(child)) == []
                assert child.cost == pytest.approx(MODEL.objective(encoding.plant, encoding.plan(child)))
                mixed += all((child.cell[0] != cell).any() for cell in cells)
    assert mixed >= 20


@pytest.mark.parametrize(("lot_hours", "overload"), [(8, 0), (15, 5), (30, 10)])
def test_the_coarse_problem_sees_the_overload_that_only_a_pool_avoids(lot_hours, overload):
    tables = {
        "routings": frame("part machine run_minutes", ("P", "Lathe", 60)),
        "demand": frame("part period quantity", ("P", "1", lot_hours), ("P", "2", 1)),
        "machines": frame("machine copies hours", ("Lathe", 2, 10)),
    }
    coarse = coarsened(Encoding.of(prepare(read_source(tables, {"costs.overload_hour": 50}))).problem)
    assert coarse.workload.machine["oversize"].item() * (lot_hours + 1) == pytest.approx(overload)


@pytest.mark.parametrize(("move_cost", "moves"), [(899, 0), (800, 1)])
def test_a_move_that_gains_next_to_nothing_is_not_advised(move_cost, moves, every_plant_is_large):
    tables = {
        "routings": frame("part machine", ("P", "A"), ("P", "B"), ("Q", "C"), ("Q", "D")),
        "demand": frame("part period quantity", ("P", "1", 100), ("Q", "1", 10_000)),
        "layout": frame("machine cell", ("A", "West"), ("B", "East"), ("C", "North"), ("D", "North")),
    }
    costs = {"costs.intercell": 10, "costs.intracell": 1, "costs.move": move_cost, "cells.max_machines": 2}
    assert len(cellplan.solve(tables, settings=costs | UNHURRIED)["reconfiguration"]) == moves


@needs_shared
def test_the_job_shops_best_layout_is_found_from_its_departments():
    shop = SHARED / "cases" / "job-shop"
    inputs = read_plant(shop)
    plant = prepare(inputs)
    problem = Encoding.of(plant).problem
    today = np.where(problem.equipment.copy["owned"], problem.equipment.copy["today"], -1)
    layouts = best_layouts(problem, today, Phase(0, "", confirmations=1, patience=0), Budget.of(600))
    known = read_given_plan({"cells": pd.read_csv(SHARED / "cases" / "job-shop-best-found.csv")}, inputs)
    best_found = MODEL.objective(plant, evaluate(plant, known).solution.plan)
    assert min(each.cost for each in layouts) <= 1.003 * best_found
