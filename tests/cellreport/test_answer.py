"""The sentences that open the report, the workbook and the terminal's summary."""

import re

import pytest

import cellplan
from cellplan.cellcore.models.integrated.model import MODEL as INTEGRATED
from cellplan.cellreport.answer import answer, headline
from cellplan.cellreport.certainty import Range, reading_the_totals, sureness
from cellplan.cellreport.facts import Action, RunFacts
from cellplan.cellreport.words import amount, brief, capital, percent
from tests.plans import COSTS, PAIRED, demo, four_machines, placed, plan_of, swap_plan
from tests.stores import CROSSED, USUAL
from tests.support import frame

RULES = COSTS | {"cells.count": 2, "cells.max_machines": 2}
TODAY = frame("machine cell", *PAIRED.items())
SWAPPED = frame("machine cell", *(PAIRED | {"M2": PAIRED["M3"], "M3": PAIRED["M2"]}).items())


def said(result, **run):
    facts = RunFacts(result.tables | {"run": result["run"].assign(**run)})
    return f"{headline(facts)}. {' '.join(answer(facts))}"


def test_the_demo_is_set_beside_moving_nothing():
    assert "125,730 (36%) less than the 351,440 of the best plan that moves nothing" in said(demo())


def test_a_known_floor_is_what_the_plan_is_measured_by():
    text = said(cellplan.solve(four_machines(CROSSED, layout=TODAY), settings=RULES))

    headline = r"Move 2 machines and save 1,591 \(1,\d+ to [12],\d+ if demand is 25% off\)"
    assert re.match(rf"{headline}\. In period 1, move M", text)
    assert "The plan costs 410. That is 1,591 (80%) less than the 2,001 of today’s layout. " in text
    assert "99.5% of trips stay inside a cell" in text


def test_a_good_floor_is_left_alone():
    text = said(cellplan.solve(four_machines(USUAL, layout=TODAY), settings=RULES))

    assert text.startswith("Keep every machine where it stands. No machine moves, and none is bought.")
    assert "no move that pays" in text


@pytest.mark.parametrize(("hours", "caveat"), [(14, ""), (39, "; but jobs take 3.9 times as long as today")])
def test_the_headline_admits_a_much_longer_flow_time(hours, caveat):
    facts = RunFacts(demo().tables)
    usual = headline(facts)
    facts.metrics |= {"flow_hours": hours, "today_flow_hours": 10}

    assert headline(facts) == usual + caveat


def test_the_running_total_names_what_it_is_measured_against():
    known = cellplan.solve(four_machines(CROSSED, layout=TODAY), settings=RULES)
    notes = [next(reading_the_totals(RunFacts(each.tables))) for each in (known, demo(), swap_plan())]

    rivals = ["today’s layout", "the best plan that moves nothing", "keeping this plan’s first cells"]
    assert [re.search("against (.*) if you stop", note)[1] for note in notes] == rivals


@pytest.mark.parametrize(
    ("share", "verdict"), [(0.1, "unlikely to pay"), (0.5, "within the noise"), (1, "firm")]
)
def test_a_step_that_nearly_always_loses_is_not_called_noise(share, verdict):
    assert (
        sureness(RunFacts(demo().tables), Action("1", [], 100, 50, -50, None, None, pays_in_share=share))
        == verdict
    )


def test_both_ends_of_a_range_are_equally_exact():
    assert str(Range(0, -18.2, 32_512, 0)) == "0 to 32,500"
    assert str(Range(0, -1260, 32_512, 0)) == "−1,300 to 32,500"


def test_the_worst_overload_is_named():
    loads = plan_of("integrated")["machine_load"]
    worst, overloads = loads.loc[loads["overload_hours"].idxmax()], (loads["overload_hours"] > 0).sum()
    text = said(plan_of("integrated"))

    assert f"The worst of {overloads} overloads is {worst['machine']} in " in text
    assert f"in period {worst['period']}: {amount(worst['overload_hours'])} hours above" in text


@pytest.mark.parametrize(
    ("run", "sentence"),
    [
        ({"status": "optimal"}, "is proved optimal"),
        ({"bound": 0.9 * 225_710}, "at most 12% above the best possible: none beats 203,139."),
        ({"bound": 225_710 / 1.0301}, "at most 3.1% above the best possible"),
        ({"bound": 225_710 / 1.03}, "at most 3.0% above the best possible"),
        ({"bound": 225_709}, "at most 0.1% above the best possible"),
        ({"bound": 225_710 / 0.98}, "at most 2.0% below the best possible"),
        ({"bound": 0}, "it is not proved optimal"),
        ({"bound": None}, "it is not proved optimal"),
        ({"time_limit_reached": True}, "cut short"),
    ],
)
def test_it_says_how_far_from_proved_the_plan_is(run, sentence):
    assert sentence in said(demo(), **run)


def test_a_score_is_not_called_a_cost():
    assert "is 1.4351; higher is better" in said(plan_of("stable"))
    assert "is 0.5777; lower is better" in said(plan_of("balanced"))
    assert "costs" not in said(swap_plan(model="efficacy"))


def test_a_broken_rule_comes_first():
    assert said(swap_plan(**{"cells.count": 3})).startswith("This plan breaks the rules in 3 places.")


