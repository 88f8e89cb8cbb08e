"""The order in which a period's moves can be carried out."""

import random

import numpy as np
import pytest
import shapely

from cellplan.cellcore.plan.move_order import move_order

NOBODY = np.zeros((0, 4))


def squares(*lefts):
    return np.array([[left, 0, left + 1, 1] for left in lefts], float)


def test_a_chain_starts_with_the_machine_whose_place_is_free():
    lifts = move_order(squares(0, 1, 2), squares(1, 2, 3), NOBODY, [shapely.box(0, 0, 4, 1)])
    assert [(lift.machine, lift.parks) for lift in lifts] == [(2, False), (1, False), (0, False)]


def test_a_swap_on_a_full_floor_has_no_spot_to_park():
    first, *_ = move_order(squares(0, 1), squares(1, 0), NOBODY, [shapely.box(0, 0, 2, 1)])
    assert (first.parks, first.place) == (True, None)


@pytest.mark.parametrize("seed", range(10))
def test_each_machine_is_set_down_on_free_floor(seed):
    rng, room = random.Random(seed), shapely.box(0, 0, 9, 2)
    origins, targets = (squares(*rng.sample(range(8), 7)) for _ in range(2))
    standing = dict(enumerate(shapely.box(*origins.T)))
    for machine, _, place in move_order(origins, targets, squares(8), [room]):
        del standing[machine]
        box = shapely.box(*place)
        assert room.buffer(1e-4).contains(box)
        assert all(
            box.intersection(other).area < 1e-4 for other in [*standing.values(), shapely.box(8, 0, 9, 1)]
        )
        standing[machine] = box
    assert [standing[machine].bounds for machine in range(7)] == list(map(tuple, targets))
