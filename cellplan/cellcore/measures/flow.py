"""How parts flow between and along cells."""

import numpy as np

from cellplan.cellcore.measures.period import PeriodView
from cellplan.cellcore.measures.ratio import Ratio


def flow_measures(view: PeriodView) -> dict[str, Ratio]:
    transfers = view.transfers
    measures = {
        "intracell_trip_share": Ratio(transfers.trips[~transfers.crosses].sum(), transfers.trips.sum())
    }
    placement = view.plan.placement
    if placement.position is not None:
        # A pool stands in its line where its first copy does.
        copies, done, origin = view.present, view.operations, transfers.origin
        place = np.full(view.copies.shape, len(placement.machine) + 1)
        pools = (placement.machine[copies], placement.cell[view.period, copies])
        np.minimum.at(place, pools, placement.position[view.period, copies])
        position = place[done.machine, done.cell]
        forward = ~transfers.crosses & (position[origin + 1] == position[origin] + 1)
        quantity = view.plant.demand[view.period, done.part[origin]]
        measures["forward_flow_index"] = Ratio(quantity[forward].sum(), quantity.sum())
    return measures
