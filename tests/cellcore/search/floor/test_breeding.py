"""The genetic operators of Golmohammadi et al. (2014, section 4-3)."""

import numpy as np
import pytest

from cellplan.cellcore.models.layout.genetic import MUTATIONS, LayoutBreeding
from cellplan.cellcore.models.layout.model import layout_search
from cellplan.cellcore.search.floor.state import TICKS
from cellplan.cellcore.search.stopping.budget import Budget
from tests.cellcore.search.floor.floors import line_plant
from tests.random_plants import as_frames, plant_of

FIRST_ROW, A_AND_D = slice(0, 1), (0, 3)


@pytest.fixture
def breeding_and_parent():
    """Two periods of A B | C D along the diagonal of a 4 × 4 floor. Most of A's trips go to C."""
    tables, settings = line_plant("ABCD", model="layout", **{"cells.count": 2, "floor.depth": 4})
    tables["routings"] += [{"part": "Q", "step": step, "machine": name} for step, name in enumerate("AC")]
    tables["demand"] += [{"part": "Q", "period": period, "quantity": 99} for period in "12"]
    tables["layout"] = [{"machine": name, "cell": "1122"[k], "x": k, "y": k} for k, name in enumerate("ABCD")]
    search = layout_search(plant_of(as_frames(tables), settings))
    problem = search.problem
    breeding = LayoutBreeding(search.annealer(problem, Budget.of(1000)), iter(()))
    return breeding, problem.positions(problem.today)


def row(positions, period=0):
    """Its matrices Z, X and Y."""
    return [
        genes[period, :4].tolist() for genes in (positions.cell, positions.x // TICKS, positions.y // TICKS)
    ]


@pytest.mark.parametrize(
    ("operator", "outcomes"),
    [
        (LayoutBreeding.swap_cells, [[[1, 0, 1, 0], [0, 1, 2, 3], [0, 1, 2, 3]]]),
        (LayoutBreeding.swap_positions, [[[0, 0, 1, 1], [3, 1, 2, 0], [3, 1, 2, 0]]]),
        (LayoutBreeding.swap_both, [[[1, 0, 1, 0], [3, 1, 2, 0], [3, 1, 2, 0]]]),
        (LayoutBreeding.join_by_flow, [[[1, 0, 1, 1], [0, 1, 2, 3], [0, 1, 2, 3]]]),
        (
            LayoutBreeding.approach,
            [[[0, 0, 1, 1], [x, 1, 2, 3], [y, 1, 2, 3]] for x, y in ((0, 2), (0, 4), (2, 0), (4, 0))],
        ),
    ],
)
def test_each_mutation_changes_the_genes_that_the_paper_says(breeding_and_parent, operator, outcomes):
    (breeding, parent), rng, seen = breeding_and_parent, np.random.default_rng(0), []
    assert operator in MUTATIONS
    for _ in range(30):
        child = parent.copy()
        operator(breeding, child, FIRST_ROW, A_AND_D, rng)
        assert row(child, 1) == row(parent, 1)
        seen += [row(child)] * (row(child) not in seen)
    assert sorted(seen) == outcomes


def test_crossover_trades_a_stretch_of_a_row_and_spares_the_parents(breeding_and_parent):
    (breeding, mother), rng = breeding_and_parent, np.random.default_rng(0)
    father = mother.copy()
    father.y[:2, :4] = father.y[:2, 3::-1]
    parents, stretches = (row(mother), row(father)), set()
    for _ in range(200):
        daughter, son = breeding.cross(mother, father, rng)
        assert (daughter.y + son.y == mother.y + father.y).all()
        stretches.add(tuple(np.flatnonzero(daughter.y[0] != mother.y[0])))
    assert stretches == {tuple(range(first, end)) for first in range(4) for end in range(first, 5)}
    assert (row(mother), row(father)) == parents
