"""Savings and payback, against sums done by hand and against plans that are scored without the move."""

import numpy as np
import pandas as pd
import pytest

import cellplan
from cellplan.cellcore.advice.savings import pricing
from cellplan.cellcore.plan.measures.costs import COST_TERMS
from tests.plans import COSTS, PAIRED, SWAPPED, floor_plan, four_machines, placed, plan_of, solved, swap_plan
from tests.stores import CROSSED, USUAL
from tests.support import EXAMPLES, frame

# In a CROSSED period A makes 1 trip, and X and Y 100 each; a trip costs 1 in a cell and 10 between cells.
SWAP_SAVES = (1 * 1 + 200 * 10) - (1 * 10 + 200 * 1)


def actions(result):
    """A row for each group, with its rows' figures added up."""
    groups = result["reconfiguration"].groupby("action_group")
    totals = groups[["cost", "saving", "net_saving"]].sum(min_count=1)
    firsts = groups[["period", "payback_period", "broken_without"]].first()
    return totals.join(firsts).assign(machines=groups["machine"].agg(lambda names: " ".join(sorted(names))))


@pytest.mark.parametrize(("move_cost", "payback"), [(100, "2"), (1000, "3"), (SWAP_SAVES, "3"), (2000, None)])
def test_a_swap_is_one_action_that_pays_back_once_its_savings_cover_its_cost(move_cost, payback):
    (swap,) = actions(swap_plan(**{"costs.move": move_cost})).itertuples()

    assert (swap.machines, swap.period, swap.cost) == ("M2 M3", "2", 2 * move_cost)
    assert swap.saving == pytest.approx(2 * SWAP_SAVES)
    assert swap.net_saving == pytest.approx(2 * SWAP_SAVES - 2 * move_cost)
    assert (None if pd.isna(swap.payback_period) else swap.payback_period) == payback


def test_without_a_move_the_move_back_is_not_needed_either():
    plant = four_machines(USUAL, CROSSED, USUAL)
    there, back = actions(
        cellplan.evaluate(plant, placed(PAIRED, SWAPPED, PAIRED), settings=COSTS)
    ).itertuples()

    assert (there.saving, there.net_saving) == pytest.approx((SWAP_SAVES, SWAP_SAVES - 400))
    assert (back.saving, back.net_saving) == pytest.approx((SWAP_SAVES, SWAP_SAVES - 200))


@pytest.mark.parametrize("model", ["integrated", "routing"])
def test_a_move_out_of_a_cell_that_closes_is_costed_from_that_cell(model):
    today = frame("machine cell", *(PAIRED | {"M4": "old"}).items())
    plant = four_machines({"A": 5, "B": 100}, layout=today)
    (move,) = actions(
        cellplan.evaluate(plant, placed(PAIRED), settings=COSTS | {"model": model})
    ).itertuples()

    assert (move.saving, move.net_saving) == pytest.approx((100 * (10 - 1), 100 * (10 - 1) - 100))


def test_a_move_that_only_a_rule_asks_for_names_the_rule():
    plant = four_machines({"A": 5}, layout=frame("machine cell", *(PAIRED | {"M3": "1"}).items()))
    settings = COSTS | {"cells.max_machines": 2}
    (move,) = actions(cellplan.evaluate(plant, placed(PAIRED), settings=settings)).itertuples()

    assert move.net_saving == -100
    assert move.broken_without == "period 1: cell 1 holds 3 machines, but cells.max_machines is 2"


def test_buying_the_only_copy_is_needed_and_has_no_saving():
    plant = four_machines(USUAL, machines=frame("machine copies purchase_cost", ("M4", 0, 50)))
    (purchase,) = actions(cellplan.evaluate(plant, placed(PAIRED), settings=COSTS)).itertuples()

    assert purchase.cost == 50
    assert pd.isna(purchase.saving)
    assert purchase.broken_without == "period 1: the plant has no M4"


def test_on_a_floor_machines_that_take_each_others_places_are_one_action():
    (swap,) = actions(floor_plan()).itertuples()

    assert swap.machines == "M2 M3"
    assert (swap.saving, swap.net_saving) == pytest.approx((SWAP_SAVES, SWAP_SAVES - 200))


def test_on_a_floor_the_integrated_model_reroutes_parts_to_cost_a_swap_and_a_copy():
    cells = floor_plan()["cells"]
    settings = COSTS | {"floor.width": 2, "floor.depth": 2}
    result = cellplan.evaluate(four_machines(USUAL, CROSSED), {"cells": cells}, settings=settings)
    (swap,) = actions(result).itertuples()

    assert (swap.saving, swap.net_saving) == pytest.approx((SWAP_SAVES, SWAP_SAVES - 200))
    # In period 1 X goes to a new M3 amid cell 1, half a unit away, and no longer to cell 2.
    offer = result["machine_load"].query("machine == 'M3' and period == '1'").iloc[0]
    assert (offer["extra_copy_cell"], offer["extra_copy_saving"]) == ("1", 10 - 0.5)


