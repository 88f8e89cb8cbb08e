"""On small random plants, each proof ends at the optimum that brute force finds."""

import random

import numpy as np
import pytest

from cellplan.cellcore.models import model_named
from cellplan.cellcore.models.integrated import exact as integrated
from cellplan.cellcore.models.layout import exact as layout
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.stopping.budget import Budget
from tests.cellcore.models.exact import brute_force
from tests.cellcore.models.exact.checks import check_proof, hasty_plan, sound_plants
from tests.cellcore.models.integrated.enumeration import Enumeration
from tests.random_plants import random_plant

SEEDS = 18


def check_unaided(prover, plant, start, optimum, seed, frozen=0):
    """Told of a far dearer start, the program has to find the optimum by itself."""
    answer = prover.prove(plant, start, 1.5 * optimum + 10, frozen, Budget.of(600))
    model = model_named(plant.settings.model)
    assert model.broken_rules(plant, answer.found) == [], seed
    assert model.objective(plant, answer.found) == pytest.approx(optimum, rel=1e-7, abs=1e-8), seed
    assert answer.bound <= optimum * (1 + 1e-12) + 1e-12, seed


def tiny_plant(seed):
    """The enumeration buys at most two of a type, and needs the cells counted."""
    tables, settings = random_plant(seed, types=3, parts=2, periods=2)
    for row in tables["machines"]:
        row["purchase_cost"] = row["purchase_cost"] and 4 * row["purchase_cost"] + 1 / 3
    return tables, settings | {"cells.count": 2}


def test_an_integrated_proof_ends_at_the_optimum():
    checked = 0
    for seed, tables, settings, plant in sound_plants(tiny_plant, range(SEEDS)):
        start, optimum = hasty_plan(plant), Enumeration(tables, settings).optimum()
        check_proof(plant, start, optimum, seed)
        check_unaided(integrated.PROVER, plant, start, optimum, seed)
        checked += 1
    assert checked >= 10


class FrozenEnumeration(Enumeration):
    """The first period's layout is given."""

    first = None

    def change_cost(self, before, now, may_move):
        return (
            np.inf
            if before is self.today and now != self.first
            else super().change_cost(before, now, may_move)
        )


def test_a_replan_is_proved_with_its_frozen_periods_kept():
    def draw(seed):
        tables, settings = tiny_plant(seed)
        return tables, settings | {"replan.frozen_periods": 1}

    checked = 0
    for seed, tables, settings, plant in sound_plants(draw, range(10)):
        start, enumeration = hasty_plan(plant), FrozenEnumeration(tables, settings)
        placement = start.placement
        enumeration.first = {
            (plant.machines.names[machine], number): placement.cell_names[cell]
            for machine, number, cell in zip(
                placement.machine, placement.number, placement.cell[0], strict=True
            )
            if cell != NONE
        }
        optimum = enumeration.optimum()
        check_proof(plant, start, optimum, seed, baseline=placement)
        check_unaided(integrated.PROVER, plant, start, optimum, seed, frozen=1)
        checked += 1
    assert checked >= 5


def on_floor(model):
    def draw(seed):
        rng = random.Random(seed)
        tables, settings = random_plant(seed, types=3, parts=3, periods=2)
        for row in tables["machines"]:
            row.update(copies=1, purchase_cost=None, hours=1e6, width=1, depth=1)
        tables["machines"][0]["width"] = 1 + (seed % 3 == 0)
        for row in tables["parts"]:
            row["exception_cost"] = rng.choice([0, 7, 40])
        places = zip(tables["machines"], [(0, 0), (2, 1), (2, 0)], "122", strict=True)
        tables["layout"] = [
            {"machine": row["machine"], "cell": "shared" if row["shared"] else cell, "x": x, "y": y}
            for row, (x, y), cell in places
            if seed % 2
        ]
        settings.pop("cells.rows", None)
        blocked = [[0, 1, 1, 1]] if rng.random() < 0.3 else []
        floor = {"floor.width": 3, "floor.depth": 2, "floor.blocked": blocked}
        return tables, settings | floor | {
            "model": model,
            "costs.imbalance": 0,
            "costs.intracell": rng.choice([1, 3]),
        }

    return draw


@pytest.mark.parametrize(("model", "prover"), [("layout", layout.PROVER), ("integrated", integrated.PROVER)])
def test_a_proof_on_a_floor_ends_at_the_optimum(model, prover):
    checked = 0
    for seed, *_, plant in sound_plants(on_floor(model), range(6)):
        optimum = brute_force.cheapest_on_floor(plant, step=0.5 if seed % 3 == 0 else 1)
        start = hasty_plan(plant)
        check_proof(plant, start, optimum, seed)
        check_unaided(prover, plant, start, optimum, seed)
        checked += 1
    assert checked >= 4
