"""The budget, the pins and the least share of the work.

Rounding lets in a little more than the rules do, so that a bound stays a bound.
"""

import math
from collections.abc import Sequence

import numpy as np

from cellplan.cellcore.plan.measures.spending import most_spending
from cellplan.cellcore.plan.measures.work_share import SHARE_TOLERANCE, least_shares
from cellplan.cellcore.plant.pins import part_cells
from cellplan.cellcore.search.formulation.variables import CellVariables, RoutingVariables
from cellplan.cellcore.search.solvers.cpsat import Variable, weighted

Spending = list[tuple[float, Variable]]
"""Prices, each with the number of times that it is paid."""

UNITS_IN_A_WHOLE = 1e9


def keep_budget(last: CellVariables, moves: Spending) -> None:
    """Limit the cost of the moves, and of the copies that the last period has beyond those owned."""
    machines, most = last.plant.machines, most_spending(last.plant)
    if math.isinf(most):
        return
    bought = [
        (machines.purchase_cost[machine], last.stock[machine] - int(machines.owned[machine]))
        for machine in np.flatnonzero(machines.for_sale)
    ]
    units = [math.floor(min(price / most, 2) * UNITS_IN_A_WHOLE) for price, _ in (*moves, *bought)]
    last.program.add(weighted([count for _, count in (*moves, *bought)], units) <= int(UNITS_IN_A_WHOLE))


def keep_pins(routing: RoutingVariables) -> None:
    cells, plant, program = routing.cells, routing.cells.plant, routing.cells.program
    names, pinned = cells.scope.cell_names, plant.settings.cells.pinned_machines
    for machine, name in enumerate(plant.machines.names):
        if name in pinned:
            program.add(cells.has[machine, names.index(pinned[name])] == 1)
    wanted = part_cells(plant)[plant.step_part[routing.steps]]
    for step in np.flatnonzero((wanted != "") & ~plant.machines.shared[routing.machine]):
        program.add_implication(routing.done[step], routing.where[step, names.index(wanted[step])])


def keep_least_share(routing: RoutingVariables) -> None:
    cells, plant, program = routing.cells, routing.cells.plant, routing.cells.program
    least = least_shares(plant, cells.scope.cell_names)
    hours = plant.load_hours(routing.period, routing.steps) * ~plant.machines.shared[routing.machine]
    steps = np.flatnonzero(hours > 0)
    units = hours[steps] * UNITS_IN_A_WHOLE / (hours.sum() or 1)
    for cell in np.flatnonzero(least) if len(steps) else ():
        program.checkpoint(len(steps))
        here = [program.only_if_both(routing.done[step], routing.where[step, cell]) for step in steps]
        due = weighted(
            routing.done[steps].tolist(), _whole(np.floor(units * (least[cell] - SHARE_TOLERANCE)))
        )
        program.add(weighted(here, _whole(np.ceil(units))) >= due).only_enforce_if(cells.open[cell])


def _whole(values: np.ndarray) -> Sequence[int]:
    return [int(value) for value in values]
