from dataclasses import replace

import pytest

from cellplan.cellcore.floor import population, schedule, starts
from cellplan.cellcore.models.layout import breeding


@pytest.fixture
def short_search(monkeypatch):
    """For what must hold of any plan, however little it was searched for."""
    monkeypatch.setattr(schedule, "MOST_EFFORT", 100_000)
    monkeypatch.setattr(starts, "REPAIR_EFFORT", 4000)
    monkeypatch.setattr(population, "FEWEST_SWEEPS", 4)
    monkeypatch.setattr(breeding, "RUNS", 1)
    monkeypatch.setattr(breeding, "EVOLUTION", replace(breeding.EVOLUTION, generations=25))
