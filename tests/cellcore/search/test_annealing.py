from typing import NamedTuple

import numpy as np
import pytest

from cellplan.cellcore.search import annealing
from cellplan.cellcore.search.annealing import Cooling, accepts, anneal, in_python, run_sweeps
from cellplan.cellcore.search.compiled import kernel, subroutine
from cellplan.cellcore.search.rng import new_rng
from cellplan.cellcore.search.stopping import budget as budgets
from cellplan.cellcore.search.stopping.budget import Budget


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    for module in (annealing, budgets):
        monkeypatch.setattr(module, "search_clock", lambda: now[0])
    return now


def temperatures(clock, cooling, seconds, seconds_a_sweep, iterations_a_sweep=1):
    def sweep(seen, temperature):
        seen.append(temperature)
        clock[0] += seconds_a_sweep
        return iterations_a_sweep

    seen, budget = [], Budget.of(seconds)
    anneal(in_python(sweep), seen, cooling, budget)
    return seen, budget


def test_the_temperature_falls_geometrically_and_then_quenches(clock):
    seen, budget = temperatures(clock, Cooling(8, 0.5, 4, quench=2), 100, 0.001)
    assert seen == pytest.approx([8, 4, 2, 1, 0, 0])
    assert not budget.was_cut_short


def test_the_speed_of_the_computer_does_not_change_a_run_that_has_time(clock):
    cooling = Cooling(5, 0.01, 7000, quench=100)
    fast, slow = (temperatures(clock, cooling, 1000, seconds, 7)[0] for seconds in (1e-6, 0.01))
    assert fast == slow


@pytest.mark.parametrize("cooling", [Cooling(100, 1, 10**6, quench=10**5), Cooling(100, 1, quench=10**5)])
def test_a_run_that_is_short_of_time_still_ends_cold_and_on_time(clock, cooling):
    seen, budget = temperatures(clock, cooling, 2, 0.001)
    assert seen == sorted(seen, reverse=True) and (seen[0], seen[-1]) == (100, 0)
    assert any(5 < temperature < 20 for temperature in seen)
    assert budget.was_cut_short and 2 <= clock[0] < 2.05


class Counter(NamedTuple):
    rng: np.ndarray
    accepted: np.ndarray


@subroutine
def _sweep(counter, temperature):
    counter.accepted[0] += accepts(counter.rng, 2.0, temperature)
    return 1


@kernel
def _run_epoch(counter, epoch):
    return run_sweeps(_sweep, counter, epoch)


def test_a_compiled_sweep_accepts_a_loss_as_often_as_the_metropolis_rule_says():
    counter = Counter(new_rng(0), np.zeros(1))
    anneal(_run_epoch, counter, Cooling(4, 4, 100_000), Budget.of(1000))
    assert counter.accepted[0] / 100_000 == pytest.approx(np.exp(-0.5), abs=0.01)
