import pytest

import cellplan
from tests import plans
from tests.support import EXAMPLES, SHARED, UNHURRIED, needs_shared, second_opinion

OPTIMA = {"padayachee-bright-2016": 225_710, "every-rule-1": 59_510.63, "every-rule-2": 38_939.22}


@pytest.fixture(scope="module", params=OPTIMA)
def solved(request):
    return request.param, plans.solved(request.param)


def test_reaches_the_proved_optimum_and_stops_by_itself(solved):
    name, result = solved
    assert result.objective == pytest.approx(OPTIMA[name], abs=0.01)
    assert (result.status, result.broken_rules) == ("feasible", [])
    assert not result["run"]["time_limit_reached"].item()


def test_the_cost_terms_add_up_to_the_objective(solved):
    _, result = solved
    terms = ("handling", "moves", "purchases", "breakdown", "overload", "imbalance")
    assert sum(result.metrics[term] for term in terms) == pytest.approx(result.objective)
    changes = result.metrics["moves"] + result.metrics["purchases"]
    assert result["reconfiguration"]["cost"].sum() == pytest.approx(changes)


def test_the_known_side_figures(solved):
    name, result = solved
    known = {
        "padayachee-bright-2016": {"no_move_cost": 351_440},
        "every-rule-1": {"moves": 3950, "purchases": 2600},
        "every-rule-2": {"moves": 2700},
    }[name]
    assert {figure: result.metrics[figure] for figure in known} == pytest.approx(known)


def test_a_written_plan_scores_the_same_again(solved):
    name, result = solved
    assert cellplan.evaluate(EXAMPLES / name, result.path).objective == pytest.approx(result.objective)


def test_its_cells_alone_give_the_same_cost(solved):
    name, result = solved
    filled_in = cellplan.evaluate(EXAMPLES / name, {"cells": result["cells"]}, settings=UNHURRIED)
    assert filled_in.objective == pytest.approx(result.objective)


@needs_shared
def test_the_independent_checker_agrees(solved):
    name, result = solved
    opinion = second_opinion(EXAMPLES / name, result.path)
    assert opinion["broken"] == []
    assert opinion["objective"] == pytest.approx(result.objective)


@needs_shared
@pytest.mark.usefixtures("short_search")
def test_the_real_shop(tmp_path):
    shop = SHARED / "cases" / "levy-machine-shop"
    result = cellplan.solve(shop, settings=UNHURRIED, out=tmp_path / "out")
    opinion = second_opinion(shop, result.path)
    assert result.objective <= 52_273.01
    assert (opinion["objective"], opinion["broken"]) == (pytest.approx(result.objective), [])
