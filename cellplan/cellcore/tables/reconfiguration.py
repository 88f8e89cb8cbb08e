"""A period's tables of the machines' cells, and of the moves and purchases that lead to them."""

import numpy as np
import pandas as pd

from cellplan.cellcore.models import model_named
from cellplan.cellcore.plan.measures.changes import places
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plant.floor import standing_sizes
from cellplan.cellcore.tables.schema import Tables


def reconfiguration_tables(view: PeriodView) -> Tables:
    return {"cells": _cells(view), "reconfiguration": _actions(view)}


def _cells(view: PeriodView) -> pd.DataFrame:
    machines, placement = view.plant.machines, view.plan.placement
    cell, x, y, rotation = places(placement, view.period)
    columns = {"machine": machines.names[placement.machine], "copy": placement.number, "cell": cell}
    position = np.zeros(len(cell)) if placement.position is None else placement.position[view.period]
    columns["position"] = np.where(position > 0, position, np.nan)
    if placement.x is not None:
        width, depth = standing_sizes(view.plant, placement.machine, rotation).T
        columns |= {"x": x, "y": y, "width": width, "depth": depth, "rotation": rotation}
    order = np.lexsort((placement.number, placement.machine, position, placement.cell[view.period]))
    return pd.DataFrame(columns).iloc[order[np.isin(order, view.present)]]


def _actions(view: PeriodView) -> pd.DataFrame:
    placement = view.plan.placement
    changed = model_named(view.plant.settings.model).changes(view.plant, placement, view.period)
    cell, x, y, rotation = places(placement, view.period)
    actions = pd.DataFrame(
        {
            "action": np.select([changed.moved, changed.bought], ["move", "buy"], "install"),
            "machine": view.plant.machines.names[placement.machine],
            "copy": placement.number,
            "from_cell": changed.from_cell,
            "to_cell": cell,
            "from_x": changed.from_x,
            "from_y": changed.from_y,
            "to_x": x,
            "to_y": y,
            "cost": changed.cost,
            "from_rotation": np.where(np.isnan(changed.from_x), np.nan, changed.from_rotation),
            "to_rotation": np.where(np.isnan(x), np.nan, rotation),
        }
    )
    return actions[changed.installed | changed.bought | changed.moved]
