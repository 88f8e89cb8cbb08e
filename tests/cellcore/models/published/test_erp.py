"""Bills, scrap, outside steps, alternates and shutdowns: each model plans them, or says what it cannot."""

import pytest

from cellplan.cellcore.base.errors import InputError
from cellplan.cellcore.models import model_named
from cellplan.cellcore.models.exact_method import prove
from cellplan.cellcore.plan.measures.period import period_views
from cellplan.cellcore.search.solution import Solution
from cellplan.cellcore.search.stopping.budget import Budget
from tests.cellcore.models.exact.checks import hasty_plan
from tests.cellcore.models.published.support import planned, random_plants, small, with_settings

MODELS = ("efficacy", "routing", "stable", "balanced", "fuzzy")
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def shop(model, routes, bom=(), calendar=(), settings=None):
    """Ten of the first part are wanted. A step is a machine, or "-" for a subcontractor."""
    routings = [
        {
            "part": part,
            "route": str(number),
            "step": step,
            "machine": name,
            "run_minutes": 6,
            "outside": name == "-",
        }
        for part, choices in routes.items()
        for number, route in enumerate(choices.split("|"))
        for step, name in enumerate(route.split(), 1)
    ]
    names = sorted({row["machine"] for row in routings} - {"-"})
    tables = {
        "routings": routings,
        "demand": [{"part": next(iter(routes)), "period": "1", "quantity": 10}],
        "machines": [{"machine": name, "hours": 50, "purchase_cost": 1000} for name in names],
        "bom": [{"parent": parent, "component": part, "quantity": each} for parent, part, each in bom],
        "calendar": [{"machine": name, "period": "1", "hours": 0} for name in calendar],
    }
    return small(tables, {"model": model, **(settings or {})})


@pytest.mark.parametrize("model", ["routing", "balanced"])
def test_the_trips_to_a_parent_shape_the_cells(model):
    settings = {
        "cells.count": 2,
        "cells.min_machines": 2,
        "cells.max_machines": 2,
        "balanced.weights": [1, 0, 0],
    }
    routes, bom = (
        {"GEARBOX": "A B", "GEAR": "C", "PIN": "D"},
        [("GEARBOX", "GEAR", 20), ("GEARBOX", "PIN", 1)],
    )
    assert planned(shop(model, routes, bom, settings=settings)).cells == [[["A", "C"], ["B", "D"]]]


@pytest.mark.parametrize("model", MODELS)
def test_a_model_with_no_trips_in_its_objective_says_so(model):
    notices = shop(model, {"GEARBOX": "A B", "GEAR": "C"}, [("GEARBOX", "GEAR", 2)]).notices
    said = any("leaves out the trips from components" in notice for notice in notices)
    assert said == (model not in ("routing", "balanced"))


def test_routing_names_a_component_whose_trips_depend_on_two_choices():
    plant = shop("routing", {"GEARBOX": "A|B", "GEAR": "C|D"}, [("GEARBOX", "GEAR", 2)])
    assert any("the routes of GEAR as if" in notice for notice in plant.notices)


def test_balanced_refuses_work_for_a_machine_that_is_out_of_service():
    with pytest.raises(InputError, match="work for B in period 1, but no hours"):
        shop("balanced", {"P": "A B"}, calendar=["B"])


def test_fuzzy_counts_work_for_a_machine_that_is_out_of_service_as_a_deficit():
    assert planned(shop("fuzzy", {"P": "A B"}, calendar=["B"])).metrics["deficit_hours"] == 1


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_part_that_is_made_wholly_outside_loads_nothing(model, method):
    plant = shop(model, {"P": "A - B", "Q": "-"}, [("P", "Q", 1)], settings={"search.method": method})
    assert period_views(plant, planned(plant).plan)[0].load_hours.sum() == 2


@pytest.mark.parametrize("model", MODELS)
def test_the_papers_methods_keep_every_rule(model):
    for plant in random_plants(model, 3, periods=2, from_erp=True):
        for method in model_named(model).methods[1:]:
            hurried = with_settings(plant, {"search.method": method, "search.time_limit": 0.03})
            assert planned(hurried).broken == []


@pytest.mark.parametrize("model", ["efficacy", "stable", "fuzzy"])
def test_a_proof_from_a_hasty_plan_ends_at_a_sound_plan(model):
    """`test_optima` has the other two models."""
    for plant in random_plants(model, 4, periods=1, small_enough_to_enumerate=True, from_erp=True):
        start = planned(plant).plan if model == "fuzzy" else hasty_plan(plant)
        proved = prove(plant, Solution(start), Budget.of(600))
        assert proved.optimal and proved.bound == pytest.approx(planned(plant).objective)
