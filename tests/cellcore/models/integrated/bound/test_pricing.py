"""Local search and branch and bound, against the list of all cells."""

import numpy as np
import pytest

from cellplan.cellcore.models.integrated.bound import pricing
from cellplan.cellcore.models.integrated.bound.pricing import CellList, CellSearch, Offers
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.stopping.budget import Budget

TYPES, PERIODS = 11, 3


def offers_of(seed):
    """One named place and one with anchors. Some weights are negative, and some copies pay to be taken."""
    rng = np.random.default_rng(seed)
    copies, shape = rng.choice([1, 1, 2, 3], TYPES), (2, PERIODS, TYPES)
    value = -np.sort(rng.normal(4, 4, (*shape, 4)))
    value[:, :, np.arange(4) >= copies[:, None]] = -np.inf
    value[..., 0] += rng.normal(0, 2, shape)
    weight = np.triu(rng.normal(2, 3, (*shape, TYPES)) * (rng.random((*shape, TYPES)) < 0.6), 1)
    place, anchor = np.append(0, np.ones(TYPES, int)), np.append(NONE, np.arange(TYPES))
    return Offers(value, weight + weight.swapaxes(2, 3), copies, place, anchor, 1 + seed % 3, 3 + seed % 4)


def both(seed):
    offers = offers_of(seed)
    listed, searched = CellList(offers), CellSearch(offers)
    listed.find()
    searched.find()
    return listed, searched


@pytest.mark.parametrize("cutoff", [-np.inf, 0])
def test_a_finished_proof_finds_the_best_cell_of_every_slot(cutoff):
    missed = 0
    for seed in range(24):
        listed, searched = both(seed)
        assert (searched.worth <= listed.worth + 1e-9).all(), seed
        missed += (searched.worth < listed.worth - 1e-9).sum()
        most = searched.prove(np.full(PERIODS, cutoff), Budget.of(600))
        assert most == pytest.approx(np.maximum(listed.worth, cutoff)), seed
        wanted = listed.worth > cutoff
        assert (np.sort(searched.cell) == np.sort(listed.cell))[wanted].all(), seed
    assert missed


@pytest.mark.parametrize("work", [0, 300, 1500])
def test_a_proof_that_is_cut_off_still_bounds_every_slot(work, monkeypatch):
    monkeypatch.setattr(pricing, "MOST_WORK", work)
    loose = 0
    for seed in range(24):
        listed, searched = both(seed)
        most = searched.prove(np.full(PERIODS, -np.inf), Budget.of(600))
        assert (most >= listed.worth - 1e-9).all(), seed
        loose += (most > listed.worth + 1e-9).sum()
    assert loose
