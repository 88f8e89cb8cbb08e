"""The one compiled entry to the integrated model's subroutines.

Each further kernel would optimise the subroutines that it calls again, which adds seconds to a first run.
"""

import numpy as np

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.models.integrated.assignment import fill_assignment
from cellplan.cellcore.models.integrated.route_moves import route_all
from cellplan.cellcore.models.integrated.sweeps import Annealer, price_edit, sweep
from cellplan.cellcore.search.annealing import Epoch, run_sweeps
from cellplan.cellcore.search.compiled import kernel

_START, _ANNEAL, _PRICE = range(3)
_NO_EPOCH, _NO_CELLS = Epoch(0, 0, 0.0, 0.0, 0), np.zeros(0, np.int32)


def start(annealer: Annealer) -> bool:
    """Count the costs of a new annealer, and route what is unrouted. Return False if an order has no path."""
    return bool(_perform(_START, annealer, _NO_EPOCH, 0, _NO_CELLS))


def run_epoch(annealer: Annealer, epoch: Epoch) -> int:
    return int(_perform(_ANNEAL, annealer, epoch, 0, _NO_CELLS))


def cost_of_edit(annealer: Annealer, period: int, cell: Ints) -> float:
    """Return how much more the period would cost to run with the copies in those cells."""
    return _perform(_PRICE, annealer, _NO_EPOCH, period, np.ascontiguousarray(cell, np.int32))


@kernel
def _perform(task: int, annealer: Annealer, epoch: Epoch, period: int, cell: Ints) -> float:
    if task == _ANNEAL:
        return float(run_sweeps(sweep, annealer, epoch))
    if task == _PRICE:
        return price_edit(annealer, period, cell)
    fill_assignment(annealer.equipment, annealer.assignment, annealer.routing.cell)
    return 1.0 if route_all(annealer.workload, annealer.routing, annealer.router) else 0.0
