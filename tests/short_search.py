"""A fixture for the tests that need no long search."""

from dataclasses import replace

import pytest

from cellplan.cellcore.models.balanced import genetic as balancing
from cellplan.cellcore.models.integrated.problem import Problem
from cellplan.cellcore.models.layout import genetic as breeding
from cellplan.cellcore.search.floor import annealer, run_plan, starts
from cellplan.cellcore.search.stopping.rules import StoppingRule


@pytest.fixture
def short_search(monkeypatch):
    """For what must hold of any plan, however little it was searched for, and for plants with few plans."""
    usual = Problem.run_length.fget
    monkeypatch.setattr(Problem, "run_length", property(lambda problem: min(usual(problem), 25_000)))
    monkeypatch.setattr(run_plan, "MOST_ITERATIONS", 100_000)
    monkeypatch.setattr(run_plan, "MOST_HALL_ITERATIONS", 100_000)
    monkeypatch.setattr(starts, "REPAIR_ITERATIONS", 4000)
    monkeypatch.setattr(annealer, "FEWEST_SWEEPS", 4)
    monkeypatch.setattr(breeding, "RUNS", 1)
    for method in (breeding, balancing):
        monkeypatch.setattr(method, "EVOLUTION", replace(method.EVOLUTION, stop=StoppingRule(25)))
