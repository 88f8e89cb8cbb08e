"""What ties the periods together: moves, purchases, fixed machines and frozen periods."""

from collections.abc import Sequence

import numpy as np

from cellplan.cellcore.plan.measures.changes import changes
from cellplan.cellcore.plan.plan import Placement
from cellplan.cellcore.search.formulation.objective import charge_purchases
from cellplan.cellcore.search.formulation.planner_rules import Spending, keep_budget
from cellplan.cellcore.search.formulation.scope import copies_today
from cellplan.cellcore.search.formulation.variables import CellVariables
from cellplan.cellcore.search.solvers.cpsat import Variables, total


def link_periods(periods: Sequence[CellVariables], kept: Placement | None) -> None:
    """`kept` holds the frozen periods."""
    program, plant, scope = periods[0].program, periods[0].plant, periods[0].scope
    before = copies_today(plant, scope.cell_names).astype(object)
    moves: Spending = []
    for period, cells in enumerate(periods):
        program.checkpoint(cells.copies.size)
        if kept is not None and period < len(kept.cell):
            moves += freeze(cells, kept, period)
        else:
            moves += _charge_moves(cells, before, period)
        if period:
            for earlier, later in zip(periods[period - 1].stock, cells.stock, strict=True):
                program.add(later >= earlier)
        before = cells.copies
    charge_purchases(periods[-1], plant.machines.purchase_cost)
    keep_budget(periods[-1], moves)


def _charge_moves(cells: CellVariables, before: Variables, period: int) -> Spending:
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
    return list(zip(machines.move_cost[period, ~machines.shared], moves, strict=True))


def freeze(cells: CellVariables, start: Placement, period: int) -> Spending:
    """Hold the period as in `start`, and return what its moves cost."""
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
    return [(changed.cost[changed.moved].sum(), program.true)]
