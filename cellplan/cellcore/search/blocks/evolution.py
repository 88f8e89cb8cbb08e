"""The `auto` search for blocks: independent populations of annealed formations, until two of them agree.

In each generation, every formation takes a few related cells from another and is annealed briefly. The child
replaces it unless it is worse. If populations end at different values, their best are crossed likewise.
"""

from functools import partial

import numpy as np

from cellplan.cellcore.search.blocks.search import BlockSearch
from cellplan.cellcore.search.blocks.state import Assignment
from cellplan.cellcore.search.rng import new_rng, randint
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.rules import Incumbent, StoppingRule, better
from cellplan.cellcore.search.threads import on_all_cores

FIRST_POPULATION, GROWTH = 12, 1.5
"""Populations grow each time that one disagrees with the best so far, which shows that the matrix is hard."""
IDLE_POPULATIONS = 5
FEWEST_FOUNDERS, FOUNDERS_AN_ITEM = 36, 0.4
"""Over all populations, before their agreement counts. An item is a machine or a part."""
FEWEST_IDLE_GENERATIONS, IDLE_GENERATIONS_AN_ITEM, MOST_IDLE_GENERATIONS = 6, 0.05, 30
FEWER_CELLS, MORE_CELLS = 0.75, 2.5
"""Later founders have these multiples of the best number of cells. Cells close more easily than they open."""


def evolve(search: BlockSearch, budget: Budget) -> Assignment:
    """Return the best formation found. It keeps the rules even if there is no time."""
    fewest, most, size = search.counts[0], search.counts[-1], FIRST_POPULATION
    best = _bred(search, _founders(search, (fewest, most), size, 0, budget), 0, budget)
    incumbent, champions, founded = Incumbent(best, best.cost, confirmations=1), [best], size
    enough = max(FEWEST_FOUNDERS, FOUNDERS_AN_ITEM * search.items)
    for number in StoppingRule(patience=IDLE_POPULATIONS).run(incumbent, budget):
        if search.is_perfect(incumbent.best) or (incumbent.confirmations > 1 and founded >= enough):
            break
        cells, seed = len(np.unique(incumbent.best.cell)), 2 * number + 1
        around = max(fewest, FEWER_CELLS * cells), min(most, MORE_CELLS * cells)
        best = _bred(search, _founders(search, around, size, seed, budget), seed, budget)
        champions, founded = [*champions, best], founded + size
        if better(best.cost, incumbent.cost) or better(incumbent.cost, best.cost):
            size, joint = round(GROWTH * size), _bred(search, [*champions, incumbent.best], seed + 1, budget)
            incumbent.offer(joint, joint.cost)
        incumbent.confirmations += not better(incumbent.cost, best.cost)
    return incumbent.best


def _founders(
    search: BlockSearch, cells: tuple[float, float], size: int, seed: int, budget: Budget
) -> list[Assignment]:
    """Anneal starts whose numbers of cells span that range, from its middle on, in case time runs out."""
    counts = np.roll(np.geomspace(*cells, size), size // 2)

    def founder(member: int) -> Assignment | None:
        if budget.expired():
            return None
        rng = new_rng(budget.seed, seed, member)
        return search.founder(round(counts[member]), member % 2 == 1, rng, budget)

    return list(filter(None, on_all_cores(founder, range(size)))) or [search.unsearched()]


def _bred(search: BlockSearch, members: list[Assignment], seed: int, budget: Budget) -> Assignment:
    """Return the best descendant. A child replaces only its own parent, which keeps the population varied."""

    def successor(parents: list[Assignment], generation: int, member: int) -> Assignment:
        parent, rng = parents[member], new_rng(budget.seed, seed, member, generation)
        if budget.expired():
            return parent
        others = parents[:member] + parents[member + 1 :]
        donor = _best([others[randint(rng, len(others))] for _ in range(2)])
        return _best([search.child(parent, donor, rng, budget), parent])

    incumbent = Incumbent(_best(members), _best(members).cost)
    idle = np.clip(IDLE_GENERATIONS_AN_ITEM * search.items, FEWEST_IDLE_GENERATIONS, MOST_IDLE_GENERATIONS)
    for generation in StoppingRule(patience=idle).run(incumbent, budget):
        if search.is_perfect(incumbent.best) or not any(better(incumbent.cost, m.cost) for m in members):
            break
        members = on_all_cores(partial(successor, members, generation), range(len(members)))
        incumbent.offer(_best(members), _best(members).cost)
    return incumbent.best


def _best(formations: list[Assignment]) -> Assignment:
    """Of equals, return the first."""
    return min(formations, key=lambda each: each.cost)
