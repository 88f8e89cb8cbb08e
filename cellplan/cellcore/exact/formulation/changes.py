"""What ties the periods together: moves, purchases, fixed machines and frozen periods."""

from collections.abc import Sequence

import numpy as np

from cellplan.cellcore.arrays import Ints
from cellplan.cellcore.exact.formulation.variables import Cells
from cellplan.cellcore.exact.program import Variables, total
from cellplan.cellcore.measures.changes import changes
from cellplan.cellcore.plan import Placement
from cellplan.cellcore.plant import Plant


def link_periods(periods: Sequence[Cells], start: Placement, frozen: int) -> None:
    program, plant, scope = periods[0].program, periods[0].plant, periods[0].scope
    before = copies_today(plant, scope.cell_names).astype(object)
    for period, cells in enumerate(periods):
        program.checkpoint(cells.copies.size)
        if period < frozen:
            _freeze(cells, start, period)
        else:
            _charge_moves(cells, before, period)
        if period:
            for earlier, later in zip(periods[period - 1].stock, cells.stock, strict=True):
                program.add(later >= earlier)
        before = cells.copies
    for machine in np.flatnonzero(scope.most_copies > scope.fewest_copies):
        bought = program.new_int_var(0, int(scope.most_copies[machine]), "")
        program.add(bought == periods[-1].stock[machine] - int(scope.fewest_copies[machine]))
        program.charge(plant.machines.purchase_cost[machine], bought)


def copies_today(plant: Plant, cell_names: Sequence[str]) -> Ints:
    """[machine, cell]."""
    copies = np.zeros((len(plant.machines), len(cell_names)), np.int64)
    for cell, name in enumerate(cell_names):
        np.add.at(copies[:, cell], plant.today.machine[plant.today.cell == name], 1)
    return copies


def _charge_moves(cells: Cells, before: Variables, period: int) -> None:
    """No copy leaves the plant, so each one that a cell loses is a move."""
    program, machines = cells.program, cells.plant.machines
    moves = []
    for machine in np.flatnonzero(~machines.shared):
        most = 0 if machines.fixed[machine] else int(cells.scope.most_copies[machine])
        moved = program.new_int_var(0, most, "")
        program.charge(machines.move_cost[period, machine], moved)
        moves.append(moved)
        pools = zip(before[machine], cells.copies[machine], strict=True)
        if cells.scope.single[machine]:
            for then, now in pools:
                program.add(moved >= then - now)
                if period:
                    program.add(moved >= now - then)
        else:
            losses = program.integers(most, len(cells.open))
            for loss, (then, now) in zip(losses, pools, strict=True):
                program.add(loss >= then - now)
            program.add(moved == total(losses))
    if (limit := cells.plant.settings.replan.max_moves) is not None:
        program.add(total(moves) <= limit)


def _freeze(cells: Cells, start: Placement, period: int) -> None:
    program, plant = cells.program, cells.plant
    copies = start.copies_in_cells(period, len(plant.machines))
    in_cell = dict(zip(start.cell_names, copies.T.tolist(), strict=True))
    for name, variables in zip(cells.scope.cell_names, cells.copies.T, strict=True):
        for variable, count in zip(variables, in_cell.get(name, [0] * len(copies)), strict=True):
            program.add(variable == count)
    for variable, count in zip(cells.stock, copies.sum(axis=1).tolist(), strict=True):
        program.add(variable == count)
    changed = changes(plant, start, period)
    program.charge(changed.cost[changed.moved].sum())
