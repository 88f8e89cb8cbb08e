"""Floors of many cells start as tiles."""

import random

import numpy as np
import pytest

from cellplan.cellcore.models.layout.model import MODEL, layout_search
from cellplan.cellcore.plan.plan import Placement
from cellplan.cellcore.search.floor import annealer
from cellplan.cellcore.search.stopping.budget import Budget
from tests.cellcore.search.floor.floors import SIZES, line_plant
from tests.random_plants import as_frames, plant_of


def tiled_start(sizes, cell, monkeypatch, **floor):
    """One part goes through all machines in turn, and so through the cells in turn. Nothing is repaired."""
    monkeypatch.setattr(annealer, "QUICK_REPAIR", 0)
    cells = {"cells.count": int(cell.max()) + 1, "cells.max_machines": 6, "costs.intercell": 1}
    names = [f"M{number:03}" for number in range(len(sizes))]
    tables, settings = line_plant(
        names, model="layout", **cells, **{f"floor.{k}": v for k, v in floor.items()}
    )
    for row, (width, depth), each in zip(tables["machines"], sizes, cell, strict=True):
        row |= {"width": width, "depth": depth, "shared": each < 0}
    search = layout_search(plant_of(as_frames(tables), settings))
    problem, budget = search.problem, Budget.of(600)
    given = Placement.of_copies(
        problem.cell_names, np.arange(len(cell)), cell[None] % len(problem.cell_names)
    )
    (start,) = search.annealer(problem, budget).starts([given], budget)
    assert MODEL.broken_rules(problem.plant, start.plan()) == []
    return start


def test_cells_with_trips_between_them_become_neighbours_on_a_full_floor(monkeypatch):
    cell = np.random.default_rng(0).permutation(16).repeat(4)
    placement = tiled_start([(1, 1)] * 64, cell, monkeypatch, width=8, depth=8).plan().placement
    x, y = (each[0].reshape(16, 4).mean(axis=1) for each in (placement.x, placement.y))
    assert (np.abs(np.diff(x)) + np.abs(np.diff(y))).mean() < 2.3  # 2 at best, and 5.3 in a random order


@pytest.mark.parametrize("seed", range(3))
def test_unequal_cells_keep_clear_of_each_other_and_of_blocked_areas(seed, monkeypatch):
    rng = random.Random(seed)
    cell = np.array([*(each for each in range(14) for _ in range(rng.randint(2, 6))), -1, -1])
    sizes, blocked = rng.choices(SIZES, k=len(cell)), [[7, 0, 1.5, 20], [2, 3, 0.5, 0.5], [0, 9, 30, 1]]
    assert tiled_start(sizes, cell, monkeypatch, width=22.5, depth=20, blocked=blocked).violation == 0
