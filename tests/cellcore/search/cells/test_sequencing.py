from itertools import permutations

import numpy as np
import pytest

from cellplan.cellcore.plan.plan import Placement, make_plan
from cellplan.cellcore.search.cells.sequencing import best_order, good_order, order_lines
from cellplan.cellcore.search.rng import new_rng
from tests.cellcore.models.published.support import Scored, of_routes


def carried(flow, order):
    return flow[order[:-1], order[1:]].sum()


@pytest.mark.parametrize("stations", range(1, 8))
def test_a_short_line_is_ordered_exactly(stations):
    flow = np.random.default_rng(stations).random((stations, stations))
    best = max(carried(flow, np.array(order)) for order in permutations(range(stations)))
    assert carried(flow, best_order(flow)) == pytest.approx(best)


def test_the_search_for_long_lines_finds_the_exact_order_of_a_middling_one():
    flow = np.random.default_rng(0).random((12, 12))
    assert carried(flow, good_order(flow, 500, new_rng(0))) == pytest.approx(carried(flow, best_order(flow)))


def test_a_long_chain_is_lined_up_with_copies_side_by_side():
    chain = " ".join(f"M{number}" for number in np.random.default_rng(0).permutation(30))
    plant = of_routes({"P": chain}, "efficacy")
    placement = Placement.of_copies(("1",), np.append(np.arange(30), 4), np.zeros((1, 31), int))
    plan = order_lines(plant, make_plan(plant, placement))
    position = plan.placement.position[0]
    assert Scored(plant, plan).metrics["forward_flow_index"] == 1
    assert sorted(position) == list(range(1, 32))
    assert position[30] == position[4] + 1
