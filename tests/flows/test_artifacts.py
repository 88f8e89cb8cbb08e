import pandas as pd

import cellplan
from cellplan.flows.artifacts import load_rows, summary
from tests.released.release import unpack_store


def test_an_artifact_that_is_cut_short_says_so(tmp_path):
    plan = cellplan.show(store=unpack_store(tmp_path))
    rows, description = load_rows(plan.tables, plan.path)
    assert (len(rows), description) == (len(plan["cell_load"]), "The load on each cell")
    assert "more, which" not in summary(plan.tables, plan.path)

    long = plan.tables | {
        "cell_load": pd.concat([plan["cell_load"].head(1)] * 2001),
        "reconfiguration": pd.concat([plan["reconfiguration"].head(1).assign(action="move")] * 53),
    }
    rows, description = load_rows(long, plan.path)
    assert len(rows) == 2000 and "only the first 2,000 of 2,001 rows" in description
    assert description.endswith(r"cell\_load.parquet")
    assert "- and 3 more, which the report lists" in summary(long, plan.path)
