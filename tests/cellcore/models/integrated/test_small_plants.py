"""Plants small enough to work out by hand."""

import pandas as pd
import pytest

import cellplan
from cellplan.cellreport.answer import answer
from cellplan.cellreport.facts import RunFacts
from tests.support import EXAMPLES, frame

COSTS = {"costs.intercell": 10, "costs.intracell": 1}


def routings(**routes):
    return frame("part machine", *((part, machine) for part, route in routes.items() for machine in route))


def demand(*periods):
    rows = ((part, str(number + 1), n) for number, parts in enumerate(periods) for part, n in parts.items())
    return frame("part period quantity", *rows)


def solve(settings=None, **tables):
    result = cellplan.solve(tables, settings=COSTS | (settings or {}))
    assert result.broken_rules == []
    return result


def groups(result, period="1"):
    cells = result["cells"][result["cells"]["period"] == period]
    return sorted("".join(sorted(machines)) for _, machines in cells.groupby("cell")["machine"])


SHIFTING = {
    "routings": routings(P="AB", Q="CD", R="AC", S="BD"),
    "demand": demand({"P": 10, "Q": 10}, {"R": 4, "S": 4}, {"R": 4, "S": 4}),
}
TODAY = frame("machine cell", ("A", "West"), ("B", "West"), ("C", "East"), ("D", "East"))


@pytest.mark.parametrize(("move_cost", "moves", "objective"), [(50, 2, 136), (73, 0, 180)])
def test_a_move_is_made_when_it_pays_over_several_periods(move_cost, moves, objective):
    result = solve({"costs.move": move_cost, "cells.max_machines": 2}, **SHIFTING)
    moved = result["reconfiguration"].query("action == 'move'")
    assert (list(moved["period"]), result.objective) == (["2"] * moves, objective)
    assert result.metrics["no_move_cost"] == 180


def test_cells_keep_todays_names():
    result = solve({"costs.move": 50, "cells.max_machines": 2}, **SHIFTING, layout=TODAY)
    assert set(result["cells"]["cell"]) == {"West", "East"}
    assert result.metrics["today_cost"] == 180
    assert set(result["reconfiguration"]["action"]) == {"move"}


def test_every_machine_fixed():
    machines = frame("machine fixed", *((name, True) for name in "ABCD"))
    result = solve({"costs.move": 0}, **SHIFTING, layout=TODAY, machines=machines)
    assert (result.objective, len(result["reconfiguration"])) == (180, 0)


def test_one_machine():
    result = solve(routings=routings(P="A"), demand=demand({"P": 5}, {"P": 6}))
    assert (result.objective, groups(result)) == (0, ["A"])


def test_one_period():
    result = solve(
        {"cells.max_machines": 2}, routings=routings(P="AB", Q="CD"), demand=demand({"P": 1, "Q": 2})
    )
    assert (result.objective, groups(result)) == (3, ["AB", "CD"])


@pytest.mark.parametrize("idle", range(3))
def test_a_period_with_no_demand_stays_in_the_plan(idle):
    periods = [{"P": 0} if period == idle else {"P": 3} for period in range(3)]
    result = solve(routings=routings(P="AB"), demand=demand(*periods))
    assert result.objective == 6
    assert list(result["cells"]["period"].unique()) == ["1", "2", "3"]
    assert str(idle + 1) not in set(result["families"]["period"])


def test_a_route_that_revisits_a_machine():
    result = solve({"cells.max_machines": 2}, routings=routings(P="ABAAC"), demand=demand({"P": 1}))
    assert (result.objective, groups(result)) == (12, ["AB", "C"])
    assert list(result["operations"]["machine"]) == list("ABAAC")


def test_a_cells_machines_stand_in_the_order_of_its_flow():
    result = solve(
        {"cells.max_machines": 4}, routings=routings(Q="AB", P="DBCA"), demand=demand({"P": 9, "Q": 1})
    )
    assert "".join(result["cells"].sort_values("position")["machine"]) == "DBCA"


def test_a_machine_that_no_part_uses_is_placed_too():
    result = solve(routings=routings(P="AB"), demand=demand({"P": 1}), machines=frame("machine", *"ABZ"))
    assert (result.objective, sorted(result["cells"]["machine"])) == (1, list("ABZ"))


def test_a_shared_machine_stands_outside_the_cells():
    machines = frame("machine shared", ("Q", True))
    result = solve(
        {"cells.count": 2, "cells.max_machines": 2},
        routings=routings(P="ABQ", R="CDQ"),
        demand=demand({"P": 1, "R": 1}),
        machines=machines,
    )
    assert groups(result) == ["AB", "CD", "Q"]
    assert result["cells"].query("machine == 'Q'")["cell"].item() == "shared"
    assert "shared" not in set(result["families"]["cell"])


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ({"cells.together": ["A", "C"]}, ["AC", "BD"]),
        ({"cells.apart": [["A", "B"], ["A", "C"]]}, ["AD", "BC"]),
    ],
)
def test_together_and_apart_beat_the_traffic(rule, expected):
    settings = {"cells.count": 2, "cells.max_machines": 2} | rule
    result = solve(settings, routings=routings(P="AB", Q="CD"), demand=demand({"P": 9, "Q": 9}))
    assert groups(result) == expected


