import pytest

from cellplan.cellcore.base.errors import InputError
from cellplan.cellcore.models import MODEL_NAMES
from cellplan.cellcore.plant.groups import ruled_groups, together_groups
from tests.plans import four_machines
from tests.random_plants import plant_of
from tests.support import frame


def test_groups_that_overlap_are_one_and_other_machines_stand_alone():
    rules = {"cells.together": [["M4", "M2"]], "cells.apart": [["M2", "M1"]]}
    plant = plant_of(four_machines({"A": 1}), rules)
    assert [group.tolist() for group in together_groups(plant)] == [[0], [1, 3], [2]]
    assert [group.tolist() for group in ruled_groups(plant)] == [[0, 1, 3], [2]]


@pytest.mark.parametrize("model", MODEL_NAMES)
@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"cells.together": ["M1", "M3"]}, "M1 is shared, and cells.together joins it to M3"),
        ({"cells.apart": ["M1", "M2"]}, "M1 and M2 stand in the shared cell"),
    ],
)
def test_every_model_refuses_a_rule_that_shared_machines_cannot_keep(model, rule, words):
    tables = four_machines({"A": 1}, machines=frame("machine shared", ("M1", True), ("M2", True)))
    floor = {"floor.width": 4, "floor.depth": 4} if model == "layout" else {}
    with pytest.raises(InputError, match=words):
        plant_of(tables, {"model": model, **rule, **floor})
