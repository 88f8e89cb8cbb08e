"""The tables of today's floor, which the report draws beside the planned one."""

import numpy as np
import pandas as pd

from cellplan.cellcore.models import model_named
from cellplan.cellcore.plan.cell_names import in_cell_order
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plan.plan import Placement
from cellplan.cellcore.plant.floor import standing_sizes
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.tables.schema import Tables
from cellplan.cellcore.tables.traffic import traffic_tables


def today_tables(plant: Plant) -> Tables:
    today = plant.today
    width, depth = standing_sizes(plant, today.machine, today.rotation).T
    machines = pd.DataFrame(
        {"machine": plant.machines.names[today.machine], "copy": today.copy, "cell": today.cell}
    ).assign(x=today.x, y=today.y, width=width, depth=depth, rotation=today.rotation)
    placed = ~np.isnan(today.x) & plant.settings.floor.given
    has_traffic = plant.settings.floor.aisle_width and placed.any() and placed.all()
    return {"today": machines[placed], "today_aisles": _aisles(plant) if has_traffic else pd.DataFrame()}


def _aisles(plant: Plant) -> pd.DataFrame:
    """The first period's demand on today's floor, if that has a machine of every type."""
    first, today, search = plant.during(slice(0, 1)), plant.today, plant.settings.search
    if not np.isin(np.flatnonzero(plant.machines.owned), today.machine).all():
        return pd.DataFrame()
    names = in_cell_order(today.cell)
    cell = np.array([[names.index(name) for name in today.cell]], np.int64)
    places = (each[None] for each in (today.x, today.y, today.rotation))
    placement = Placement(tuple(names), today.machine, today.copy, cell, None, *places)
    budget = Budget.of(search.time_limit, search.seed)
    plan = model_named(plant.settings.model).complete(first, placement, None, None, budget)
    return traffic_tables(PeriodView(first, plan, 0))["aisles"]
