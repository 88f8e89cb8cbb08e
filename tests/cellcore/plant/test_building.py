import numpy as np
import pytest

from cellplan.cellcore.base.errors import InputError
from cellplan.cellcore.solve import prepare
from cellplan.reading import read_frames
from tests.support import frame

ROUTINGS = frame("part machine run_minutes", ("P", "A", 60), ("P", "B", 30), ("Q", "B", 30))
DEMAND = frame("part period quantity", ("P", "1", 10), ("P", "1", 15), ("P", "2", 5), ("Q", "2", 36))
TABLES = {"routings": ROUTINGS, "demand": DEMAND}


def plant_of(tables, settings=None):
    return prepare(read_frames(tables, settings))


def test_repeated_demand_adds_up_and_trips_round_up():
    plant = plant_of(TABLES | {"parts": frame("part batch_size", ("P", 10))})
    assert plant.demand.tolist() == [[25, 0], [5, 36]]
    assert plant.trips.tolist() == [[3, 0], [1, 36]]


def test_its_own_value_beats_the_periods_which_beats_the_setting():
    plant = plant_of(
        TABLES
        | {
            "parts": frame("part intercell_cost", ("P", 7)),
            "machines": frame("machine move_cost", ("A", 70)),
            "periods": frame("period intercell_cost move_cost", ("1", 5, 50), ("2", None, None)),
        },
        {"costs.intercell": 3, "costs.move": 30},
    )
    assert plant.parts.intercell_cost.tolist() == [[7, 5], [7, 3]]
    assert plant.machines.move_cost.tolist() == [[70, 50], [70, 30]]


def test_without_copies_a_type_has_the_fewest_that_cover_its_peak():
    plant = plant_of(TABLES | {"machines": frame("machine hours", ("A", 12.5), ("B", 10))})
    assert plant.machines.owned.tolist() == [2, 3]
    assert any("machines.copies" in assumption for assumption in plant.assumptions)


def test_without_hours_capacity_is_unlimited():
    plant = plant_of(TABLES)
    assert np.isinf(plant.machines.capacity_hours).all()
    assert plant.machines.owned.tolist() == [1, 1]


@pytest.mark.parametrize("key", ["costs.intercell", "costs.intracell", "costs.move", "cells.max_machines"])
def test_only_what_is_not_set_is_shown_as_assumed(key):
    def assumed(settings):
        return any(f"({key})" in assumption for assumption in plant_of(TABLES, settings).assumptions)

    assert assumed({})
    assert not assumed({key: 2})


def test_the_assumed_cell_size_never_clashes_with_the_plants_own_rules():
    machines = [f"M{number}" for number in range(9)]
    tables = {"routings": frame("part machine", *(("P", name) for name in machines)), "demand": DEMAND[:1]}
    assert plant_of(tables).rules.max_machines == 4
    assert plant_of(tables, {"cells.together": machines[:7]}).rules.max_machines == 7
    assert plant_of(tables, {"cells.min_machines": 5}).rules.max_machines == 9


def test_a_periods_fingerprint_follows_its_own_demand_alone():
    def fingerprints(demand):
        plant = plant_of({"routings": ROUTINGS, "demand": demand})
        return [plant.one_period(period).fingerprint() for period in range(2)]

    before, after = fingerprints(DEMAND), fingerprints(DEMAND.replace(36, 3600))
    assert before[0] == after[0]
    assert before[1] != after[1]


@pytest.mark.parametrize("rule", ["together", "apart"])
def test_an_empty_group_of_machines_is_no_rule(rule):
    assert getattr(plant_of(TABLES, {f"cells.{rule}": [[], ["A", "B"]]}).rules, rule) == ((0, 1),)


def test_a_part_that_has_lost_its_zeros_is_told_from_one_with_no_routing():
    tables = {
        "routings": frame("part machine", ("0047", "A")),
        "demand": frame("part period quantity", (47, 1, 5)),
    }
    with pytest.raises(InputError, match="It is '0047' without its zeros: format the column as text"):
        plant_of(tables)
