"""The first arrangement, and the rules that it blames when there is none."""

import random
from collections import Counter

import numpy as np
import pytest

from cellplan.cellcore.base.errors import InputError
from cellplan.cellcore.models.integrated import arrangement
from cellplan.cellcore.models.integrated.arrangement.greedy import arrange_quickly
from cellplan.cellcore.models.integrated.arrangement.integer_program import arrange_exactly
from cellplan.cellcore.models.integrated.arrangement.rules import Limits, hard_rules
from cellplan.cellcore.models.integrated.candidates import route_through
from cellplan.cellcore.models.integrated.encoding import Encoding
from cellplan.cellcore.models.integrated.model import MODEL
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.stopping.budget import Budget
from tests.random_plants import as_frames, plant_of, random_plant, tied_plant


@pytest.fixture
def unchecked(monkeypatch):
    """Makes a plant even if its rules clash."""
    monkeypatch.setattr(type(MODEL), "check", lambda *_: ())
    return lambda tables, settings: plant_of(as_frames(tables), settings)


def test_both_ways_keep_the_rules_and_the_exact_one_misses_nothing_that_the_quick_one_finds(unchecked):
    found = Counter()
    for seed in range(120):
        tables, settings = random_plant(seed, types=9, periods=1, cells=3)
        rng = random.Random(seed)
        for machine in tables["machines"]:
            machine |= {"shared": False, "copies": rng.choice([1, 1, 2]) if seed % 2 else 2}
        tables["layout"] = [
            {"machine": row["machine"], "copy": copy + 1, "cell": str(rng.randint(1, 3))}
            for row in tables["machines"] * ("layout" in tables)
            for copy in range(row["copies"])
        ]
        names = [row["machine"] for row in tables["machines"]]
        for kind in ("together", "apart"):
            settings[f"cells.{kind}"] = [rng.sample(names, 2) for _ in range(rng.randint(1, 2))]
        plant = unchecked(tables, settings | {"cells.max_machines": rng.randint(5, 8)})
        horizon = Encoding.of(plant)
        equipment = horizon.problem.equipment
        limits, owned = Limits.of(equipment, list(hard_rules(plant, equipment))), equipment.copy["owned"]
        ways = (arrange_quickly, arrange_exactly)
        quick, exact = (arrange(equipment, owned, limits, Budget.of(600)) for arrange in ways)
        for cell in (cell for cell in (quick, exact) if cell is not None):
            plan = horizon.plan(route_through(horizon.problem, horizon.throughout(cell), Budget.of(60)))
            assert MODEL.broken_rules(plant, plan) == []
        found[quick is not None, exact is not None] += 1
    assert found[True, False] == 0
    assert found[True, True] > 10 * found[False, True]
    assert found[False, False] > 0


@pytest.mark.parametrize("count", [None, 10])
def test_many_ties_need_no_solver_and_leave_the_cells_even(count, monkeypatch):
    monkeypatch.setattr(arrangement, "arrange_exactly", None)
    tables, settings = tied_plant(copies=2)
    plant = plant_of(as_frames(tables), settings | {"cells.count": count})
    cell = arrangement.first_arrangement(plant, Encoding.of(plant).problem.equipment)
    assert list(np.bincount(cell[cell != NONE])) == [8] * 10


