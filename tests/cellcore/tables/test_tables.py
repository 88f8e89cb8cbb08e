"""The tables agree with one another, whatever the model."""

import json

import pandas as pd
import pytest

import cellplan
from cellplan.cellcore.tables.crossing import crossings
from cellplan.cellcore.tables.schema import PLAN_COLUMNS
from tests.plans import COSTS, MODELS, placed, plan_of
from tests.support import frame

every_model = pytest.mark.parametrize("model", MODELS)


@every_model
def test_every_model_writes_the_same_columns_and_types(model):
    tables = plan_of(model).tables

    assert {name: table.dtypes.astype(str).to_dict() for name, table in tables.items()} == PLAN_COLUMNS
    assert all((table["run_id"] == plan_of(model).run_id).all() for table in tables.values())


@every_model
def test_the_tables_add_up_to_the_metrics_and_the_metrics_to_the_objective(model):
    result = plan_of(model)
    metrics, terms = result.metrics, json.loads(result["run"]["cost_terms"].iloc[0])

    assert result["flows"]["cost"].sum() == pytest.approx(metrics["handling"])
    assert result["operations"]["handling_cost"].sum() == pytest.approx(metrics["handling"])
    assert result["operations"]["trips"].sum() == pytest.approx(result["flows"]["trips"].sum())
    assert result["reconfiguration"]["cost"].sum() == pytest.approx(metrics["moves"] + metrics["purchases"])
    assert (
        result["machine_load"]["copies"].sum()
        == result["cell_load"]["machines"].sum()
        == len(result["cells"])
    )
    for table in ("machine_load", "cell_load"):
        assert result[table]["load_hours"].sum() == pytest.approx(result["operations"]["load_hours"].sum())
    if terms:
        assert sum(metrics[term] for term in terms) == pytest.approx(result.objective)


@every_model
def test_only_the_fuzzy_model_has_deficits_and_they_stand_also_where_the_cell_has_no_copy(model):
    result = plan_of(model)
    loads = result["machine_load"]

    if model == "fuzzy":
        assert loads["deficit_hours"].sum() == result.metrics["deficit_hours"] > 0
        assert (loads.query("copies == 0")["deficit_hours"] > 0).any()
    else:
        assert loads["deficit_hours"].isna().all()


def test_a_crossing_is_laid_at_the_end_that_is_away_from_home_and_shared_machines_at_neither():
    route = ["Home", "Home2", "Far", "Farther", "Oven", "Home", "Home2"]
    plant = {
        "routings": pd.DataFrame({"part": "P", "machine": route}),
        "demand": frame("part period quantity", ("P", "1", 4)),
        "machines": frame("machine shared", ("Oven", True)),
    }
    cells = {"Home": "1", "Home2": "1", "Far": "2", "Farther": "3", "Oven": "shared"}
    crossed = crossings(cellplan.evaluate(plant, placed(cells), settings=COSTS).tables)

    assert crossed.groupby("machine")["trips"].sum().to_dict() == {"Far": 4 + 2, "Farther": 2}
    assert crossed["cost"].sum() == 8 * 10
    assert set(crossed["home"]) == {"1"}