def test_one_more_copy_saves_the_trips_that_it_brings_home():
    plant = four_machines({"A": 100, "B": 100, "X": 7}, {"A": 100, "B": 100, "X": 20})
    loads = cellplan.evaluate(plant, placed(PAIRED), settings=COSTS)["machine_load"]
    offers = loads.dropna(subset="extra_copy_cell")

    assert offers[["machine", "extra_copy_cell"]].to_numpy().tolist() == [["M3", "1"]] * 2
    assert offers["extra_copy_saving"].tolist() == pytest.approx([7 * (10 - 1), 20 * (10 - 1)])


def test_an_objective_that_is_no_cost_has_moves_but_no_savings():
    (swap,) = actions(swap_plan(model="efficacy")).itertuples()

    assert swap.machines == "M2 M3"
    assert pd.isna(swap.saving)


def test_out_of_time_the_savings_are_left_empty_and_not_guessed(monkeypatch):
    monkeypatch.setattr(pricing.Budget, "seconds_left", 0.0)
    result = swap_plan()

    assert result["reconfiguration"]["saving"].isna().all()
    assert result["machine_load"]["extra_copy_saving"].isna().all()


def cells_without(result, group):
    """The cells table with each copy of the group left where it was until it next moves, or never bought."""
    cells, changes = result["cells"].drop(columns="position"), result["reconfiguration"]
    for row in group.itertuples():
        same = f"machine == {row.machine!r} and copy == {row.copy}"
        until = min(
            changes.query(f"{same} and period_number > {row.period_number}")["period_number"], default=99
        )
        if row.action == "buy":
            cells = cells.query(f"not ({same})")
        else:
            stays = cells.query(f"{same} and {row.period_number} <= period_number < {until}").index
            cells.loc[stays, "cell"] = row.from_cell
    return cells


def costs_by_period(result, terms):
    return result["metrics"].query("name in @terms").groupby("period_number")["value"].sum().to_numpy()


def test_each_saving_is_what_the_plan_scored_without_that_action_costs_more():
    result = solved("every-rule-1")
    periods, running = result["cells"]["period"].unique(), ["handling", "breakdown", "overload", "imbalance"]
    assert len(actions(result)) > 1

    for number, action in actions(result).iterrows():
        group = result["reconfiguration"].query(f"action_group == {number}")
        undone = cellplan.evaluate(EXAMPLES / "every-rule-1", {"cells": cells_without(result, group)})
        saved = costs_by_period(undone, running) - costs_by_period(result, running)
        ahead = np.cumsum(costs_by_period(undone, COST_TERMS) - costs_by_period(result, COST_TERMS)) > -1e-6
        paid = [
            period for turn, period in enumerate(periods) if ahead[turn:].all() and period >= action["period"]
        ]

        assert action["saving"] == pytest.approx(saved.sum(), abs=1e-6)
        assert action["net_saving"] == pytest.approx(undone.objective - result.objective, abs=1e-6)
        assert list(group["payback_period"].dropna().unique()) == paid[:1]


def test_each_extra_copy_saves_what_the_plan_scored_with_it_costs_less():
    result, running = solved("padayachee-bright-2016"), ["handling", "overload"]
    offers = result["machine_load"].groupby(["machine", "extra_copy_cell"])["extra_copy_saving"].sum()
    assert len(offers) == 8

    for (machine, cell), saving in offers.nlargest(2).items():
        cells = result["cells"].drop(columns="position")
        copies = cells[cells["machine"] == machine]
        extra = copies.query("copy == 1").assign(cell=cell, copy=copies["copy"].max() + 1)
        richer = cellplan.evaluate(EXAMPLES / "padayachee-bright-2016", {"cells": pd.concat([cells, extra])})

        assert saving == pytest.approx(
            (costs_by_period(result, running) - costs_by_period(richer, running)).sum()
        )


def test_the_fuzzy_models_moves_are_costed_at_its_own_prices():
    result = plan_of("fuzzy")
    action = actions(result).iloc[0]
    group = result["reconfiguration"].query(f"action_group == {action.name}")
    plan = {"cells": cells_without(result, group), "families": result["families"]}
    undone = cellplan.evaluate(EXAMPLES / "padayachee-bright-2016", plan, settings={"model": "fuzzy"})

    assert action["net_saving"] == pytest.approx(undone.objective - result.objective)


@pytest.mark.parametrize("rule", [{"cells.apart": [["M2", "M3"]]}, {"cells.together": [["M3", "M4"]]}])
def test_no_copy_is_offered_where_a_rule_forbids_it(rule):
    plant = four_machines({"A": 100, "B": 100, "X": 7}, {"A": 100, "B": 100, "X": 20})
    result = cellplan.evaluate(plant, placed(PAIRED), settings=COSTS | rule)

    assert not result.broken_rules and result["machine_load"]["extra_copy_cell"].isna().all()
