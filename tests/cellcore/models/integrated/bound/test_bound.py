"""The bound as a user meets it."""

import pytest

import cellplan
from cellplan.api.result import Result
from cellplan.cellcore.models import model_named
from cellplan.cellcore.models.exact_method import prove
from cellplan.cellcore.models.integrated.bound import before_bound, bounded, lower_bound
from cellplan.cellcore.plan.plan import Placement, make_plan
from cellplan.cellcore.search.solution import Solution
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.solve import prepare
from cellplan.reading import read_plant
from tests.random_plants import plant_of
from tests.stores import filled_store, plan_directly
from tests.support import EXAMPLES, frame

INTEGRATED = model_named("integrated")
SETTINGS = {"costs.intercell": 10, "costs.intracell": 1, "costs.move": 30, "cells.max_machines": 2}


def crossed_pairs(**machines):
    """A works with B and C with D, but they stand crossed: 200 today, or 20 after two moves at 30."""
    return {
        "routings": frame("part machine", *((part, machine) for part in ("AB", "CD") for machine in part)),
        "demand": frame("part period quantity", ("AB", "1", 10), ("CD", "1", 10)),
        "machines": frame("machine copies", *((name, 1) for name in "ABCD")).assign(**machines),
        "layout": frame("machine cell", *zip("ABCD", "1212", strict=True)),
    }


def as_today(plant):
    cell = (plant.today.cell == "2").astype(int)[None]
    return Solution(make_plan(plant, Placement.of_copies(("1", "2"), plant.today.machine, cell)))


@pytest.mark.parametrize(("machines", "optimum"), [({}, 80), ({"fixed": True}, 200)])
def test_a_plan_that_meets_its_bound_is_optimal(machines, optimum):
    result = cellplan.solve(crossed_pairs(**machines), settings=SETTINGS)
    assert (result.objective, result.bound, result.status) == (optimum, optimum, "optimal")


def test_a_poor_plan_is_told_how_poor():
    plant = plant_of(crossed_pairs(), SETTINGS)
    solution = bounded(INTEGRATED, plant, as_today(plant), Budget.of(60))
    assert (solution.bound, solution.optimal) == (pytest.approx(80, rel=0.01), False)


def test_with_no_time_there_is_still_a_bound_and_the_search_is_not_called_cut_short():
    plant, budget = plant_of(crossed_pairs(), SETTINGS), Budget.of(0)
    assert bounded(INTEGRATED, plant, as_today(plant), budget).bound == 20
    assert not budget.was_cut_short


def test_free_and_unlimited_copies_leave_the_first_bound():
    plant = plant_of(crossed_pairs(purchase_cost=0), SETTINGS)
    assert bounded(INTEGRATED, plant, as_today(plant), Budget.of(60)).bound == 20


def test_a_plan_that_breaks_a_rule_is_never_optimal():
    plant = plant_of(crossed_pairs(), SETTINGS | {"costs.move": 0})
    one_cell = Placement.of_copies(("1",), plant.today.machine, 0 * plant.today.machine[None])
    solution = bounded(INTEGRATED, plant, Solution(make_plan(plant, one_cell)), Budget.of(60))
    assert (solution.bound, solution.optimal) == (20, False)


@pytest.mark.parametrize("limit", [0.1, 2, 60])
def test_the_search_gives_up_at_most_a_fifth_of_the_limit(limit):
    plant, budget = plant_of(crossed_pairs(), SETTINGS | {"search.time_limit": limit}), Budget.of(limit)
    assert 0 < budget.deadline - before_bound(plant, budget).deadline <= min(limit / 5, 1) + 1e-9


def test_an_exact_run_keeps_the_better_bound():
    pytest.importorskip("ortools")
    plant = plant_of(crossed_pairs(), SETTINGS)
    start = bounded(INTEGRATED, plant, as_today(plant), Budget.of(60))
    assert prove(plant, start, Budget.of(0)).bound == start.bound > 20


@pytest.mark.parametrize(
    ("case", "optimum"), [("padayachee-bright-2016", 225_710), ("every-rule-1", 59_510.63)]
)
def test_it_comes_near_a_proved_optimum_and_repeats(case, optimum):
    plant = prepare(read_plant(EXAMPLES / case))
    first, second = (lower_bound(plant, plant.machines.owned, 1.1 * optimum, Budget.of(600)) for _ in "12")
    assert 0.85 * optimum < first == second < optimum


def test_a_stored_run_and_its_replan_carry_it(tmp_path):
    store = filled_store(tmp_path)
    first = Result(plan_directly(store))
    store.accept(first.run_id)
    again = Result(plan_directly(store))
    assert again["run"]["verdict"].item() == "keep"
    assert 0.9 * first.objective < again.bound == first.bound <= first.objective
