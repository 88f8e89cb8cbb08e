"""What is particular to each model, on plants small enough to work by hand."""

from itertools import product

import numpy as np
import pytest

import cellplan
from cellplan.cellcore.base.errors import InputError
from cellplan.cellcore.models import model_named
from cellplan.cellcore.models.fuzzy.border import balance, candidates
from cellplan.cellcore.models.fuzzy.families import build_patterns
from cellplan.cellcore.models.fuzzy.model import plan_for_families
from cellplan.cellcore.models.fuzzy.prototypes import fuzzy_objective, memberships
from cellplan.cellcore.plan.plan import Placement, make_plan
from cellplan.cellcore.search.stopping.budget import Budget
from tests.cellcore.models.published.support import Scored, of_routes, planned, small
from tests.random_plants import tied_plant

THREE_BLOCKS = {"P1": "A B", "P2": "A B", "P3": "C D", "P4": "C D", "P5": "E", "P6": "E"}
BOTH_NEED_X = {"P1": "A X A", "P2": "B X B"}


def machines(names, hours=10, price=100):
    return [{"machine": name, "hours": hours, "purchase_cost": price} for name in names]


@pytest.mark.parametrize(
    ("settings", "sizes", "efficacy"),
    [
        ({}, [1, 2, 2], 1),
        ({"cells.min_machines": 2}, [2, 3], 10 / 16),
        ({"cells.count": 1}, [5], 10 / 30),
        ({"cells.max_machines": 1}, [1] * 5, 6 / 10),
    ],
)
def test_efficacy_keeps_the_cell_limits(settings, sizes, efficacy):
    result = planned(of_routes(THREE_BLOCKS, "efficacy", settings))
    assert sorted(map(len, result.cells[0])) == sizes
    assert result.objective == pytest.approx(efficacy)


@pytest.mark.parametrize(("residual", "efficacy"), [(False, 4 / 5), (True, 1)])
def test_a_part_with_no_machine_needs_a_residual_cell_to_leave_no_void(residual, efficacy, tmp_path):
    (tmp_path / "matrix.txt").write_text("# P5 uses no machine\n2 5\n1 1 2\n2 3 4\n")
    result = cellplan.solve(tmp_path / "matrix.txt", settings={"cells.allow_residual": residual})
    assert (result.objective, result.status) == (
        pytest.approx(efficacy),
        "optimal" if efficacy == 1 else "feasible",
    )


def test_efficacy_forms_each_period_anew_and_stable_does_not():
    routes = {"P1": "A B", "P2": "C D", "P3": "A C", "P4": "B D"}
    demand = {"1": {"P1": 1, "P2": 1}, "2": {"P3": 1, "P4": 1}}
    anew = planned(of_routes(routes, "efficacy", demand=demand))
    assert (anew.objective, anew.cells) == (2, [[["A", "B"], ["C", "D"]], [["A", "C"], ["B", "D"]]])
    once = planned(of_routes(routes, "stable", {"cells.count": 2}, demand=demand))
    assert once.cells[0] == once.cells[1]
    assert once.objective < 2


def test_in_stable_a_part_with_no_demand_leaves_no_void():
    demand = {"1": dict.fromkeys(THREE_BLOCKS, 1), "2": {"P1": 1, "P3": 0, "P5": 1}}
    assert planned(of_routes(THREE_BLOCKS, "stable", demand=demand)).objective == 2


@pytest.mark.usefixtures("short_search")
@pytest.mark.parametrize("model", ["routing", "balanced"])
def test_in_one_row_the_cell_that_all_visit_stands_in_the_middle(model):
    settings = {"cells.rows": 1, "cells.max_machines": 1, "cells.count": 3}
    for method in model_named(model).methods[:2]:
        plant = of_routes(BOTH_NEED_X, model, settings | {"search.method": method}, machines("ABX"))
        placement = planned(plant).plan.placement
        assert placement.cell_names[placement.cell[0, list(plant.machines.names).index("X")]] == "2"


@pytest.mark.usefixtures("short_search")
@pytest.mark.parametrize("method", ["auto", "genetic"])
@pytest.mark.parametrize(("price", "copies", "cost"), [(17, 4, 4 * 17 + 4), (19, 3, 3 * 19 + 2 + 20)])
def test_balanced_duplicates_only_where_it_pays(price, copies, cost, method):
    """A second X turns two trips at 10 into two at 1."""
    settings = {
        "balanced.weights": [1, 0, 0],
        "cells.count": 2,
        "cells.max_machines": 2,
        "search.method": method,
    }
    result = planned(of_routes(BOTH_NEED_X, "balanced", settings, machines("ABX", price=price)))
    assert (len(result.plan.placement.machine), result.metrics["total_cost"]) == (copies, cost)


def test_balanced_buys_a_third_copy_when_whole_steps_do_not_fit_on_two():
    routes, demand = dict.fromkeys(("P1", "P2", "P3"), "A"), {"1": {"P1": 6, "P2": 6, "P3": 6}}
    assert planned(of_routes(routes, "balanced", {}, machines("A"), demand)).cells == [[["A"]] * 3]
    with pytest.raises(InputError, match="keeps A within capacity"):
        planned(of_routes(routes, "balanced", {"cells.count": 2}, machines("A"), demand))


def test_balanced_duplicates_to_fill_the_cells():
    settings = {"cells.count": 2, "cells.min_machines": 2}
    assert planned(of_routes({"P1": "A B", "P2": "B A"}, "balanced", settings, machines("AB"))).cells == [
        [["A", "B"]] * 2
    ]


