"""The exact method as a user meets it."""

import threading

import numpy as np
import pytest

import cellplan
from cellplan.cellcore.base.errors import InputError
from cellplan.cellcore.models import exact_method as exact
from cellplan.cellcore.models import model_named
from cellplan.cellcore.models.exact_method import prove, search_and_prove
from cellplan.cellcore.plan.plan import Placement, make_plan
from cellplan.cellcore.search.solution import Solution
from cellplan.cellcore.search.solvers import cpsat as program
from cellplan.cellcore.search.stopping.budget import Budget, interrupt
from cellplan.cellcore.solve import prepare
from cellplan.reading import read_plant
from tests.cellcore.models.exact.checks import exact_plant, hasty_plan
from tests.support import EXAMPLES, UNHURRIED

INTEGRATED = model_named("integrated")
FLOOR = {"floor.width": 4, "floor.depth": 2}


def two_pairs(settings=None, machines=None, cells="1212"):
    """A works with B and C with D. Trips cost 100 a pair between cells, and a move 10."""
    tables = {
        "routings": [{"part": part, "machine": machine} for part in ("AB", "CD") for machine in part],
        "demand": [{"part": part, "period": "1", "quantity": 10} for part in ("AB", "CD")],
        "machines": [{"machine": name, "copies": 1, **(machines or {})} for name in "ABCD"],
        "layout": [{"machine": name, "cell": cell} for name, cell in zip("ABCD", cells, strict=False)],
    }
    costs = {"costs.intercell": 10, "costs.intracell": 1, "costs.move": 10, "cells.max_machines": 2}
    return exact_plant(tables, costs | (settings or {}))


def placed(plant, *cells):
    return make_plan(plant, Placement.of_copies(("1", "2"), np.arange(4), np.array([cells])))


@pytest.mark.parametrize(
    ("case", "optimum"),
    [("wei-example", 1.43515), ("chang-2010-example2", 8843.21), ("chang-2010-g3", 401.27)],
)
def test_it_proves_the_published_cases(case, optimum):
    settings = {"search.method": "exact", **UNHURRIED}
    run = cellplan.solve(EXAMPLES / case, settings=settings).tables["run"].iloc[0]
    assert (run["status"], run["method"]) == ("optimal", "exact")
    assert run["bound"] == run["objective"] == pytest.approx(optimum, rel=1e-5)


def test_without_or_tools_it_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(exact, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r'^[^\n]*pip install "cellplan\[exact\]"$'):
        two_pairs()


@pytest.mark.parametrize(
    ("settings", "machines", "cells", "term"),
    [
        (FLOOR, {"purchase_cost": 5}, "", "machines for sale"),
        (FLOOR | {"model": "layout"}, {"width": 1 / 3}, "", "more than six decimals"),
        ({"cells.rows": 2}, None, "XXYY", "names are not numbers"),
    ],
)
def test_it_refuses_what_it_cannot_model(settings, machines, cells, term):
    with pytest.raises(InputError, match=f"cannot model .*{term}.* Use the method auto"):
        two_pairs(settings, machines, cells)


def test_a_better_plan_keeps_the_figures_of_the_search():
    plant, figures = two_pairs(), {"today_cost": 200, "no_move_cost": 200}
    today = placed(plant, 0, 1, 0, 1)
    proved = prove(plant, Solution(today, figures=figures, today=today, unmoved=today), Budget.of(600))
    assert (proved.optimal, proved.bound, proved.figures) == (True, 40, figures)
    assert proved.today is proved.unmoved is today


def test_a_better_plan_that_moves_nothing_sets_the_cost_of_not_moving():
    plant = two_pairs(cells="")
    proved = prove(plant, Solution(placed(plant, 0, 1, 0, 1), figures={"no_move_cost": 200}), Budget.of(600))
    assert proved.figures == {"no_move_cost": 20}


def test_a_plan_that_breaks_a_rule_is_never_optimal():
    plant = two_pairs(cells="")
    proved = prove(plant, Solution(placed(plant, 0, 0, 0, 0)), Budget.of(600))
    assert not proved.optimal or INTEGRATED.broken_rules(plant, proved.plan) == []
    assert proved.bound <= 20


def test_cells_on_a_floor_keep_their_names():
    plant = two_pairs(FLOOR | {"model": "layout"}, cells="YYXX")
    found = exact._prover(plant).prove(plant, hasty_plan(plant), 1000, 0, Budget.of(600)).found
    assert [found.placement.cell_names[cell] for cell in found.placement.cell[0]] == list("YYXX")


def test_the_search_gets_back_the_time_that_a_plant_too_large_to_model_leaves(monkeypatch):
    monkeypatch.setattr(program, "MOST_CONSTRAINTS", 0)
    plant = two_pairs()
    plans = [placed(plant, 0, 1, 0, 1), placed(plant, 0, 0, 1, 1)]

    def search(budget):
        budget.cut_short()
        return Solution(plans.pop(0))

    solution = search_and_prove(plant, search, Budget.of(600), None)
    assert (INTEGRATED.objective(plant, solution.plan), solution.bound, solution.optimal) == (40, 20, False)


def test_ctrl_c_stops_the_solver_with_the_best_plan_and_a_bound(monkeypatch):
    plant = prepare(read_plant(EXAMPLES / "every-rule-1", {"search.method": "exact"}))
    start, run = hasty_plan(plant), program.run

    def run_until_interrupted(*arguments):
        timer = threading.Timer(0.1, interrupt.set)
        timer.start()
        try:
            return run(*arguments)
        finally:
            timer.join()
            interrupt.clear()

    monkeypatch.setattr(program, "run", run_until_interrupted)
    budget = Budget.of(3600)
    solution = prove(plant, Solution(start), budget)
    assert budget.was_cut_short and not solution.optimal
    assert INTEGRATED.broken_rules(plant, solution.plan) == []
    assert 0 < solution.bound < 59510.63 < INTEGRATED.objective(plant, solution.plan) + 0.01


@pytest.mark.parametrize("size", [1e-6, 1, 1e12])
def test_rounding_keeps_the_bound_valid_and_tight_at_any_scale(size):
    costs = size * np.array([1 / 3, 1 / 3 - 1e-6, 1 / 7, 1e9])
    model = program.Program(size, Budget.of(600))
    flags = model.flags(len(costs))
    model.add(program.total(flags) >= 2)
    for cost, flag in zip(costs, flags, strict=True):
        model.charge(cost, flag)
    bound, chosen = model.minimise(lambda values: values(flags))
    assert chosen.tolist() == [0, 1, 1, 0]
    assert costs @ chosen * (1 - 1e-9) <= bound <= costs @ chosen