def test_a_layout_that_keeps_the_rules_is_the_first_arrangement():
    tables, settings = tied_plant(copies=2)
    tables["layout"] = [
        {"machine": row["machine"], "copy": copy + 1, "cell": str(1 + (number // 2 + 5 * copy) % 10)}
        for number, row in enumerate(tables["machines"])
        for copy in range(2)
    ]
    plant = plant_of(as_frames(tables), settings)
    equipment = Encoding.of(plant).problem.equipment
    assert list(arrangement.first_arrangement(plant, equipment)) == list(equipment.copy["today"])


def test_a_clash_among_many_rules_names_its_causes_alone():
    tables, settings = tied_plant()
    settings["cells.together"].insert(1, ["M5", "M8"])
    with pytest.raises(InputError) as refusal:
        plant_of(as_frames(tables), settings)
    assert str(refusal.value).split("to place: ")[1] == (
        "cells.together has M5 and M8; cells.together has M4 and M5; cells.apart has M4 and M8. "
        "Loosen or remove one."
    )


def full_cells(cells, seed):
    """Cells of exactly 8, made of groups that stand together, with many of those kept apart."""
    rng, names = random.Random(seed), [f"M{number}" for number in range(8 * cells)]
    hidden = [names[first : first + 8] for first in range(0, len(names), 8)]
    tables = {
        "routings": [{"part": "P", "step": step, "machine": name} for step, name in enumerate(names)],
        "demand": [{"part": "P", "period": "1", "quantity": 5}],
        "machines": [{"machine": name} for name in names],
    }
    cuts = [rng.choice([3, 4]) for _ in hidden]
    together = [
        g for cell, cut in zip(hidden, cuts, strict=True) for g in (cell[:cut], cell[cut:6], cell[6:])
    ]
    apart = [[rng.choice(cell) for cell in rng.sample(hidden, 4)] for _ in range(2 * cells)]
    sizes = {"cells.count": cells, "cells.min_machines": 8, "cells.max_machines": 8}
    return tables, sizes | {"cells.together": together, "cells.apart": apart}


def assert_keeps_the_rules(plant):
    encoding = Encoding.of(plant)
    cell = arrangement.first_arrangement(plant, encoding.problem.equipment, Budget.of(600))
    plan = encoding.plan(route_through(encoding.problem, encoding.throughout(cell), Budget.of(600)))
    assert MODEL.broken_rules(plant, plan) == []


@pytest.mark.parametrize("cells", [8, 30])
def test_full_cells_with_many_ties_need_no_solver(cells, unchecked, monkeypatch):
    monkeypatch.setattr(arrangement, "arrange_exactly", None)
    assert_keeps_the_rules(unchecked(*full_cells(cells, seed=cells)))


def test_few_moves_that_mend_todays_cells_need_no_solver(unchecked, monkeypatch):
    monkeypatch.setattr(arrangement, "arrange_exactly", None)
    tables, settings = full_cells(12, seed=1)
    cell = [number // 8 + 1 for number in range(96)]
    cell[0], cell[40], cell[77] = cell[40], cell[77], cell[0]
    rows = zip(tables["machines"], cell, strict=True)
    tables["layout"] = [{"machine": row["machine"], "cell": str(each)} for row, each in rows]
    assert_keeps_the_rules(unchecked(tables, settings | {"replan.max_moves": 3}))


def test_running_out_of_time_is_not_taken_for_a_clash(monkeypatch):
    monkeypatch.setattr(arrangement, "LEAST_SECONDS", 0)
    tables, settings = full_cells(9, seed=2)
    plant = plant_of(as_frames(tables), settings | {"search.time_limit": 1e-9})  # the check lets it pass
    with pytest.raises(
        InputError, match=r"time ran out .* 72 machines .* and \d+ more\. Raise search\.time_limit"
    ):
        arrangement.first_arrangement(plant, Encoding.of(plant).problem.equipment, Budget.of(0))
    assert_keeps_the_rules(plant)


@pytest.mark.parametrize("rules", [{}, {"cells.apart": [["M0", "M1"]], "cells.together": [["M10", "M20"]]}])
def test_clustering_finds_hidden_cells_and_keeps_the_rules(rules):
    rng, names = random.Random(0), [f"M{number}" for number in range(120)]
    routes = [rng.sample(names[first : first + 6], 3) for first in range(0, 120, 6) for _ in range(12)]
    routes += [rng.sample(names, 2) for _ in range(60)]
    tables = {
        "routings": [
            {"part": f"P{part}", "step": step, "machine": name}
            for part, route in enumerate(routes)
            for step, name in enumerate(route)
        ],
        "demand": [{"part": f"P{part}", "period": "1", "quantity": 5} for part in range(len(routes))],
        "machines": [{"machine": name} for name in rng.sample(names, 120)],
    }
    plant, budget = plant_of(as_frames(tables), {"cells.max_machines": 6, **rules}), Budget.of(600)
    encoding = Encoding.of(plant)
    first = arrangement.first_arrangement(plant, encoding.problem.equipment, budget)
    cell = arrangement.clustered_arrangement(plant, encoding.problem.equipment, first, budget)
    plan = encoding.plan(route_through(encoding.problem, encoding.throughout(cell), budget))
    assert MODEL.broken_rules(plant, plan) == []
    hidden = [int(name[1:]) // 6 for name in plant.machines.names]
    assert len(set(zip(hidden, cell, strict=True))) <= 20 + 4 * len(rules)
