"""The search of the coarse problem. Good layouts share most of their cells, and each gets others right.

So it crosses them. A child competes only with its first parent (Mahfoud 1992), which keeps the population
from settling on one poor layout.
"""

from functools import partial

import numpy as np
from numpy.random import Generator

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.models.integrated.candidates import (
    Candidate,
    best_of,
    feasible_cost,
    in_order,
    route_through,
)
from cellplan.cellcore.models.integrated.elite import MOST_MEMBERS, NOTABLE_GAIN, Elite
from cellplan.cellcore.models.integrated.problem import Problem
from cellplan.cellcore.models.integrated.rounds import Phase, improve
from cellplan.cellcore.models.integrated.runs import ASSUMED_SPEED, annealed
from cellplan.cellcore.models.integrated.starts import aligned, renamed
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.rng import drawn_rng
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.rules import Incumbent, StoppingRule
from cellplan.cellcore.search.threads import cores, on_all_cores

POPULATION = 24
FOUNDER_LENGTH, CHILD_LENGTH = 0.2, 0.035  # as shares of a usual run
CHILD_LEVEL = 0.27  # of temperature
FOUNDERS_SHARE = 0.5  # of the time, at most
GENERATIONS = StoppingRule(rounds=40, patience=7)
RUNS_A_POPULATION = 3
"""A population that ends at the best layout confirms it as much as this many single runs do."""


def bred(problem: Problem, start: Candidate, phase: Phase, budget: Budget) -> Elite:
    """Breed independent populations until they agree. With too little time for one, only anneal."""
    equipment = problem.equipment
    if not equipment.copy["owned"][equipment.movable].any():  # with only purchases, crossing gains nothing
        return improve(problem, [start], phase, budget)
    founding = -(-POPULATION // cores()) * FOUNDER_LENGTH * problem.run_length / ASSUMED_SPEED
    if founding > FOUNDERS_SHARE * budget.seconds_left:
        budget.cut_short()
        return improve(problem, [start], phase, budget)
    elite, needed = Elite(problem, [start]), phase.confirmations / RUNS_A_POPULATION
    for number in StoppingRule(patience=needed + 1, confirmations=needed).run(elite.incumbent, budget):
        phase.report(problem, elite.best, budget)
        found = _evolved(problem, start, np.random.default_rng([budget.seed, phase.number, number]), budget)
        elite.add(found)
        elite.incumbent.confirmations += any(map(elite.confirms, found))
    return elite


def _evolved(problem: Problem, start: Candidate, rng: Generator, budget: Budget) -> list[Candidate]:
    """Return the best layouts that one population passes through."""

    def founder(own: Generator) -> Candidate:
        return annealed(problem, start, 1.0, int(FOUNDER_LENGTH * problem.run_length), drawn_rng(own), budget)

    population = in_order(on_all_cores(founder, rng.spawn(POPULATION)))
    incumbent, seen = Incumbent(population[0], feasible_cost(population[0])), population
    for _ in GENERATIONS.run(incumbent, budget):
        children = on_all_cores(
            partial(_child, problem, population, budget), enumerate(rng.spawn(POPULATION))
        )
        population = in_order(map(best_of, zip(population, children, strict=True)))
        seen = in_order([*seen, *children])[: 4 * MOST_MEMBERS]
        incumbent.offer(population[0], feasible_cost(population[0]), NOTABLE_GAIN)
    return seen


def _child(
    problem: Problem, ranked: list[Candidate], budget: Budget, turn: tuple[int, Generator]
) -> Candidate:
    """Cross the layout of that rank with the better of two others, and settle the result in a cool run."""
    rank, rng = turn
    if budget.expired():
        return ranked[rank]
    other = ranked[rng.choice(np.delete(np.arange(len(ranked)), rank), 2).min()]
    cell = crossed(problem, ranked[rank].cell[0], other.cell[0], rng)
    start = route_through(problem, cell[None], budget) or ranked[rank]
    return annealed(
        problem, start, CHILD_LEVEL, int(CHILD_LENGTH * problem.run_length), drawn_rng(rng), budget
    )


def crossed(problem: Problem, one: Ints, other: Ints, rng: Generator) -> Ints:
    """[copy]: `one`, with half of the cells in which `other` differs taken over whole.

    The copies that those push out go where `other` has them. A cell may then be too large or too small.
    """
    equipment = problem.equipment
    if problem.names_are_free:
        other = renamed(equipment, other, one, 0)
    other = aligned(equipment, other, one)
    differing = rng.permutation(np.unique(other[(one != other) & (other != NONE)]))
    taken = differing[: max(1, len(differing) // 2)]
    is_held = equipment.copy["fixed"] & (equipment.copy["today"] != NONE)
    return np.where((np.isin(other, taken) | np.isin(one, taken)) & ~is_held, other, one)
