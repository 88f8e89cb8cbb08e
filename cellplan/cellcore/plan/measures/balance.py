"""How evenly the cells are loaded, as Hsu & Su (1998) define it."""

import numpy as np

from cellplan.cellcore.plan.measures.period import PeriodView


def imbalances(view: PeriodView) -> tuple[float, float]:
    """Return the imbalance within cells and between them. A machine with no hours counts as idle.

    Within: the mean over the cells of their copies' mean distance from the cell's mean utilisation.
    Between: the highest mean utilisation of a cell less the lowest.
    """
    if not len(view.cells):
        return 0.0, 0.0
    copies = view.copies[:, view.cells]
    capacity = np.maximum(copies, 1) * view.plant.machines.utilisation_hours[view.period][:, None]
    utilisation = view.load_hours[:, view.cells] / capacity
    means = np.average(utilisation, axis=0, weights=copies)
    spreads = np.average(np.abs(utilisation - means), axis=0, weights=copies)
    return float(spreads.mean()), float(np.ptp(means))


def total_imbalance(view: PeriodView) -> float:
    """The one figure that `costs.imbalance` prices."""
    within, between = imbalances(view)
    return 2 * within + between
