"""The papers' own cases: their plans score as printed, their methods reach it, and `auto` does as well."""

import csv

import pytest

import cellplan
from cellplan.cellcore.solve import prepare
from cellplan.reading import read_plant
from tests.cellcore.models.published.support import example, planned
from tests.support import EXAMPLES, SHARED, UNHURRIED, needs_shared, second_opinion

FUZZY = {"model": "fuzzy"}
PAPERS_PROTOTYPES = [
    [f"M{m}" for m in each] for each in ((1, 2, 6, 7, 8, 9, 10, 11, 12), (*range(1, 10), 12))
]
TABLE_5 = {
    "1": "1 7 467, 2 1 817, 2 4 1167, 2 6 1567, 2 7 759, 3 1 234, 3 2 1975, 3 5 234, 3 12 1467, "
    "4 1 775, 4 2 880, 4 5 400, 4 12 900, 5 2 1025, 5 5 800",
    "2": "2 2 1350, 2 9 1950, 2 12 1600, 3 6 1000, 3 7 234, 3 9 767, 4 6 175, "
    "5 1 675, 5 6 700, 5 7 350, 5 9 450, 5 12 1250, 6 12 750",
}
"""By cell: a year, a machine and its deficit hours."""


def published(name, settings=None):
    result = cellplan.evaluate(EXAMPLES / name, EXAMPLES / name / "published-plan", settings=settings)
    assert result.broken_rules == []
    return result


def test_the_fuzzy_papers_plan_has_its_cost_and_deficits():
    result = published("padayachee-bright-2016", FUZZY)
    assert result.objective == pytest.approx(454_863, abs=0.5)
    assert result.metrics["part_load_imbalance"] == 9300
    short = result["machine_load"].query("deficit_hours > 0")
    found = {(row.cell, row.period_number, row.machine): row.deficit_hours for row in short.itertuples()}
    printed = ((cell, *entry.split()) for cell, entries in TABLE_5.items() for entry in entries.split(", "))
    assert found == {(cell, int(year), f"M{machine}"): int(hours) for cell, year, machine, hours in printed}
    assert result["reconfiguration"]["cost"].sum() == result.metrics["moves"]


def test_like_copies_that_trade_places_cost_the_fuzzy_model_nothing():
    plant, result = EXAMPLES / "padayachee-bright-2016", published("padayachee-bright-2016", FUZZY)
    cells = result["cells"].copy()
    last = cells[cells["period_number"] == 6]
    cells.loc[last.index, "cell"] = last.groupby("machine")["cell"].transform(
        lambda own: own.to_numpy()[::-1]
    )
    traded = cellplan.evaluate(plant, {"cells": cells, "families": result["families"]}, settings=FUZZY)

    assert (cells["cell"] != result["cells"]["cell"]).any()
    assert traded.objective == result.objective
    assert traded["reconfiguration"]["cost"].sum() == pytest.approx(traded.metrics["moves"])


def test_the_balanced_papers_plan_has_its_cost_and_imbalances():
    result = published("hsu-su-1998")
    assert result.metrics["total_cost"] == 19_197
    figures = (result.metrics["intracell_imbalance"], result.metrics["intercell_imbalance"], result.objective)
    assert figures == pytest.approx((0.1194, 0.1775, 0.5777), abs=5e-5)


def test_the_stable_papers_plan_has_its_efficacies():
    result = published("wei-example")
    efficacies = result["metrics"].dropna(subset="period").query("name == 'efficacy'")["value"]
    assert list(efficacies) == pytest.approx([11 / 14, 12 / 17])
    assert result.objective == pytest.approx(1.4351, abs=1e-4)


def test_the_routing_papers_plan_has_its_cost_and_flow():
    result = published("chang-2010-example2")
    assert result.objective == pytest.approx(8843.21, abs=0.005)
    assert result.metrics["forward_flow_index"] == pytest.approx(0.6521, abs=5e-5)


