import os
from dataclasses import replace

import numpy as np
import pytest

from cellplan.cellcore.solve import form_period, prepare
from cellplan.reading import read_plant
from cellplan.storage import formation_cache
from cellplan.storage.formation_cache import FormationCache
from tests.stores import small_plant


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    return prepare(read_plant(small_plant(tmp_path_factory.mktemp("plant"))))


def test_a_formation_comes_back_for_the_same_content_and_code_only(tmp_path, plant, monkeypatch):
    cache, formation = FormationCache(tmp_path), form_period(plant.one_period(0), 60)
    cache.put(plant.one_period(0), formation)
    found = cache.get(plant.one_period(0)).plan
    assert found.placement.cell_names == formation.plan.placement.cell_names
    np.testing.assert_array_equal(found.placement.cell, formation.plan.placement.cell)
    np.testing.assert_array_equal(found.step_cell, formation.plan.step_cell)
    assert cache.get(replace(plant, demand=plant.demand * 2).one_period(0)) is None
    monkeypatch.setattr(formation_cache, "search_digest", lambda: "the next release")
    assert cache.get(plant.one_period(0)) is None


def test_one_cut_short_is_not_kept_and_a_damaged_one_is_a_miss(tmp_path, plant):
    cache, alone = FormationCache(tmp_path), plant.one_period(0)
    formation = form_period(alone, 60)
    cache.put(alone, replace(formation, cut_short=True))
    assert cache.get(alone) is None
    cache.put(alone, formation)
    (file,) = tmp_path.iterdir()
    for size in (200, 0):
        os.truncate(file, size)
        assert cache.get(alone) is None


def test_the_longest_unused_are_forgotten(tmp_path, plant, monkeypatch):
    monkeypatch.setattr(formation_cache, "MOST_FORMATIONS", 1)
    cache, periods = FormationCache(tmp_path), [plant.one_period(period) for period in range(2)]
    for alone in periods:
        cache.put(alone, form_period(alone, 60))
    for file in tmp_path.iterdir():
        os.utime(file, (1, 1))
    cache.get(periods[0])
    cache.trim()
    assert [cache.get(alone) is not None for alone in periods] == [True, False]
