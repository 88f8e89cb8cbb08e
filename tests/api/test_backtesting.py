import json

import pytest

import cellplan
from tests.stores import CROSSED, SETTINGS, USUAL, demand_csv, small_plant, write
from tests.support import run_cli

MONTHS = [f"2026-{month:02}" for month in range(1, 13)]
TODAY = "machine,cell\nM1,1\nM2,1\nM3,2\nM4,2\n"


def with_history(folder, past):
    small_plant(folder, settings=SETTINGS, layout=TODAY).joinpath("demand.csv").unlink()
    return write(folder / "history.csv", demand_csv(dict(zip(MONTHS, past, strict=False)))).parent


def test_a_steady_past_keeps_its_promise(tmp_path):
    test = cellplan.backtest(with_history(tmp_path, [CROSSED] * 12), periods=4)

    assert (test.planned_from, test.scored_on) == (MONTHS[:8], MONTHS[8:])
    assert test.realised == 4 * 1791 - 200
    assert test.low < test.promised < test.high
    assert test.within_range


def test_the_plan_does_not_see_the_periods_that_score_it(tmp_path):
    done = run_cli("backtest", with_history(tmp_path, [CROSSED] * 6 + [USUAL] * 6), "--json")
    figures = json.loads(done.stdout)

    assert figures["promised"] == pytest.approx(6 * 1791 - 200, rel=0.1)
    assert figures["realised"] == -6 * 1791 - 200
    assert figures["within_range"] is False


@pytest.mark.parametrize("periods", [12, 0])
def test_some_history_must_be_left_on_both_sides(tmp_path, periods):
    with pytest.raises(cellplan.InputError, match="cannot be held back"):
        cellplan.backtest(with_history(tmp_path, [CROSSED] * 12), periods=periods)


def test_a_backtest_needs_a_history(tmp_path):
    with pytest.raises(cellplan.InputError, match="needs past demand"):
        cellplan.backtest(small_plant(tmp_path))
