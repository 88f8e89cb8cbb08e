"""A period's tables of the trips by the docks, and of the traffic on each aisle."""

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Floats, total_by
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plan.places import centres, period_aisles
from cellplan.cellcore.plan.plan import has_positions
from cellplan.cellcore.tables.schema import Tables


def traffic_tables(view: PeriodView) -> Tables:
    return {"dock_trips": _dock_trips(view), "aisles": _aisles(view)}


def _dock_trips(view: PeriodView) -> pd.DataFrame:
    """The copies of a pool share its trips evenly, and each uses its own nearest dock."""
    if not view.uses_docks:
        return pd.DataFrame()
    plant, placement, docked = view.plant, view.plan.placement, view.docked
    copy, way = np.nonzero(docked.trips_by_copy)
    dock = docked.dock[copy, way]
    rows = pd.DataFrame(
        {
            "dock": dock + 1,
            "x": plant.hall.docks[dock, 0],
            "y": plant.hall.docks[dock, 1],
            "direction": np.array(["in", "out"])[way],
            "machine": plant.machines.names[placement.machine[copy]],
            "cell": placement.names[placement.cell[view.period, copy]],
            "trips": docked.trips_by_copy[copy, way],
            "cost": docked.cost_by_copy[copy, way],
        }
    )
    return rows.groupby(list(rows.columns[:-2]), as_index=False).sum()


def _aisles(view: PeriodView) -> pd.DataFrame:
    plant, placement = view.plant, view.plan.placement
    if not has_positions(plant, placement) or not (aisles := period_aisles(plant, placement, view.period)):
        return pd.DataFrame()
    points = np.vstack([centres(plant, placement, view.period), plant.hall.docks])
    placed = ~np.isnan(points).any(axis=1)
    lines, trips = aisles.traffic(points[placed], _trips_by_aisle(view)[np.ix_(placed, placed)])
    return pd.DataFrame(lines, columns=["x1", "y1", "x2", "y2"]).assign(width=aisles.width, trips=trips)


def _trips_by_aisle(view: PeriodView) -> Floats:
    """[point, point], for the copies and then the docks."""
    placement, done, transfers = view.plan.placement, view.operations, view.transfers
    pools, pool = np.unique(done.machine * view.copies.shape[1] + done.cell, return_inverse=True)
    leaves = transfers.crosses | ~placement.real_cells[done.cell[transfers.origin]]
    pair = pool[transfers.origin] * len(pools) + pool[transfers.target]
    between = total_by(pair, transfers.trips * leaves, len(pools) ** 2).reshape(len(pools), len(pools))
    shares = view.pool_shares(*np.divmod(pools, view.copies.shape[1]))
    trips = np.pad(shares.T @ between @ shares, (0, len(view.plant.hall.docks)))
    if view.uses_docks:
        copy, way = np.nonzero(view.docked.trips_by_copy)
        dock = len(placement.machine) + view.docked.dock[copy, way]
        np.add.at(trips, (dock, copy), view.docked.trips_by_copy[copy, way])
    return trips
