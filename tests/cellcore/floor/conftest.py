import pytest

from cellplan.cellcore.floor import population, schedule
from cellplan.cellcore.models.layout import breeding


@pytest.fixture
def short_search(monkeypatch):
    """For what must hold of any plan, however little it was searched for."""
    monkeypatch.setattr(schedule, "MOST_EFFORT", 200_000)
    monkeypatch.setattr(population, "FEWEST_SWEEPS", 4)
    monkeypatch.setattr(breeding, "RUNS", 1)
