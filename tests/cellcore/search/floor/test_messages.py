"""What the user is told about a floor: refusals, assumptions, broken rules and the moves."""

import pandas as pd
import pytest

import cellplan
from cellplan.cellcore.base.errors import InputError
from tests.cellcore.search.floor.floors import in_a_row, line_plant, solved
from tests.random_plants import as_frames

both_models = pytest.mark.parametrize("model", ["integrated", "layout"])


def checked(tables, settings):
    return cellplan.check(as_frames(tables), settings=settings)


def refusal(tables, settings):
    with pytest.raises(InputError) as error:
        checked(tables, settings)
    return str(error.value)


@both_models
@pytest.mark.parametrize(
    ("floor", "widths", "words"),
    [
        (
            {"width": 2},
            (1, 1, 1),
            "an area of 3 is needed for 3 machines (A, B and C), but the 2 × 1 floor has 2",
        ),
        ({"blocked": [0, 0, 0.5, 1]}, (1, 1, 1), "the 3 × 1 floor outside floor.blocked has 2.5"),
        ({"depth": 9}, (1, 4, 1), "no room for B (4 × 1) anywhere on the 3 × 9 floor"),
        ({"depth": 2}, (2, 2, 2), "3 machines (A, B and C) are 2 × 1 or larger, but the 3 × 2 floor holds 2"),
        ({"depth": 9, "blocked": [1, 0, 1, 9]}, (2, 1, 1), "no room for A (2 × 1) anywhere"),
    ],
)
def test_a_floor_that_is_too_small_is_refused_with_names_and_numbers(model, floor, widths, words):
    tables, settings = line_plant(model=model, **{f"floor.{key}": value for key, value in floor.items()})
    for machine, width in zip(tables["machines"], widths, strict=True):
        machine["width"] = width
    assert words in refusal(tables, settings)


@both_models
@pytest.mark.parametrize(
    ("position", "words"),
    [
        ({"x": 1.5}, "B (1 × 1 at x 1, y 0) overlaps C (1 × 1 at x 1.5, y 0)"),
        ({"x": 4.5}, "C (1 × 1 at x 4.5, y 0) leaves the 5 × 1 floor"),
        ({"x": 3}, "C (1 × 1 at x 3, y 0) stands on a blocked area (1 × 1 at x 3, y 0)"),
        ({"y": None}, "C has x but no y"),
    ],
)
def test_a_layout_that_cannot_be_true_is_refused(model, position, words):
    tables, settings = line_plant(model=model, **{"floor.width": 5, "floor.blocked": [3, 0, 1, 1]})
    tables["layout"] = in_a_row("ABC")
    tables["layout"][2] |= position
    assert words in refusal(tables, settings)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"floor.depth": None}, "needs both floor.width and floor.depth"),
        ({"floor.width": None, "floor.depth": None}, "the layout model needs a floor"),
        ({"floor.blocked": [[1, 2, 3]]}, "an area is [x, y, width, depth]"),
        ({"cells.apart": ["A", "C"]}, "cells.count = 1; cells.apart has A and C"),
        ({"cells.max_machines": 2}, "with 3 machines to place: cells.count = 1"),
    ],
)
def test_settings_that_cannot_hold_are_refused(changes, words):
    assert words in refusal(*line_plant(model="layout", **changes))


@pytest.mark.usefixtures("short_search")
def test_a_floor_on_which_no_layout_is_found_says_what_is_in_the_way():
    tables, settings = line_plant("AB", model="layout", **{"floor.width": 4, "floor.blocked": [0.5, 0, 1, 1]})
    for machine in tables["machines"]:
        machine["width"] = 1.5
    with pytest.raises(InputError, match=r"no layout was found .* 4 × 1 floor\. In the nearest, period 1: "):
        solved(tables, settings | {"search.time_limit": 0.1})


@both_models
@pytest.mark.usefixtures("short_search")
def test_decimal_sizes_fill_a_floor_exactly(model):
    tables, settings = line_plant(model=model, **{"floor.width": 0.6})
    for machine, width in zip(tables["machines"], (0.1, 0.2, 0.3), strict=True):
        machine["width"] = width
    assert solved(tables, settings).objective == pytest.approx(10 * (0.15 + 0.25))


