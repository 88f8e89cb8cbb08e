"""The hard rules, and constraints that only speed the proof."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from cellplan.cellcore.arrays import Ints
from cellplan.cellcore.exact.formulation.variables import Cells
from cellplan.cellcore.exact.program import Variable, total


def keep_cell_rules(cells: Cells) -> None:
    """The number and sizes of the cells, together and apart."""
    program, rules = cells.program, cells.plant.rules
    most = min(rules.max_machines or np.inf, cells.scope.most_copies.sum())
    for is_open, size, has in zip(cells.open, cells.sizes, cells.has.T, strict=True):
        program.add(size >= rules.min_machines * is_open)
        program.add(size <= int(most) * is_open)
        for group in rules.together:
            for first, second in pairwise(group):
                program.add(has[first] == has[second])
        for group in rules.apart:
            program.add_at_most_one(has[list(group)].tolist())
    if rules.count is not None:
        program.add(total(cells.open) == rules.count)


def order_alike_cells(cells: Cells, alike: Sequence[int], machines: Ints) -> None:
    """Cells that differ only in name come in the order of their first type in `machines`."""
    for earlier, later in pairwise(alike):
        cells.program.checkpoint(len(machines) ** 2 / 10)
        for rank, machine in enumerate(machines):
            leaders = machines[: rank + (not cells.scope.single[machine])]
            cells.program.add_bool_or(~cells.has[machine, later], *cells.has[leaders, earlier])


def limit_meetings(cells: Cells) -> None:
    """What sizes imply for pairs. Without it, the linear relaxation keeps every trip inside a cell."""
    program, rules = cells.program, cells.plant.rules
    in_cells = ~cells.plant.machines.shared
    if rules.max_machines is None:
        return
    neighbours: list[list[Variable]] = [[] for _ in in_cells]
    for pair, flag in cells.meetings.items():
        for machine in pair:
            neighbours[machine].append(flag)
    for machine in np.flatnonzero(in_cells).tolist():
        program.add(total(neighbours[machine]) <= (rules.max_machines - 1) * cells.stock[machine])