def test_a_copy_is_bought_when_it_is_first_needed():
    result = solve(
        {"costs.overload_hour": 50},
        routings=routings(P="A").assign(run_minutes=60),
        demand=demand({"P": 8}, {"P": 16}, {"P": 16}),
        machines=frame("machine copies hours purchase_cost", ("A", 1, 10, 500)),
    )
    bought = result["reconfiguration"].query("action == 'buy'")
    assert (result.objective, list(bought["period"]), list(bought["copy"])) == (500, ["2"], [2])


def test_overload_is_paid_where_nothing_can_be_bought():
    result = solve(
        {"costs.overload_hour": 50},
        routings=routings(P="A").assign(run_minutes=60, setup_minutes=120),
        demand=demand({"P": 8}),
        machines=frame("machine copies hours availability", ("A", 1, 10, 0.8)),
    )
    load = result["machine_load"].iloc[0]
    assert (result.objective, load["overload_hours"], load["utilisation"]) == (100, 2, 1.25)


def test_the_cheaper_route_is_chosen_and_a_later_routing_replaces_both():
    routes = frame(
        "part route machine period",
        *(("P", "long", machine, None) for machine in "ABC"),
        *(("P", "short", machine, None) for machine in "AB"),
        *(("P", "new", machine, "2") for machine in "ABCA"),
    )
    result = solve({"cells.max_machines": 3}, routings=routes, demand=demand({"P": 1}, {"P": 1}))
    assert (list(result["families"]["route"]), result.objective) == (["short", "new"], 4)


def test_the_bold_columns_alone_give_several_cells():
    case = EXAMPLES / "padayachee-bright-2016"
    tables = {
        "routings": pd.read_csv(case / "routings.csv")[["part", "machine"]],
        "demand": pd.read_csv(case / "demand.csv")[["part", "period", "quantity"]],
    }
    result = cellplan.solve(tables)
    sizes = result["cells"].groupby(["period", "cell"]).size()
    assert sizes.groupby("period").size().min() >= 3
    assert sizes.max() <= 5
    assert result["machine_load"]["utilisation"].isna().all()
    for key in ("cells.max_machines", "costs.intercell", "costs.move", "parts.batch_size"):
        assert any(key in assumption for assumption in result.assumptions)


CLASHES = [
    (
        {"cells.together": ["A", "B"], "cells.apart": ["B", "A"]},
        ["cells.together has A and B", "cells.apart"],
    ),
    (
        {"cells.count": 1, "cells.max_machines": 2},
        ["cells.count = 1", "cells.max_machines = 2", "4 machines"],
    ),
    ({"cells.count": 3, "cells.min_machines": 2}, ["cells.count = 3", "cells.min_machines = 2"]),
    ({"cells.together": list("ABC"), "cells.max_machines": 2}, ["cells.together", "cells.max_machines = 2"]),
    ({"cells.apart": list("ABC"), "cells.count": 2}, ["cells.apart has A, B and C", "cells.count = 2"]),
    ({"cells.count": 5}, ["cells.count = 5"]),
]


@pytest.mark.parametrize(("settings", "named"), CLASHES)
def test_rules_that_cannot_all_hold_are_named(settings, named):
    with pytest.raises(cellplan.InputError) as refusal:
        cellplan.check(SHIFTING, settings=settings)
    assert [text for text in named if text not in str(refusal.value)] == []


def test_only_the_rules_that_clash_are_named():
    machines = frame("machine fixed", ("A", True), ("C", True))
    settings = {"cells.together": ["A", "C"], "cells.apart": ["B", "D"], "cells.max_machines": 3}
    with pytest.raises(cellplan.InputError) as refusal:
        cellplan.check(SHIFTING | {"layout": TODAY, "machines": machines}, settings=settings)
    message = str(refusal.value)
    assert "A is fixed in cell West" in message
    assert "C is fixed in cell East" in message
    assert "cells.apart" not in message
    assert "cells.max_machines" not in message


def test_copies_that_no_period_needs_are_spare_and_make_no_cell():
    result = solve(
        {"costs.overload_hour": 50, "cells.max_machines": 3},
        routings=routings(P="AB").assign(run_minutes=[60, 1]),
        demand=demand({"P": 8}, {"P": 16}),
        machines=frame("machine copies hours", ("A", 2, 10), ("B", 5, 10)),
    )
    cells = result["cells"].query("period == '1'").groupby("cell")["machine"].agg("".join)
    assert (cells.pop("1"), sorted(cells), list(cells.index)) == ("AAB", ["B", "BBB"], ["spare 1", "spare 2"])
    said = " ".join(answer(RunFacts(result.tables)))
    assert "up in 1 cell " in said
    assert "4 machines are spare in every period: 4 × B." in said


def test_a_cell_that_was_asked_for_keeps_its_number_though_it_is_idle():
    machines = frame("machine", *"ABZ")
    result = solve({"cells.count": 2}, routings=routings(P="AB"), demand=demand({"P": 1}), machines=machines)
    assert list(result["cells"].sort_values("machine")["cell"]) == ["1", "1", "2"]
