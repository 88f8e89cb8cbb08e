"""On seeded random plants that use every term and rule."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from cellplan.cellcore.errors import InputError
from cellplan.cellcore.models.integrated import MODEL, annealing
from cellplan.cellcore.models.integrated.arrangement import first_arrangement
from cellplan.cellcore.models.integrated.chain import draft_from, route_through, start_annealer
from cellplan.cellcore.models.integrated.horizon import Horizon
from cellplan.cellcore.models.integrated.splicing import splice
from cellplan.cellcore.plan import NONE, Placement, make_plan
from cellplan.cellcore.search import threads
from cellplan.cellcore.search.chance import new_stream
from cellplan.cellcore.solve import solve
from tests.cellcore.models.integrated.enumeration import Enumeration
from tests.random_plants import as_frames, plant_of, random_plant
from tests.support import UNHURRIED


def sound_plants(count, first_seed=0, **size):
    for seed in range(first_seed, first_seed + 1000):
        tables, settings = random_plant(seed, **size)
        try:
            yield plant_of(as_frames(tables), settings | UNHURRIED)
        except InputError:
            continue
        if (count := count - 1) == 0:
            return


@pytest.mark.parametrize("kind", annealing.KINDS)
def test_every_incremental_cost_equals_the_recomputed_one(kind):
    """The kernel's running total is compared with the measures, which share no code with it."""
    changes = 0
    for plant in sound_plants(12, types=7, parts=6, periods=3, cells=3):
        horizon = Horizon.of(plant)
        problem = horizon.problem
        if not problem.tuning.shares[kind]:
            continue
        only_kind = problem.tuning._replace(shares=np.eye(len(annealing.KINDS))[kind])
        cell = horizon.throughout(first_arrangement(plant, problem.fleet))
        annealer, last = start_annealer(problem, cell, new_stream(kind)), None
        for turn in range(12):
            heat = (problem.scale * 3 / (turn + 1),) * 2
            tuning = problem.tuning if turn % 4 == 0 else only_kind
            annealing.anneal(problem.jobs, problem.fleet, tuning, annealer, heat, 3000)
            stands, work = annealer.stands, annealer.work
            fresh = draft_from(problem, work.cell, work.option, work.copy)
            running_total = stands.tally[0]["cost"] + work.tally[0]["cost"]
            plan = horizon.plan(fresh)
            assert (stands.cell == work.cell).all()
            assert running_total == pytest.approx(MODEL.objective(plant, plan), abs=1e-6)
            assert (stands.tally[0]["breaches"], MODEL.broken_rules(plant, plan)) == (0, [])
            again = start_annealer(problem, work.cell, new_stream(), work.option, work.copy)
            np.testing.assert_allclose(work.pull, again.work.pull, atol=1e-6)
            state = (work.cell.tobytes(), work.copy.tobytes())
            changes += tuning is only_kind and state != last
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
        horizon = Horizon.of(plant)
        fleet = horizon.problem.fleet
        cell = horizon.throughout(first_arrangement(plant, fleet))
        for period, machine in product(range(1, len(cell)), range(len(plant.machines))):
            like = np.flatnonzero((fleet.copy["machine"] == machine) & (cell[period] != NONE))
            cell[period, like] = rng.permutation(cell[period, like])
        shuffled = route_through(horizon.problem, cell)
        tidied = splice(horizon.problem, [shuffled])
        spared += (cell != cell[0]).any()
        assert (tidied.cell == tidied.cell[0]).all()
        for before, after in zip(
            *(horizon.plan(draft).step_cell for draft in (shuffled, tidied)), strict=True
        ):
            assert (
                len(set(zip(before, after, strict=True))) == len(set(before)) == len(set(after))
            )  # but for names
    assert spared


def test_cells_that_only_trade_names_move_no_machine():
    rng, traded = np.random.default_rng(0), 0
    for plant in sound_plants(16, types=12, parts=8, periods=4, cells=3):
        horizon = Horizon.of(plant)
        problem = horizon.problem
        cell = horizon.throughout(first_arrangement(plant, problem.fleet))
        if problem.cells_are_alike:
            for later in cell[1:]:
                later[:] = np.append(rng.permutation(problem.fleet.cells), [problem.fleet.cells, NONE])[later]
            traded += (cell != cell[0]).any()
            tidied = splice(problem, [route_through(problem, cell)])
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
