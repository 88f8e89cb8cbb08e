import pytest

import cellplan
from cellplan.cellcore.models import model_named
from cellplan.cellcore.plan.from_tables import read_placement
from cellplan.cellcore.plan.given import GivenPlan
from cellplan.cellcore.plan.plan import make_plan
from tests.random_plants import plant_of
from tests.support import frame

PLANT = {
    "routings": frame("part machine", ("P", "A"), ("P", "B"), ("Q", "B"), ("Q", "C")),
    "demand": frame("part period quantity", ("P", "1", 3), ("Q", "1", 1), ("Q", "2", 5)),
}
SETTINGS = {"costs.intercell": 10, "costs.intracell": 1, "costs.move": 7, "cells.max_machines": 2}
FIRST = [("1", "A", "x"), ("1", "B", "x"), ("1", "C", "y")]
SECOND = [("2", "A", "x"), ("2", "B", "y"), ("2", "C", "y")]


def evaluate(*cells, plant=PLANT, settings=None, **tables):
    plan = {"cells": frame("period machine cell", *cells), **tables}
    return cellplan.evaluate(plant, plan, settings=SETTINGS | (settings or {}))


def test_a_plan_is_costed_term_by_term():
    result = evaluate(*FIRST, *SECOND)
    assert (result.metrics["handling"], result.metrics["moves"], result.objective) == (18, 7, 25)
    assert result.status == "feasible"


def test_a_period_left_out_keeps_the_cells_before_it():
    assert evaluate(*FIRST).objective == 63


def test_cells_with_no_period_hold_throughout():
    cells = frame("machine cell", ("A", "x"), ("B", "x"), ("C", "y"))
    assert cellplan.evaluate(PLANT, {"cells": cells}, settings=SETTINGS).objective == 63


@pytest.mark.parametrize(
    ("settings", "machines", "broken"),
    [
        ({"cells.min_machines": 1, "cells.count": 3}, None, "the plan has 2 cells, but cells.count is 3"),
        ({"cells.max_machines": 1}, None, "cell x holds 2 machines, but cells.max_machines is 1"),
        ({"cells.together": ["A", "C"]}, None, "cell x holds A without C, against cells.together"),
        ({"cells.apart": ["A", "B"]}, None, "cell x holds A and B, against cells.apart"),
        ({"replan.max_moves": 0}, None, "period 2: the plan makes 1 move"),
        ({}, frame("machine fixed", ("B", True)), "period 2: B is fixed, but moves"),
        ({}, frame("machine shared", ("C", True)), "C is shared, but does not stand in the shared cell"),
        ({}, frame("machine copies", ("C", 2)), "the plan places 1 × C, but the plant owns 2"),
    ],
)
def test_each_broken_rule_is_listed(settings, machines, broken):
    plant = PLANT if machines is None else PLANT | {"machines": machines}
    result = evaluate(*FIRST, *SECOND, plant=plant, settings=settings)
    assert result.status == "infeasible"
    assert any(broken in rule for rule in result.broken_rules), result.broken_rules


def test_a_missing_machine_is_a_broken_rule_and_no_crash():
    assert any("Q uses C" in rule for rule in evaluate(*FIRST[:2]).broken_rules)


def test_a_copy_that_cannot_be_bought_is_a_broken_rule():
    result = evaluate(*FIRST, ("1", "A", "y"))
    broken = "period 1: the plan has more of A than the plant owns, but it has no purchase_cost"
    assert broken in result.broken_rules


def test_a_fixed_machine_cannot_move_under_another_copys_number():
    today = frame("machine cell", ("A", "x"), ("B", "x"), ("C", "y"))
    plant = plant_of(PLANT | {"layout": today, "machines": frame("machine fixed", ("B", True))}, SETTINGS)
    cells = frame("machine copy cell", ("A", 1, "x"), ("B", 2, "y"), ("C", 1, "y"))
    plan = make_plan(plant, read_placement(plant, GivenPlan({"cells": cells})))
    broken = model_named("integrated").broken_rules(plant, plan)
    assert "period 1: the plan places B #2, but leaves out a B that the plant owns" in broken


def test_a_plan_that_starts_late_is_told_what_it_lacks():
    with pytest.raises(cellplan.InputError, match="starts in period 2, but the plant has demand in period 1"):
        evaluate(*SECOND)


def test_unknown_names_are_all_refused_at_once():
    with pytest.raises(cellplan.InputError) as refusal:
        evaluate(("1", "Z", "x"), ("9", "A", "x"))
    assert "no machine 'Z'" in str(refusal.value)
    assert "no period '9'" in str(refusal.value)


def test_operations_that_are_not_the_routes_are_refused():
    steps = [
        ("1", "P", "A", "x"),
        ("1", "Q", "B", "x"),
        ("1", "Q", "C", "y"),
        ("2", "Q", "B", "x"),
        ("2", "Q", "C", "y"),
    ]
    with pytest.raises(cellplan.InputError, match="the steps of P in period 1"):
        evaluate(*FIRST, operations=frame("period part machine cell", *steps))
