"""How parts flow between and along cells."""

import numpy as np

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.plan.measures.period import PeriodView

Ratio = tuple[float, float]
"""A numerator and a denominator, which are added up separately over the periods."""


def flow_measures(view: PeriodView) -> dict[str, Ratio]:
    """Chang 2010, equations 2.4, 2.5 and 3.26, and the share of trips that stay in their cell."""
    done, transfers = view.operations, view.transfers
    along = ~transfers.assembles
    stays = ~transfers.crosses[along]
    at_home = done.cell == view.plan.family[view.period, done.part]
    measures = {
        "intracell_trip_share": (transfers.trips[~transfers.crosses].sum(), transfers.trips.sum()),
        "group_technology_efficiency": (stays.sum(), len(stays)),
        "quality_index": (done.load_hours[at_home].sum(), done.load_hours.sum()),
    }
    if (position := view.plan.placement.position) is not None:
        origin = transfers.origin[along]
        station = _stations(view, position[view.period])[done.machine, done.cell]
        forward = stays & (station[origin] > 0) & (station[origin + 1] == station[origin] + 1)
        quantity = view.plant.demand[view.period, done.part[origin]]
        measures["forward_flow_index"] = (quantity[forward].sum(), quantity.sum())
    return measures


def _stations(view: PeriodView, position: Ints) -> Ints:
    """[machine, cell]: its place in the line, from 1, or 0. A type's copies count as one, at the first."""
    placement = view.plan.placement
    copies = view.present[position[view.present] > 0]
    first = np.full(view.copies.shape, np.inf)
    np.minimum.at(first, (placement.machine[copies], placement.cell[view.period, copies]), position[copies])
    return np.where(np.isinf(first), 0, first.argsort(axis=0, kind="stable").argsort(axis=0) + 1)
