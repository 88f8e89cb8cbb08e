"""An arrangement by an integer program over how many copies of each kind stand in each cell.

A type that a rule names is a kind of its own. All the others are alike, and make up the last kind.
"""

from itertools import pairwise

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Ints
from cellplan.cellcore.models.integrated.arrangement.rules import Limits
from cellplan.cellcore.models.integrated.equipment import Equipment
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.solvers.linear import IntegerProgram
from cellplan.cellcore.search.stopping.budget import Budget


def arrange_exactly(equipment: Equipment, needed: Bools, limits: Limits, budget: Budget) -> Ints | None:
    """[copy]: with as few spare copies as the rules allow, and NONE for the others and the shared ones.

    None means that the rules clash, unless the budget was cut short.
    """
    copy, cells, kind = equipment.copy, limits.cells, {each: place for place, each in enumerate(limits.named)}
    kind_of = np.where(copy["shared"], NONE, [kind.get(each, len(kind)) for each in copy["machine"].tolist()])
    kinds = [np.flatnonzero(kind_of == each) for each in range(len(kind) + 1)]
    today = np.array([np.bincount(copy["today"][own] + 1, minlength=cells + 1)[1:] for own in kinds])

    program, most = IntegerProgram(), np.array([len(own) for own in kinds])[:, None]
    copies = program.variables(today.shape, most, cost=1)
    holds, used = program.variables(today.shape, 1), program.variables((cells,), 1)
    # With pins, no greedy fit has come first to keep near today's cells.
    stay = program.variables(today.shape, today, cost=-0.5 / len(copy) if limits.pins else 0)
    program.require([(1, copies)], [needed[own].sum() for own in kinds], most.ravel())
    program.require([(1, _each(copies)), (-1, _each(stay))], low=0)
    program.require([(1, _each(copies)), (-1, _each(holds))], low=0)
    program.require([(1, _each(copies)), (-_each(most.repeat(cells)), _each(holds))], high=0)
    program.require([(1, copies.T), (-limits.fewest, _each(used))], low=0)
    program.require([(1, copies.T), (-limits.most, _each(used))], high=0)
    for one, other in (pair for group in limits.together for pair in pairwise(group)):
        program.require([(1, _each(holds[kind[one]])), (-1, _each(holds[kind[other]]))], 0, 0)
    for group in limits.apart:
        program.require([(1, holds[[kind[each] for each in group]].T)], high=1)
    for machine, cell in limits.pins:
        program.require([(1, _each(holds[kind[machine], cell : cell + 1]))], low=1)
    if limits.count:
        program.require([(1, used[None])], limits.count, limits.count)
    if limits.max_moves is not None:
        program.require([(1, stay.reshape(1, -1))], low=today.sum() - limits.max_moves)
    fixed = [kind[each] for each in limits.fixed]
    program.require([(1, stay[fixed])], low=today[fixed].sum(axis=1))
    values = program.minimise(budget)
    return None if values is None else _deal(copy["today"], kinds, needed, values[copies])


def _each(values: Ints) -> Ints:
    """Give each value a constraint of its own."""
    return values.reshape(-1, 1)


def _deal(today: Ints, kinds: list[Ints], needed: Bools, room: Ints) -> Ints:
    """Copies keep today's cell where it has room for their kind; spare ones come last."""
    cell = np.full(len(needed), NONE)
    for own, left in zip(kinds, room, strict=True):
        for copy in own[today[own] != NONE]:
            if left[today[copy]]:
                cell[copy] = today[copy]
                left[today[copy]] -= 1
        waiting = own[cell[own] == NONE]
        places = np.repeat(np.arange(len(left)), left)
        cell[waiting[np.argsort(~needed[waiting], kind="stable")][: len(places)]] = places
    return cell