@both_models
def test_missing_positions_and_sizes_are_shown_as_assumed(model):
    tables, settings = line_plant(model=model)
    tables["layout"] = [{"machine": name, "cell": "1"} for name in "ABC"]
    assumed = " ".join(checked(tables, settings).assumptions)
    assert "Today's layout has no x and y, so placing" in assumed
    assert "The width of every machine is 1" in assumed

    tables["layout"][0] |= {"x": 0, "y": 0}
    tables["machines"][1]["width"] = 1
    assumed = " ".join(checked(tables, settings).assumptions)
    assert "no x and y for B and C" in assumed
    assert "The width of A and C is 1" in assumed

    tables["layout"] = in_a_row("ABC")
    assert "no x and y" not in " ".join(checked(tables, settings).assumptions)


def test_what_a_floor_leaves_out_is_noticed():
    tables, settings = line_plant(model="layout", **{"cells.rows": 1, "floor.blocked": [7, 7, 1, 1]})
    tables["machines"][0]["copies"] = 2
    tables["routings"] = [row | {"route": route} for route in "12" for row in tables["routings"]]
    notices = " ".join(checked(tables, settings).notices)
    for words in ("one machine of each type, also of A", "first route", "cells.rows", "1 area beyond"):
        assert words in notices


@both_models
@pytest.mark.usefixtures("short_search")
def test_reconfiguration_gives_from_and_to_positions(model):
    tables, settings = line_plant(model=model)
    tables["layout"], tables["machines"][0]["fixed"] = in_a_row("ACB"), True
    result = solved(tables, settings)
    columns = ["action", "machine", "from_x", "from_y", "to_x", "to_y", "cost"]
    assert sorted(result["reconfiguration"][columns].to_numpy().tolist()) == [
        ["move", "B", 2, 0, 1, 0, 3],
        ["move", "C", 1, 0, 2, 0, 3],
    ]
    assert (result.objective, result.metrics["today_cost"], result.metrics["no_move_cost"]) == (26, 30, 30)


@both_models
@pytest.mark.parametrize(
    ("cells", "xs", "words"),
    [
        ("112", (0, 0.5, 2), "A (1 × 1 at x 0, y 0) overlaps B"),
        ("112", (0, 1, 3), "C (1 × 1 at x 3, y 0) leaves the 3 × 1 floor"),
        ("121", (0, 1, 2), "cell 1 (3 × 1 at x 0, y 0) overlaps cell 2"),
        ("112", (0, 1, None), "no x and y for C"),
    ],
)
def test_a_given_plan_is_held_to_the_floors_rules(model, cells, xs, words):
    tables, settings = line_plant(model=model, **{"cells.count": 2})
    plan = pd.DataFrame({"machine": list("ABC"), "cell": list(cells), "x": xs, "y": 0})
    result = cellplan.evaluate(as_frames(tables), {"cells": plan}, settings=settings)
    assert words in " ".join(result.broken_rules)


def test_the_shared_cell_is_no_family_for_a_part_that_needs_other_machines():
    tables, settings = line_plant(model="layout")
    tables["machines"][0]["shared"] = True
    cells = pd.DataFrame({"machine": list("ABC"), "cell": ["shared", "1", "1"], "x": range(3), "y": 0})
    plan = {"cells": cells, "families": pd.DataFrame({"part": ["P"], "cell": ["shared"]})}
    (broken,) = cellplan.evaluate(as_frames(tables), plan, settings=settings).broken_rules
    assert "the family of P is the shared cell" in broken


@pytest.mark.parametrize(
    ("machines", "copies", "words"),
    [
        ("AB", (1, 1), "the plan places 0 × C"),
        ("ABCA", (1, 1, 1, 2), "the plan places 2 × A"),
        ("ABC", (1, 1, 2), "the plan places C #2"),
    ],
)
def test_a_given_layout_has_the_first_copy_of_each_machine_and_no_other(machines, copies, words):
    tables, settings = line_plant(model="layout", **{"floor.width": 4, "cells.max_machines": 4})
    cells = pd.DataFrame(in_a_row(machines)).assign(copy=copies)
    result = cellplan.evaluate(as_frames(tables), {"cells": cells}, settings=settings)
    assert result.status == "infeasible"
    assert words in " ".join(result.broken_rules)


def test_a_given_layout_does_each_step_where_its_machine_is():
    tables, settings = line_plant(model="layout", **{"cells.count": 2})
    cells = pd.DataFrame({"machine": list("ABC"), "cell": list("112"), "x": range(3), "y": 0})
    plan = {"cells": cells, "operations": pd.DataFrame({"part": "P", "machine": list("ABC"), "cell": "1"})}
    (broken,) = cellplan.evaluate(as_frames(tables), plan, settings=settings).broken_rules
    assert "P uses C in cell 1, which has none" in broken
