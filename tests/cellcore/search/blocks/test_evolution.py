from dataclasses import replace

import numpy as np
import pytest

from cellplan.cellcore.plan.plan import make_plan
from cellplan.cellcore.plant.simplified import first_copies
from cellplan.cellcore.search.blocks.crossover import crossed
from cellplan.cellcore.search.blocks.parts import best_parts
from cellplan.cellcore.search.blocks.search import BlockSearch
from cellplan.cellcore.search.blocks.state import Assignment
from cellplan.cellcore.search.rng import new_rng
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.solve import solve
from tests.cellcore.models.published.support import Scored, of_routes, planned, random_plants, with_settings


def noisy(machines, parts, seed, settings=None):
    rng = np.random.default_rng(seed)
    routes = {f"P{part}": " ".join(f"M{m}" for m in rng.choice(machines, 4, False)) for part in range(parts)}
    return of_routes(routes, "efficacy", settings)


def cells_of(formation):
    cell = np.append(formation.cell, formation.family)
    return {frozenset(np.flatnonzero(cell == each)) for each in set(cell)}


def test_a_child_has_whole_cells_of_both_parents():
    units = BlockSearch(noisy(8, 8, 0)).packing.units
    receiver, donor = (
        Assignment(np.array(cell), np.array(cell), np.zeros(1))
        for cell in ([0, 0, 1, 1, 2, 2, 3, 3], [3, 2, 3, 2, 1, 0, 1, 0])
    )
    own, other = cells_of(receiver), cells_of(donor)
    for seed in range(10):
        child = cells_of(crossed(units, receiver, donor, None, new_rng(seed)))
        assert (len(child), len(child & own), len(child & other)) == (4, 2, 2)


@pytest.mark.parametrize("keeps_count", [False, True])
def test_a_child_keeps_the_rules_and_knows_its_objective(keeps_count):
    children = 0
    for plant in map(first_copies, random_plants("stable", 6, periods=2)):
        plant = plant if keeps_count else replace(plant, rules=replace(plant.rules, count=None))
        search, budget = BlockSearch(plant), Budget.of(600)
        parents = [search.founder(search.counts[-1], True, new_rng(0), Budget.of(0)), search.unsearched()]
        for seed in range(6 if all(parents) else 0):
            child = search.child(parents[seed % 2], parents[1 - seed % 2], new_rng(seed), budget)
            placement, family = search.placed(child.cell, child.family)
            route, _ = best_parts(plant, placement, None, family, rounds=0)
            scored = Scored(plant, make_plan(plant, placement, route=route, family=family[None]))
            assert scored.broken == [] and scored.objective >= -child.cost - 1e-9 > 0
            children += 1
    assert children > 20


@pytest.mark.parametrize("fewest", [1, 2, 4])
def test_auto_finds_the_proved_optimum_of_a_noisy_matrix(fewest):
    plant = noisy(14, 24, fewest, {"cells.min_machines": fewest})
    proved = solve(with_settings(plant, {"search.method": "exact"})).solution
    assert proved.optimal
    assert planned(with_settings(plant, {"search.seed": 1})).objective == pytest.approx(proved.bound)


@pytest.mark.parametrize("model", ["efficacy", "stable"])
def test_only_an_efficacy_of_one_in_every_period_is_optimal_without_a_proof(model):
    routes, both = {"P1": "A B", "P2": "C D", "P3": "B C"}, {"P1": 1, "P2": 1}
    perfect, flawed = (
        solve(of_routes(routes, model, demand={"1": both, "2": both | more})).solution
        for more in ({}, {"P3": 1})
    )
    assert (perfect.optimal, perfect.bound) == (True, 2)
    assert (flawed.optimal, flawed.bound) == (False, None)
