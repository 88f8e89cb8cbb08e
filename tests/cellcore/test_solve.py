import numpy as np
import pytest

import cellplan
from cellplan.cellcore.models import MODEL_NAMES
from cellplan.cellcore.plan.plan import Placement, make_plan
from cellplan.cellcore.search.solution import Outcome, Solution
from cellplan.cellcore.solve import best_outcome
from tests.plans import COSTS, four_machines
from tests.random_plants import plant_of


def attempt(plant, cells, **proof):
    placement = Placement.of_copies(("1", "2"), np.arange(len(cells)), np.array([cells]))
    return Outcome(Solution(make_plan(plant, placement), **proof), seconds=0, cut_short=False)


def test_the_best_attempt_keeps_the_rules_and_has_a_proof_or_costs_least():
    plant = plant_of(four_machines({"A": 9, "B": 9, "X": 1}), COSTS | {"cells.max_machines": 2})
    too_large, dear = attempt(plant, [0, 0, 0, 0]), attempt(plant, [0, 1, 0, 1])
    cheap, proved = attempt(plant, [0, 0, 1, 1]), attempt(plant, [1, 1, 0, 0], optimal=True)
    assert best_outcome(plant, [too_large, dear], 0).solution is dear.solution
    assert best_outcome(plant, [dear, cheap], 0).solution is cheap.solution
    assert best_outcome(plant, [cheap, proved], 0).solution is proved.solution


@pytest.mark.parametrize("model", sorted(set(MODEL_NAMES) - {"balanced", "fuzzy"}))  # those need times
def test_a_part_that_uses_no_machine_joins_a_cell(model, tmp_path):
    (tmp_path / "matrix.txt").write_text("3 4\n1 1 2\n2 2 4\n3 4\n", "utf-8")
    floor = {"floor.width": 5, "floor.depth": 3} if model == "layout" else {}
    result = cellplan.solve(
        tmp_path / "matrix.txt", settings={"model": model, "search.time_limit": 1} | floor
    )

    assert len(result["families"]) == 4 and result["families"]["cell"].isin(result["cells"]["cell"]).all()
