"""On seeded random plants that use every term and rule."""

from dataclasses import replace
from functools import cache
from itertools import islice, product

import numpy as np
import pytest

from cellplan.cellcore.base.errors import InputError
from cellplan.cellcore.models.integrated import sweeps as annealing
from cellplan.cellcore.models.integrated.arrangement import first_arrangement
from cellplan.cellcore.models.integrated.candidates import evaluated, route_through, start_annealer
from cellplan.cellcore.models.integrated.encoding import Encoding
from cellplan.cellcore.models.integrated.entry import run_epoch
from cellplan.cellcore.models.integrated.model import MODEL
from cellplan.cellcore.models.integrated.splicing import splice
from cellplan.cellcore.plan.plan import NONE, Placement, make_plan
from cellplan.cellcore.search import threads
from cellplan.cellcore.search.rng import new_rng
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.solve import solve
from tests.cellcore.annealing import run_at
from tests.cellcore.models.integrated.enumeration import Enumeration
from tests.random_plants import as_frames, plant_of, random_plant, with_erp_detail
from tests.support import UNHURRIED


def sound_plants(count, first_seed=0, erp=False, **size):
    plants = (_sound_plant(seed, erp, **size) for seed in range(first_seed, first_seed + 1000))
    return islice(filter(None, plants), count)


@cache
def _sound_plant(seed, erp, **size):
    tables, settings = random_plant(seed, **size)
    try:
        return plant_of(as_frames(with_erp_detail(tables, seed) if erp else tables), settings | UNHURRIED)
    except InputError:
        return None


@pytest.mark.parametrize("erp", [False, True])
@pytest.mark.parametrize("kind", annealing.KINDS)
def test_every_incremental_cost_equals_the_recomputed_one(kind, erp):
    """The kernel's running total is compared with the measures, which share no code with it."""
    changes = 0
    for plant in sound_plants(10, erp=erp, types=7, parts=6, periods=3, cells=3):
        encoding = Encoding.of(plant)
        problem = encoding.problem
        if not problem.move_mix.shares[kind]:
            continue
        only_kind = problem.move_mix._replace(shares=np.eye(len(annealing.KINDS))[kind])
        cell = encoding.throughout(first_arrangement(plant, problem.equipment))
        annealer, last = start_annealer(problem, cell, new_rng(kind)), None
        for turn in range(12):
            mix = problem.move_mix if turn % 4 == 0 else only_kind
            run_at(problem.scale * 3 / (turn + 1), 3000, run_epoch, annealer._replace(mix=mix))
            assignment, routing = annealer.assignment, annealer.routing
            fresh = evaluated(problem, routing.cell, routing.option, routing.copy)
            running_total = assignment.tally[0]["cost"] + routing.tally[0]["cost"]
            plan = encoding.plan(fresh)
            assert (assignment.cell == routing.cell).all()
            assert running_total == pytest.approx(MODEL.objective(plant, plan), abs=1e-6)
            assert (assignment.tally[0]["violations"], MODEL.broken_rules(plant, plan)) == (0, [])
            again = start_annealer(problem, routing.cell, new_rng(), routing.option, routing.copy)
            np.testing.assert_allclose(routing.affinity, again.routing.affinity, atol=1e-6)
            np.testing.assert_array_equal(routing.operations, again.routing.operations)
            state = (routing.cell.tobytes(), routing.copy.tobytes())
            changes += mix is only_kind and state != last
            last = state
    assert changes >= 10


@pytest.mark.parametrize("seed", range(24))
def test_the_result_equals_brute_force(seed):
    tables, settings = random_plant(seed, periods=2 + seed % 2)
    settings = {"cells.count": 2} | settings if seed % 6 else settings
    enumeration = Enumeration(tables, settings)
    optimum = enumeration.optimum()
    if optimum is None:
        with pytest.raises(InputError):
            plant_of(as_frames(tables), settings)
        return
    plant = plant_of(as_frames(tables), settings | UNHURRIED)
    solution = solve(plant).solution
    assert MODEL.broken_rules(plant, solution.plan) == []
    assert MODEL.objective(plant, solution.plan) == pytest.approx(optimum)
    assert solution.figures.get("no_move_cost") == pytest.approx(enumeration.optimum(may_move=False))


@pytest.mark.parametrize("seconds", [1e-6, 0.1])
def test_a_hurried_plan_keeps_the_rules_and_is_no_worse_than_today(seconds):
    compared = 0
    for plant in sound_plants(16, first_seed=100, types=12, parts=20, periods=4, cells=3):
        hurried = replace(plant, settings=plant.settings.overridden({"search.time_limit": seconds}))
        plan = solve(hurried).solution.plan
        assert MODEL.broken_rules(plant, plan) == []
        today = plant.today
        cell = np.tile(
            [plan.placement.cell_names.index(name) for name in today.cell], (len(plant.periods), 1)
        )
        staying = Placement(plan.placement.cell_names, today.machine, today.copy, cell)
        if len(today) and not MODEL.broken_rules(plant, as_today := make_plan(plant, staying)):
            compared += 1
            assert MODEL.objective(plant, plan) <= MODEL.objective(plant, as_today) + 1e-6
    assert compared


def test_no_copy_leaves_a_cell_that_a_like_one_enters():
    rng, spared = np.random.default_rng(0), 0
    for plant in sound_plants(8, types=12, parts=8, periods=4, cells=3):
        encoding = Encoding.of(plant)
        equipment = encoding.problem.equipment
        cell = encoding.throughout(first_arrangement(plant, equipment))
        for period, machine in product(range(1, len(cell)), range(len(plant.machines))):
            like = np.flatnonzero((equipment.copy["machine"] == machine) & (cell[period] != NONE))
            cell[period, like] = rng.permutation(cell[period, like])
        shuffled = route_through(encoding.problem, cell, Budget.of(60))
        tidied = splice(encoding.problem, [shuffled])
        spared += (cell != cell[0]).any()
        assert (tidied.cell == tidied.cell[0]).all()
        for before, after in zip(
            *(encoding.plan(candidate).step_cell for candidate in (shuffled, tidied)), strict=True
        ):
            assert (
                len(set(zip(before, after, strict=True))) == len(set(before)) == len(set(after))
            )  # but for names
    assert spared


def test_cells_that_only_trade_names_move_no_machine():
    rng, traded = np.random.default_rng(0), 0
    for plant in sound_plants(16, types=12, parts=8, periods=4, cells=3):
        encoding = Encoding.of(plant)
        problem = encoding.problem
        cell = encoding.throughout(first_arrangement(plant, problem.equipment))
        if problem.cells_are_alike:
            for later in cell[1:]:
                later[:] = np.append(
                    rng.permutation(problem.equipment.cells), [problem.equipment.cells, NONE]
                )[later]
            traded += (cell != cell[0]).any()
            tidied = splice(problem, [route_through(problem, cell, Budget.of(60))])
            assert (tidied.cell == tidied.cell[0]).all()
    assert traded >= 4


def test_the_plan_depends_on_the_seed_alone_and_not_on_the_cores(monkeypatch):
    (plant,) = sound_plants(1, first_seed=3, types=7, parts=8, periods=3, cells=3)
    plans = []
    for cores in ({0}, {0, 1, 2}):
        monkeypatch.setattr(threads.os, "sched_getaffinity", lambda _, cores=cores: cores, raising=False)
        outcome = solve(plant)
        assert not outcome.cut_short
        plans.append(outcome.solution.plan)
    np.testing.assert_array_equal(plans[0].placement.cell, plans[1].placement.cell)
    np.testing.assert_array_equal(plans[0].step_cell, plans[1].step_cell)
