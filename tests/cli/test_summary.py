from types import SimpleNamespace

import pytest

from cellplan.cellreport.facts import Action
from cellplan.cli.summary import MOST_ROWS, _actions


@pytest.mark.parametrize(("steps", "shown"), [(MOST_ROWS, MOST_ROWS), (MOST_ROWS + 1, MOST_ROWS - 1)])
def test_each_needed_step_that_is_shown_has_its_reason(steps, shown, capsys):
    needed = Action("1", [], 100, None, None, None, broken_without="period 1 a cell is too large")
    _actions(SimpleNamespace(actions=[needed] * steps))

    text = capsys.readouterr().out
    assert text.count("is needed, or else in period 1 a cell is too large.") == shown
    assert ("and 2 more, in the report" in text) == (steps > shown)
