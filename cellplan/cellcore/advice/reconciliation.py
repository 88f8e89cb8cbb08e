"""From the lines that were read to the hours on each machine, to compare with the ERP's own figures."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from cellplan.cellcore.plant.columns import INPUT_COLUMNS
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.plant.remarks import Tally


def reconciliation(plant: Plant) -> pd.DataFrame:
    """`table`, `what`, `lines` and `pieces`. The demand's last row is the sum of its other rows' pieces."""
    order = ["log", *INPUT_COLUMNS]
    tallies = [*plant.tallies, Tally("demand", "to make", None, float(plant.demand.sum()))]
    rows = pd.DataFrame(map(asdict, sorted(tallies, key=lambda tally: order.index(tally.table))))
    rows = rows.astype({"lines": "Int64", "pieces": float})
    return rows.groupby(["table", "what"], sort=False, as_index=False).sum(min_count=1)


def first_route_hours(plant: Plant) -> pd.DataFrame:
    """`period`, `machine`, `load_hours` on first routes, and `capacity_hours` of all copies, or NaN."""
    machines = plant.machines
    limited = np.where(np.isinf(machines.capacity_hours), np.nan, machines.capacity_hours)
    return pd.DataFrame(
        {
            "period": np.repeat(plant.periods, len(machines)),
            "machine": np.tile(machines.names, len(plant.periods)),
            "load_hours": plant.first_route_hours.ravel(),
            "capacity_hours": (limited * machines.owned).ravel(),
        }
    )
