"""A fixture for the tests that need a plan, and not the best one."""

from dataclasses import replace

import pytest

from cellplan.cellcore.models.integrated.problem import Problem
from cellplan.cellcore.models.layout import genetic as breeding
from cellplan.cellcore.search.floor import annealer, run_plan, starts
from cellplan.cellcore.search.stopping.rules import StoppingRule


@pytest.fixture
def short_search(monkeypatch):
    """For what must hold of any plan, however little it was searched for."""
    usual = Problem.run_length.fget
    monkeypatch.setattr(Problem, "run_length", property(lambda problem: min(usual(problem), 25_000)))
    monkeypatch.setattr(run_plan, "MOST_ITERATIONS", 100_000)
    monkeypatch.setattr(run_plan, "MOST_HALL_ITERATIONS", 100_000)
    monkeypatch.setattr(starts, "REPAIR_ITERATIONS", 4000)
    monkeypatch.setattr(annealer, "FEWEST_SWEEPS", 4)
    monkeypatch.setattr(breeding, "RUNS", 1)
    monkeypatch.setattr(breeding, "EVOLUTION", replace(breeding.EVOLUTION, stop=StoppingRule(25)))
