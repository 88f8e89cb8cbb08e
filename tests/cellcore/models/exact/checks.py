"""What every prover must do, given the true optimum."""

from contextlib import suppress
from dataclasses import dataclass, field

import pytest

from cellplan.cellcore.base.errors import InputError
from cellplan.cellcore.models import model_named
from cellplan.cellcore.models.exact_method import prove
from cellplan.cellcore.search.solution import Solution
from cellplan.cellcore.search.stopping.budget import Budget
from tests.random_plants import as_frames, plant_of


@dataclass(frozen=True)
class Countdown(Budget):
    """Expires after so many looks at the clock, however fast the machine is."""

    looks: list[int] = field(default_factory=list)

    def expired(self):
        self.looks[0] -= 1
        return self.looks[0] < 0


def exact_plant(tables, settings):
    return plant_of(as_frames(tables), settings | {"search.method": "exact"})


def sound_plants(draw, seeds):
    """Each seed's tables, settings and plant, unless its rules clash."""
    for seed in seeds:
        tables, settings = draw(seed)
        with suppress(InputError):
            yield seed, tables, settings, exact_plant(tables, settings)


def hasty_plan(plant, baseline=None):
    model = model_named(plant.settings.model)
    alone = map(plant.one_period, range(len(plant.periods)))
    formations = [model.form(each, Budget.of(0)) if len(each.parts) else None for each in alone]
    return model.solve(plant, formations, Budget.of(0), baseline).plan


def check_proof(plant, start, optimum, seed, baseline=None):
    """The proof ends at the optimum, and no earlier bound passes it. Tells whether the start was beaten."""
    model = model_named(plant.settings.model)
    sign = -1 if model.maximises else 1
    proved = prove(plant, Solution(start), Budget.of(600), baseline)
    assert model.broken_rules(plant, proved.plan) == [], seed
    assert model.objective(plant, proved.plan) == pytest.approx(optimum, rel=1e-7, abs=1e-9), seed
    assert proved.optimal, seed
    assert proved.bound == pytest.approx(optimum, rel=1e-7, abs=1e-9), seed
    for looks in (0, 3 + seed % 20):
        cut = prove(plant, Solution(start), Countdown(float("inf"), 0, looks=[looks]), baseline)
        assert sign * cut.bound <= sign * optimum + 1e-7 * abs(optimum) + 1e-9, seed
        assert not cut.optimal or model.objective(plant, cut.plan) == pytest.approx(optimum), seed
    return sign * model.objective(plant, start) > sign * optimum + 1e-6