def test_the_papers_prototypes_lead_to_its_families_and_its_cost():
    result = planned(example("padayachee-bright-2016", FUZZY | {"fuzzy.prototypes": PAPERS_PROTOTYPES}))
    assert result.metrics["fuzzy_objective"] == pytest.approx(5.97717, abs=5e-6)
    assert result.metrics["part_load_imbalance"] == 9300
    assert result.objective == pytest.approx(454_863, abs=0.5)


def test_with_no_border_band_parts_take_their_highest_membership():
    settings = FUZZY | {"fuzzy.prototypes": PAPERS_PROTOTYPES, "fuzzy.border_band": 0}
    assert planned(example("padayachee-bright-2016", settings)).metrics["part_load_imbalance"] == 21_700


@pytest.mark.parametrize(("method", "reached"), [("auto", 5.69316), ("genetic", 5.97717)])
def test_the_search_finds_prototypes_as_good_as_known(method, reached):
    result = planned(example("padayachee-bright-2016", FUZZY | {"search.method": method}))
    assert 5.69315 < result.metrics["fuzzy_objective"] <= reached


@pytest.mark.parametrize(
    ("name", "settings", "cost", "forward_flow"),
    [
        ("chang-2010-example2", {}, 8843.21, 0.6521),
        ("chang-2010-g3", {}, 401.27, 0.2462),
        ("chang-2010-g3", {"cells.rows": 1}, 407.12, 0.2462),
        ("chang-2010-g3", {"search.method": "annealing"}, 401.27, 0.2462),
        ("chang-2010-g3", {"search.method": "tabu"}, 401.27, 0.2462),
        ("chang-2010-g3", {"search.method": "waterflow"}, 401.27, 0.2462),
    ],
)
def test_routing_reaches_the_thesis(name, settings, cost, forward_flow):
    result = planned(example(name, settings))
    assert result.objective == pytest.approx(cost, abs=0.005)
    assert result.metrics["forward_flow_index"] == pytest.approx(forward_flow, abs=5e-5)


@pytest.mark.parametrize("method", ["auto", "electromagnetism"])
def test_stable_finds_the_papers_formation(method):
    result = planned(example("wei-example", {"search.method": method}))
    assert result.objective == pytest.approx(1.43515, abs=5e-6)
    assert result.cells == [[["M1", "M2", "M4"], ["M3", "M5"]]] * 2


@pytest.mark.parametrize(
    ("settings", "reached"),
    [({}, 0.37749), ({"balanced.weights": [1, 0, 0]}, 0.13628), ({"search.method": "genetic"}, 0.5777)],
)
def test_balanced_beats_the_paper(settings, reached):
    assert planned(example("hsu-su-1998", settings)).objective <= reached


@needs_shared
@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("chang-2010-g3", {}),
        ("wei-example", {}),
        ("padayachee-bright-2016", FUZZY),
        ("hsu-su-1998", {"balanced.weights": [1, 0, 0], "cells.rows": 2, "search.time_limit": 1}),
    ],
)
def test_the_independent_checker_agrees(name, overrides, tmp_path):
    result = cellplan.solve(EXAMPLES / name, settings=overrides, out=tmp_path / "plan")
    opinion = second_opinion(
        EXAMPLES / name, result.path, *(f"{key}={value}" for key, value in overrides.items())
    )
    assert opinion["broken"] == []
    assert opinion["objective"] == pytest.approx(result.objective)


@needs_shared
@pytest.mark.parametrize("number", [3, 12, 21])
@pytest.mark.parametrize("residual", [False, True])
def test_auto_finds_a_classic_matrixs_optimum(number, residual):
    with (SHARED / "matrices" / "best-known.csv").open(encoding="utf-8") as file:
        row = list(csv.DictReader(file))[number - 1]
    inputs = read_plant(SHARED / "matrices" / row["file"], UNHURRIED | {"cells.allow_residual": residual})
    best = float(row["best_with_residual" if residual else "best"])
    assert planned(prepare(inputs)).objective == pytest.approx(best, abs=5e-5)