def test_cells_that_change_around_standing_machines_are_not_called_kept():
    cells = placed(PAIRED, {"M1": "1", "M2": "2", "M3": "1", "M4": "2"})["cells"]
    plan = {"cells": cells.assign(x=[0, 1, 0, 1] * 2, y=[0, 0, 1, 1] * 2)}
    settings = COSTS | {"model": "layout", "floor.width": 2, "floor.depth": 2}
    text = said(cellplan.evaluate(four_machines(USUAL, CROSSED), plan, settings=settings))

    assert text.startswith("Form 2 cells and move no machine.")
    assert "In period 2, the cells’ borders are redrawn" in text


@pytest.mark.parametrize(
    ("write", "value", "text"),
    [
        (amount, 1234567.8, "1,234,568"),
        (amount, -0.00001, "0"),
        (amount, -12.34, "−12.3"),
        (amount, None, "–"),
        (brief, 999_960, "1M"),
        (percent, 0.9999, "over 99.9%"),
        (percent, 1.0001, "just over 100%"),
        (percent, 0.996, "99.6%"),
        (percent, 0.0001, "under 0.1%"),
        (percent, 1.0, "100%"),
    ],
)
def test_numbers_are_rounded_but_never_misleadingly(write, value, text):
    assert write(value) == text


def test_a_sentence_gets_a_capital_unless_it_begins_with_a_files_name():
    sentences = ["my machines.xlsx, column Dept: it was not read.", "period 1: cell 2 is empty."]
    assert list(map(capital, sentences)) == [sentences[0], "Period 1: cell 2 is empty."]


@pytest.mark.parametrize(
    ("batches", "trip_cost", "verdict"),
    [(False, False, "rests on an assumed cost."), (False, True, "is firm: it"), (True, False, "is firm: it")],
)
def test_a_saving_on_guessed_trips_is_not_called_firm(batches, trip_cost, verdict):
    parts = {"parts": frame("part batch_size", ("A", 1), ("B", 1), ("C", 1), ("D", 1))} if batches else {}
    settings = RULES | {"costs.intercell": 10 if trip_cost else None}
    text = said(cellplan.solve(four_machines(CROSSED, layout=TODAY, **parts), settings=settings))

    assert f"The one step {verdict}" in text
    assert ("No batch size is given" in text) != batches


def test_a_plan_made_elsewhere_is_set_beside_todays_layout():
    better, worse = (
        cellplan.evaluate(four_machines(demand, layout=TODAY), {"cells": SWAPPED}, settings=RULES)
        for demand in (CROSSED, USUAL)
    )

    assert (better.metrics["today_cost"], worse.metrics["today_cost"]) == (2001, 210)
    assert said(better).startswith("Move 2 machines and save 1,591 against today’s layout.")
    assert said(worse).startswith("Move 2 machines and lose 1,991 against today’s layout.")
    assert "against today’s layout" in next(reading_the_totals(RunFacts(worse.tables)))


def test_a_loss_over_stated_futures_is_called_a_loss():
    settings = RULES | {"uncertainty.forecast_error": 0.1}
    text = said(cellplan.evaluate(four_machines(USUAL, layout=TODAY), {"cells": SWAPPED}, settings=settings))

    assert re.search(r"futures it loses [12],\d+ on average", text)


def test_a_layout_that_lacks_a_machine_is_no_comparison():
    machines = frame("machine copies purchase_cost", ("M4", 0, 500))
    plant = four_machines(USUAL, layout=TODAY[TODAY["machine"] != "M4"], machines=machines)

    assert "today_cost" not in cellplan.evaluate(plant, {"cells": TODAY}, settings=COSTS).metrics


@pytest.mark.parametrize("model", ["integrated", "layout"])
def test_costs_of_different_kinds_are_not_compared(model):
    """Only the integrated model routes today's layout, and a trip needs positions to have a length."""
    places = {"x": [0, 1, 0, 1], "y": [0, 0, 1, 1]}
    plant = four_machines(
        CROSSED, layout=TODAY.assign(**places), machines=TODAY[["machine"]].assign(hours=99)
    )
    plant["routings"] = plant["routings"].assign(run_minutes=5)
    cells = SWAPPED.assign(**places) if model == "layout" else SWAPPED
    settings = COSTS | {"model": model, "floor.width": 9, "floor.depth": 9}
    metrics = cellplan.evaluate(plant, {"cells": cells}, settings=settings).metrics

    assert "today_flow_hours" in metrics
    assert not {"today_cost", "saving_expected"} & set(metrics)


def test_a_slow_routing_of_the_plan_leaves_as_much_time_for_todays_layout(monkeypatch):
    seconds, complete = [], type(INTEGRATED).complete

    def timed(self, plant, placement, route, family, budget):
        seconds.append(budget.seconds_left)
        return complete(self, plant, placement, route, family, budget)

    monkeypatch.setattr(type(INTEGRATED), "complete", timed)
    settings = RULES | {"search.time_limit": 1000}
    cellplan.evaluate(four_machines(CROSSED, layout=TODAY), {"cells": SWAPPED}, settings=settings)

    assert seconds[0] <= 500 <= seconds[1]
