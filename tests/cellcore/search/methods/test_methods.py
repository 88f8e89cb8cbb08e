"""The methods by themselves, on problems that are no plant."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.sparse import csr_array

from cellplan.cellcore.search.cells.similarity import Similarity, jaccard
from cellplan.cellcore.search.cells.units import Units
from cellplan.cellcore.search.methods.annealing import Annealing
from cellplan.cellcore.search.methods.electromagnetism import Electromagnetism
from cellplan.cellcore.search.methods.genetic import Evolution, genetic, stochastic_uniform
from cellplan.cellcore.search.methods.grouping import Candidate
from cellplan.cellcore.search.methods.tabu import Tabu
from cellplan.cellcore.search.methods.waterflow import WaterFlow
from cellplan.cellcore.search.rng import new_rng
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.rules import StoppingRule

START = np.array([0, 0, 0, 1, 1, 1])
GOAL = np.array([1, 1, 0, 1, 1, 0])


@dataclass
class Trap:
    """Every single move from the start costs more, though three of them lead to the goal."""

    cells = 2
    units = Units(np.ones(6, np.int64), np.full(6, -1), np.zeros(7, np.int64), np.zeros(0, np.int64), 1, 6)

    def cost(self, cell):
        return 1.0 if (cell == GOAL).all() else 2.0 + (cell != START).sum()

    def move_costs(self, cell, budget):
        costs = np.full((6, 2), np.inf)
        for unit in range(6):
            costs[unit, 1 - cell[unit]] = self.cost(cell ^ (np.arange(6) == unit))
        return costs

    def neighbour(self, group, rng):
        return group ^ (np.arange(6) == rng.integers(6))

    def founder(self, rng):
        return self.neighbour(START, rng)

    def cross(self, mother, father, rng):
        head = np.arange(6) < rng.integers(6)
        return np.where(head, mother, father), np.where(head, father, mother)

    mutate = neighbour


@pytest.mark.parametrize("method", [Annealing(), Tabu(), WaterFlow()])
def test_the_thesis_methods_leave_a_local_optimum(method):
    assert method(Trap(), Candidate(START, 2.0), new_rng(0), Budget.of(600)).cost == 1


def test_electromagnetism_leaves_a_local_optimum():
    assert Electromagnetism()(Trap(), START, np.random.default_rng(0), Budget.of(600)).cost == 1


def test_the_genetic_algorithm_leaves_a_local_optimum():
    evolution = Evolution(20, StoppingRule(200, patience=100), crossover_rate=0.8, mutation_rate=0.5)
    assert (genetic(Trap(), evolution, np.random.default_rng(0), Budget.of(600)) == GOAL).all()


def test_stochastic_uniform_selection_gives_each_its_share():
    picked = stochastic_uniform(np.array([0.5, 0.25, 0.25, 0]), 8, np.random.default_rng(0))
    assert np.bincount(picked, minlength=4).tolist() == [4, 2, 2, 0]


def test_the_similarity_start_is_the_thesis_figure_4_4():
    machines = np.array([[1, 0, 0, 1, 0], [0, 1, 1, 0, 1], [1, 0, 0, 0, 0], [0, 1, 1, 0, 0], [0, 0, 0, 1, 0]])
    coefficients = jaccard(csr_array(machines.T))
    assert (coefficients[1, 3], coefficients[0, 2], coefficients[0, 1]) == (pytest.approx(2 / 3), 0.5, 0)
    assert Similarity(coefficients).by_pairs(2, 5).tolist() == [1, 0, 1, 0, 1]
