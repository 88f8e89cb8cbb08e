"""Each measure against a value worked by hand."""

import numpy as np
import pytest

from cellplan.cellcore.plan.plan import Placement, make_plan
from tests.cellcore.models.published.support import Scored, of_routes

# Chang 2010, Figure 3.1: 13 ones, 12 zeros, 2 exceptional elements and 1 void, in blocks of 12 entries.
ROUTES = {"P1": "M3 M4 M5", "P2": "M2 M4", "P3": "M2 M4 M1", "P4": "M1 M3 M5", "P5": "M4 M2"}
DEMAND = {"1": {"P1": 1, "P2": 2, "P3": 3, "P4": 4, "P5": 5}}


def metrics(weight=0.5):
    """The lines are M2, M4 and M1, M3, M5."""
    machines = [{"machine": f"M{number}", "hours": 20} for number in range(1, 6)]
    plant = of_routes(ROUTES, "efficacy", {"measures.weight": weight}, machines, DEMAND)
    cell, position = np.array([[1, 0, 1, 0, 1]]), np.array([[1, 1, 2, 2, 3]])
    placement = Placement(("1", "2"), np.arange(5), np.ones(5, int), cell, position)
    return Scored(plant, make_plan(plant, placement, family=np.array([[1, 0, 0, 1, 0]]))).metrics


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("exceptional_elements", 2),
        ("voids", 1),
        ("efficacy", 11 / 14),
        ("grouping_efficiency", 11 / 12 / 2 + 11 / 13 / 2),
        ("grouping_capability_index", 11 / 13),
        ("grouping_measure", 11 / 12 - 2 / 13),
        ("weighted_efficacy", 11 / 14),
        ("grouping_index", 10.5 / 13.5),
        ("alternative_routing_efficiency", 11 / 15 * 11 / 13),
        ("double_weight_efficacy", 1 / 4),
        ("group_technology_efficiency", 5 / 8),  # P1 crosses twice and P3 once
        ("quality_index", 1 - (1 + 3) / 38),
        ("bond_efficiency", 5 / 8 / 2 + 11 / 12 / 2),
        ("forward_flow_index", (2 + 3 + 2 * 4) / 23),
        ("intracell_trip_share", 18 / 23),
        # Utilisations are 0.5 and 0.55 in one cell, and 0.35, 0.25 and 0.25 in the other.
        ("intracell_imbalance", (0.025 + 0.4 / 9) / 2),
        ("intercell_imbalance", 0.525 - 0.85 / 3),
    ],
)
def test_a_measure_has_its_value(name, value):
    assert metrics()[name] == pytest.approx(value)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("grouping_efficiency", 0.2 * 11 / 12 + 0.8 * 11 / 13),
        ("weighted_efficacy", 2.2 / 4),
        ("grouping_index", 10.2 / 13.8),
        ("double_weight_efficacy", 3 / 12 * 3.8 / 13),
        ("bond_efficiency", 0.2 * 5 / 8 + 0.8 * 11 / 12),
    ],
)
def test_the_weight_counts(name, value):
    assert metrics(0.2)[name] == pytest.approx(value)