def test_balanced_refuses_a_step_that_no_copy_can_hold():
    with pytest.raises(InputError, match="P needs 11 hours of A in period 1, but one machine has 10"):
        of_routes({"P": "A"}, "balanced", {}, machines("A"), {"1": {"P": 11}})


def test_balanced_refuses_two_copies_that_are_fixed_in_one_cell():
    tables = {
        "routings": [{"part": "P", "machine": "A", "run_minutes": 1}],
        "demand": [{"part": "P", "period": "1", "quantity": 1}],
        "machines": [machines("A")[0] | {"copies": 2, "fixed": True}],
        "layout": [{"machine": "A", "copy": copy, "cell": "North"} for copy in (1, 2)],
    }
    with pytest.raises(InputError, match="2 × A are fixed in cell North"):
        small(tables, {"model": "balanced"})


def test_balanced_names_the_rules_that_a_given_plan_breaks():
    plant = of_routes(
        {"P1": "A", "P2": "A B", "P3": "B"},
        "balanced",
        {"cells.max_machines": 3},
        machines("AB"),
        {"1": {"P1": 6, "P2": 6, "P3": 1}},
    )
    placement = Placement.of_copies(("1",), np.array([0, 1, 1]), np.zeros((1, 3), int))
    assert Scored(plant, make_plan(plant, placement)).broken == [
        "period 1: the plan places 1 × A, but needs 2",
        "period 1: cell 1 holds more than one B",
        "period 1: A in cell 1 is 2 hours over its capacity",
    ]


def test_the_silhouette_chooses_the_number_of_families():
    routes = {"P1": "A B", "P2": "A B C", "P3": "D E", "P4": "D E F", "P5": "G H", "P6": "G H I"}
    assert planned(of_routes(routes, "fuzzy", {}, machines("ABCDEFGHI"))).cells == [
        [list("ABC"), list("DEF"), list("GHI")]
    ]


@pytest.mark.parametrize(("fuzziness", "share"), [(2, 9 / 13), (3, 3 / 5)])
def test_memberships_follow_the_jaccard_distances(fuzziness, share):
    """P2 is 1/3 from the first prototype and 3/4 from the second."""
    plant = of_routes(
        {"P1": "A B", "P2": "A B C", "P3": "C D"}, "fuzzy", {"fuzzy.fuzziness": fuzziness}, machines("ABCD")
    )
    (patterns, pattern), prototypes = build_patterns(plant), np.array([[1, 1, 0, 0], [0, 0, 1, 1]], bool)
    assert memberships(patterns, prototypes)[pattern] == pytest.approx(
        np.array([[1, 0], [share, 1 - share], [0, 1]])
    )
    assert fuzzy_objective(patterns, prototypes) == pytest.approx(
        share**fuzziness / 3 + (1 - share) ** fuzziness * 3 / 4
    )


def test_the_border_band_includes_its_ends():
    allowed = candidates(np.array([[0.55, 0.45], [0.56, 0.44], [0.5, 0.5]]), 0.1)
    assert allowed.tolist() == [[True, True], [True, False], [True, True]]


@pytest.mark.parametrize("seed", range(10))
def test_border_parts_are_balanced_exactly(seed):
    rng = np.random.default_rng(seed)
    quantity, allowed = rng.integers(0, 50, 8) * 1.0, rng.random((8, 3)) < 0.6
    allowed[np.arange(8), rng.integers(3, size=8)] = True
    family = balance(quantity, allowed, Budget.of(600))
    gaps = (np.ptp(np.bincount(each, quantity, 3)) for each in product(*map(np.flatnonzero, allowed)))
    assert allowed[np.arange(8), family].all()
    assert np.ptp(np.bincount(family, quantity, 3)) == min(gaps)


@pytest.mark.parametrize("seed", range(6))
def test_machines_are_assigned_exactly(seed):
    rng, routes, model = np.random.default_rng(seed), {"P1": "A B", "P2": "B A"}, model_named("fuzzy")
    demand = {period: {part: int(rng.integers(1, 10)) for part in routes} for period in "123"}
    settings = {"costs.move": 5, "cells.count": 2, "cells.apart": ["A", "B"] if seed % 2 else None}
    plant, family = (
        of_routes(routes, "fuzzy", settings, machines("AB", hours=20), demand),
        np.array([[0, 1]] * 3),
    )
    plans = (
        make_plan(
            plant, Placement.of_copies(("1", "2"), np.arange(2), np.reshape(cell, (3, 2))), family=family
        )
        for cell in product((0, 1), repeat=6)
    )
    least = min(model.objective(plant, plan) for plan in plans if not model.broken_rules(plant, plan))
    assert model.objective(plant, plan_for_families(plant, family, 2, Budget.of(600))) == least


@pytest.mark.parametrize("fixed", [[], ["M1", "M9"]])
def test_with_no_time_left_tied_machines_are_assigned_without_a_solver(fixed, monkeypatch):
    monkeypatch.delattr("cellplan.cellcore.models.fuzzy.assignment.minimise")
    tables, settings = tied_plant()
    tables["machines"] = [row | {"fixed": row["machine"] in fixed} for row in tables["machines"]]
    tables["layout"] = [{"machine": name, "cell": "1"} for name in fixed]
    plant = small(tables, settings | {"model": "fuzzy", "cells.count": 3})
    plan = plan_for_families(plant, np.arange(39)[None] // 13, 3, Budget.of(0))
    assert model_named("fuzzy").broken_rules(plant, plan) == []
