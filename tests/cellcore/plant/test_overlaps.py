import numpy as np

from cellplan.cellcore.plant.floor import overlapping_pairs, overlaps


def test_the_tree_finds_the_pairs_that_comparing_all_of_them_does():
    rng = np.random.default_rng(0)
    corners = rng.integers(0, 12, (60, 2)) * 0.1  # many only touch, within rounding
    rectangles = np.hstack([corners, corners + rng.integers(1, 4, (60, 2)) * 0.1])
    rectangles[::7] = np.nan
    expected = np.argwhere(np.triu(overlaps(rectangles, rectangles), 1)).tolist()
    assert expected and overlapping_pairs(rectangles) == expected
    assert overlapping_pairs(np.full((2, 4), np.nan)) == []
