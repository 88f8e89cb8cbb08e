"""What many tests share."""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
SHARED = ROOT.parent / "shared"
UNHURRIED = {"search.time_limit": 1000}  # so that a search ends by itself, even on a slow machine
SOLVED_VARIABLE = "CELLPLAN_TESTS_SOLVED"  # a folder in which the workers share the examples' plans

needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="../shared, with data that we may not ship, is absent"
)


def run_cli(*arguments, cwd=None, env=None, timeout=600):
    """The real command, in a process of its own."""
    command = [sys.executable, "-m", "cellplan", *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=env, capture_output=True, encoding="utf-8", timeout=timeout)


def second_opinion(plant, plan, *overrides):
    """What the independent checker makes of a written plan: its `objective`, and what is `broken`."""
    command = [sys.executable, SHARED / "tools" / "check_plan.py", plant, plan, *overrides]
    checked = subprocess.run(command, capture_output=True, text=True)
    assert checked.stdout, checked.stderr
    return json.loads(checked.stdout)


def frame(columns, *rows):
    """frame("part machine", ("P1", "M1"), ...)"""
    return pd.DataFrame(list(rows), columns=columns.split())
