"""The search for plants with many copies of each type."""

from dataclasses import replace

import numpy as np
import pytest

from cellplan.api.sources import read_source
from cellplan.cellcore.models.integrated import problem as problems
from cellplan.cellcore.models.integrated.arrangement import first_arrangement
from cellplan.cellcore.models.integrated.candidates import route_through
from cellplan.cellcore.models.integrated.encoding import Encoding, decode_routing
from cellplan.cellcore.models.integrated.model import MODEL
from cellplan.cellcore.models.integrated.runs import annealed, polished
from cellplan.cellcore.models.integrated.search import search_horizon
from cellplan.cellcore.models.integrated.stretches.dealing import dealt
from cellplan.cellcore.models.integrated.stretches.state import new_stretches
from cellplan.cellcore.models.integrated.stretches.steps import Steps
from cellplan.cellcore.models.integrated.stretches.sweeps import run_epoch
from cellplan.cellcore.plan.measures.period import period_views
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.rng import new_rng
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.solve import prepare
from tests.cellcore.annealing import run_at
from tests.cellcore.models.integrated.test_properties import sound_plants
from tests.support import SHARED, frame, needs_shared

NO_HURRY = Budget.of(1e6)


@pytest.fixture
def every_plant_is_pooled(monkeypatch):
    monkeypatch.setattr(problems, "LARGE", 0)
    monkeypatch.setattr(problems, "COPIES_OF_A_POOLED_TYPE", 0)


def first_solution(plant):
    encoding = Encoding.of(plant)
    cell = encoding.throughout(first_arrangement(plant, encoding.problem.equipment))
    return encoding, route_through(encoding.problem, cell, NO_HURRY)


def cost_of_trips(state):
    step, link, cell = state.step, state.link, state.cell

    def cost(rates, one, other):
        return np.where(
            one == other, rates["intracell"], rates["intercell"] * state.distance[one, other]
        ).sum()

    return cost(step, cell, np.roll(cell, 1)) + cost(link, cell[link["step"]], cell[link["other"]]) / 2


@pytest.mark.parametrize("erp", [False, True])
@pytest.mark.parametrize("frozen", [0, 1, 3])
def test_its_counts_stay_true_and_its_trips_cost_what_the_measures_say(frozen, erp):
    compared = 0
    for plant in sound_plants(8, erp=erp, types=9, parts=10, periods=3, cells=3):
        encoding, origin = first_solution(plant)
        steps = Steps.of(problem := encoding.problem.frozen_for(frozen), origin.copy)
        state, rests, layouts = new_stretches(steps, origin.cell, origin.copy, new_rng(frozen)), [], set()
        for temperature in (1.6, 0.8, 0.4, 0.2, 0.11, 0.11):
            run_at(temperature * state.crossing_cost, 40_000, run_epoch, state)
            load, step = np.zeros(state.pool.shape), state.step[:-1]
            np.add.at(load, (step["machine"], state.cell[:-1]), step["load"])
            np.testing.assert_allclose(state.pool["load"], load, atol=1e-6)
            assert (state.pool["copies"].sum(axis=0) == state.size["copies"]).all()
            assert (state.pool["copies"].sum(axis=1) == state.machine["used"]).all()
            starts = np.flatnonzero(~step["follows"] | (state.cell != np.roll(state.cell, 1))[:-1])
            assert sorted(state.starts[: state.tally["starts"][0]]) == list(starts)

            cell, copy = dealt(steps, state, origin.cell, origin.copy)
            assert (cell[:frozen] == origin.cell[:frozen]).all()
            done, period = steps.operations, problem.operation_period
            assert (cell[period[done], copy[done]] != NONE).all()

            where = np.where(origin.copy == NONE, NONE, origin.cell[period, origin.copy])
            where[done] = state.cell[steps.step[done]]
            itself = np.tile(range(len(encoding.cell_names)), (problem.periods, 1))
            _, step_cell = decode_routing(plant, problem.workload, itself, origin.option, where)
            views = period_views(plant, replace(encoding.plan(origin), step_cell=step_cell))
            handling = sum(view.transfers.cost.sum() for view in views)
            rests.append(handling - cost_of_trips(state))  # of frozen periods and shared machines
            layouts.add(state.cell.tobytes())
        assert rests == pytest.approx(rests[:1] * len(rests))
        compared += len(layouts) > 1
    assert compared >= 3


@pytest.mark.parametrize("erp", [False, True])
def test_a_plan_keeps_the_rules_and_most_runs_do(erp, every_plant_is_pooled):
    runs = []
    for plant in sound_plants(12, erp=erp, types=9, parts=10, periods=3, cells=3):
        encoding, origin = first_solution(plant)
        if encoding.problem.suits_stretches:
            for level in (1, 0.5):
                runs.append(run := annealed(encoding.problem, origin, level, 300_000, new_rng(), NO_HURRY))
                assert run.violations or run.cost == pytest.approx(MODEL.objective(plant, encoding.plan(run)))
            assert MODEL.broken_rules(plant, search_horizon(plant, [], Budget.of(0.1), None).plan) == []
    assert len(runs) >= 8 and np.mean([run.violations == 0 for run in runs]) >= 0.9


def parallel_lines(settings, **tables):
    """Each of four parts goes six times through five types, and fills 2.7 of the 12 machines of each."""
    types = "ABCDE"
    steps = [(f"P{part}", step, types[(step + part) % 5], 27) for part in range(4) for step in range(30)]
    tables |= {
        "routings": frame("part step machine run_minutes", *steps),
        "demand": frame("part period quantity", *((f"P{part}", "1", 100) for part in range(4))),
        "machines": frame("machine copies hours", *((name, 12, 100) for name in types)),
    }
    costs = {"costs.intercell": 10, "costs.intracell": 1, "costs.overload_hour": 500, "costs.move": 50}
    return prepare(read_source(tables, {"cells.max_machines": 15} | costs | settings))


def test_machines_leave_their_departments_for_lines_that_no_part_leaves(every_plant_is_pooled):
    departments = frame(
        "machine copy cell", *((name, copy + 1, name) for name in "ABCDE" for copy in range(12))
    )
    encoding, origin = first_solution(parallel_lines({}, layout=departments))
    best = min(annealed(encoding.problem, origin, 1, 3_000_000, new_rng(n), NO_HURRY).cost for n in range(3))
    # Four departments become lines, and keep three machines each.
    assert best == pytest.approx(4 * 29 * 100 + (60 - 4 * 3) * 50)


@pytest.mark.parametrize(
    "rules",
    [
        {"cells.apart": [["A", "B"]], "cells.max_machines": 24},
        {"cells.together": [["A", "C"]], "cells.count": 7, "cells.min_machines": 8},
    ],
)
def test_a_run_keeps_rules_that_cost_much(rules, every_plant_is_pooled):
    encoding, origin = first_solution(plant := parallel_lines(rules))
    run = annealed(encoding.problem, origin, 1, 1_000_000, new_rng(), NO_HURRY)
    assert MODEL.broken_rules(plant, encoding.plan(run)) == [] and run.cost < origin.cost


@needs_shared
def test_one_short_run_beats_a_minute_of_moving_single_machines_and_its_routes_are_found_again():
    encoding, origin = first_solution(prepare(read_source(SHARED / "cases" / "wafer-fab", {})))
    problem = encoding.problem
    run = annealed(problem, origin, 1, problem.run_length // 2, new_rng(), NO_HURRY)
    assert run.violations == 0 and run.cost < 1_350_000
    again = polished(problem, route_through(problem, run.cell, NO_HURRY), 1500, new_rng(), NO_HURRY)
    assert again.cost < 1.02 * run.cost
