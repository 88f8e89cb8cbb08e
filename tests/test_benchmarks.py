"""The benchmarks use private names, and are too slow to run here."""

from importlib import import_module

import pytest

from benchmarks.__main__ import NAMES
from benchmarks.support import ROOT


@pytest.mark.parametrize("name", NAMES)
def test_each_benchmark_loads_and_has_its_figures_in_the_manual(name):
    assert callable(import_module(f"benchmarks.{name}").main)
    assert f"`{name}`" in (ROOT / "docs/benchmarks.md").read_text("utf-8")
