"""The hard rules, and constraints that only speed the proof."""

from collections.abc import Collection
from itertools import pairwise

import numpy as np

from cellplan.cellcore.search.formulation.scope import busiest_first, leaves_no_gaps, pinned_copies
from cellplan.cellcore.search.formulation.variables import CellVariables
from cellplan.cellcore.search.solvers.cpsat import Variable, total


def keep_cell_rules(cells: CellVariables) -> None:
    """Require the number and sizes of the cells, and the together and apart rules."""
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


def keep_rules_of_lone_period(cells: CellVariables, on_grid: bool = True) -> None:
    """Add the rules of a model without move costs, where today's layout binds only the fixed machines."""
    keep_cell_rules(cells)
    plant, program, names = cells.plant, cells.program, cells.scope.cell_names
    pinned = pinned_copies(plant, names)
    for has in cells.has[pinned]:
        program.add_bool_or(has)
    if not on_grid or plant.rules.rows is None:
        order_alike_cells(cells, distinct=[names[cell] for cell in np.flatnonzero(pinned.any(axis=0))])
    elif leaves_no_gaps(plant):
        for earlier, later in pairwise(cells.open):
            program.add_implication(later, earlier)


def order_alike_cells(cells: CellVariables, distinct: Collection[str] = ()) -> None:
    """Cells that differ only in name come in the order of their busiest machines."""
    machines = busiest_first(cells.plant)
    alike = [cell for cell, name in enumerate(cells.scope.cell_names) if name not in distinct]
    for earlier, later in pairwise(alike):
        cells.program.checkpoint(len(machines) ** 2 / 10)
        for rank, machine in enumerate(machines):
            # Copies of one type can lead two cells.
            leaders = machines[: rank + (not cells.scope.single[machine])]
            cells.program.add_bool_or(~cells.has[machine, later], *cells.has[leaders, earlier])


def limit_meetings(cells: CellVariables) -> None:
    """Limit each machine's cell mates. Without this cut, the relaxation keeps every trip inside a cell."""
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
