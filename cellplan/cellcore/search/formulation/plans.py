"""From the solver's values to a plan."""

from collections.abc import Sequence

import numpy as np

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.plan.plan import NONE, Placement, Plan, make_plan
from cellplan.cellcore.plant.plant import SHARED_CELL, Plant
from cellplan.cellcore.search.cells.placements import keep_in_place
from cellplan.cellcore.search.formulation.variables import CellVariables, RoutingVariables
from cellplan.cellcore.search.solvers.cpsat import Values


def read_plan(values: Values, routings: Sequence[RoutingVariables], placement: Placement) -> Plan:
    plant = routings[0].cells.plant
    step_cell = np.full((len(plant.periods), len(plant.steps)), NONE)
    for routing in routings:
        # A shared machine is in none of the program's cells, and so falls to the last, shared, one.
        where = np.column_stack([values(routing.where), np.ones(len(routing.steps))])
        step_cell[routing.period, routing.steps] = where.argmax(axis=1)
    return make_plan(plant, placement, route=read_routes(values, routings), step_cell=step_cell)


def read_routes(values: Values, routings: Sequence[RoutingVariables]) -> Ints:
    """[period, part]."""
    plant = routings[0].cells.plant
    route = np.full(plant.demand.shape, NONE)
    for routing in routings:
        taken = routing.routes[values(routing.taken) > 0]
        route[routing.period, plant.routes.part[taken]] = taken
    return route


def read_placement(
    values: Values, periods: Sequence[CellVariables], kept: Placement | None = None
) -> Placement:
    """Tell the copies apart so that the fewest move. `kept` holds the frozen periods, copy by copy."""
    plant, names = periods[0].plant, periods[0].scope.cell_names
    counts = np.array([values(cells.copies) for cells in periods])  # [period, machine, cell]
    stock = np.array([values(cells.stock) for cells in periods])
    if plant.machines.shared.any():
        names = (*names, SHARED_CELL)
        counts = np.dstack([counts, stock * plant.machines.shared])
    machine = np.repeat(np.arange(len(plant.machines)), stock[-1])
    placement = Placement.of_copies(names, machine, np.full((len(periods), len(machine)), NONE))
    before = cells_today(plant, placement)
    for period, cell in enumerate(placement.cell):
        if kept is not None and period < len(kept.cell):
            cell[:] = _cells_as_in(kept, period, placement)
        else:
            for each, wanted in enumerate(counts[period]):
                copies = np.flatnonzero(machine == each)[: wanted.sum()]
                cell[copies] = keep_in_place(before[copies], np.repeat(range(len(wanted)), wanted))
        before = cell
    return placement


def cells_today(plant: Plant, placement: Placement) -> Ints:
    cells = [placement.cell_names.index(name) for name in plant.today.cell]
    return np.array([*cells, NONE])[placement.rows_in_layout(plant)]


def _cells_as_in(kept: Placement, period: int, placement: Placement) -> list[int]:
    cell_of = {
        (machine, number): placement.cell_names.index(kept.cell_names[cell])
        for machine, number, cell in zip(kept.machine, kept.number, kept.cell[period], strict=True)
        if cell != NONE
    }
    return [cell_of.get(copy, NONE) for copy in zip(placement.machine, placement.number, strict=True)]
