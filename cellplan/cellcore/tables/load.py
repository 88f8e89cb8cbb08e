"""A period's tables of who makes what, and the load and traffic that follow."""

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Floats, round_up, total_by
from cellplan.cellcore.models import model_named
from cellplan.cellcore.plan.measures.deficit import deficit_hours
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plant.working_time import person_hours
from cellplan.cellcore.tables.schema import Tables
from cellplan.cellcore.tables.traffic import traffic_tables


def load_tables(view: PeriodView) -> Tables:
    return {
        "families": _families(view),
        "operations": _operations(view),
        "machine_load": _machine_load(view),
        "cell_load": _cell_load(view),
        "flows": _flows(view),
        "assemblies": _assemblies(view),
        **traffic_tables(view),
    }


def _families(view: PeriodView) -> pd.DataFrame:
    plant, plan, where = view.plant, view.plan, (view.period, view.parts)
    return pd.DataFrame(
        {
            "part": plant.parts.names[view.parts],
            "cell": view.plan.placement.names[plan.family[where]],
            "route": plant.routes.names[plan.route[where]],
            "membership": np.nan if plan.membership is None else plan.membership[where],
            "quantity": plant.demand[where],
        }
    )


def _operations(view: PeriodView) -> pd.DataFrame:
    plant, done, transfers = view.plant, view.operations, view.transfers
    return pd.DataFrame(
        {
            "part": plant.parts.names[done.part],
            "route": plant.routes.names[plant.step_route[done.step]],
            "step": plant.steps.number[done.step],
            "machine": plant.machines.names[done.machine],
            "cell": view.plan.placement.names[done.cell],
            "load_hours": done.load_hours,
            "trips": total_by(transfers.target, transfers.trips, len(done.step)),
            "handling_cost": total_by(transfers.target, transfers.cost, len(done.step)) + view.docked.cost,
            "dock_cost": view.docked.cost if view.uses_docks else np.nan,
        }
    )


def _utilisation(load_hours: Floats, capacity_hours: Floats) -> Floats:
    known = np.isfinite(capacity_hours) & (capacity_hours > 0)
    return load_hours / np.where(known, capacity_hours, np.nan)


def _machine_load(view: PeriodView) -> pd.DataFrame:
    reported = model_named(view.plant.settings.model).reports_deficits
    deficit = deficit_hours(view) if reported else np.full(view.copies.shape, np.nan)
    cell, machine = np.nonzero(((view.copies > 0) | (view.load_hours > 0) | (deficit > 0)).T)
    load, capacity = view.load_hours[machine, cell], view.capacity_hours[machine, cell]
    limited = np.isfinite(capacity)
    return pd.DataFrame(
        {
            "cell": view.plan.placement.names[cell],
            "machine": view.plant.machines.names[machine],
            "copies": view.copies[machine, cell],
            "load_hours": load,
            "capacity_hours": np.where(limited, capacity, np.nan),
            "utilisation": _utilisation(load, capacity),
            "overload_hours": np.where(limited, view.overload_hours[machine, cell], np.nan),
            "deficit_hours": deficit[machine, cell],
        }
    )


def _cell_load(view: PeriodView) -> pd.DataFrame:
    names, family = view.plan.placement.names, view.plan.family[view.period, view.parts]
    limited = np.isfinite(view.capacity_hours)
    cells = pd.DataFrame(
        {
            "cell": names,
            "machines": view.copies.sum(axis=0),
            "parts": np.bincount(family, minlength=len(names)),
            "quantity": total_by(family, view.plant.demand[view.period, view.parts], len(names)),
            "load_hours": view.load_hours.sum(axis=0),
            "utilisation": _utilisation(
                view.load_hours.sum(axis=0, where=limited), view.capacity_hours.sum(axis=0, where=limited)
            ),
            **_labour(view),
        }
    )
    return cells[(cells["machines"] > 0) | (cells["parts"] > 0)]


def _labour(view: PeriodView) -> dict[str, Floats]:
    plant, done = view.plant, view.operations
    if not plant.steps.labour_minutes.any():
        return {}
    minutes = plant.step_quantity(view.period, done.step) * plant.steps.labour_minutes[done.step]
    hours, each = total_by(done.cell, minutes / 60, view.copies.shape[1]), person_hours(plant)[view.period]
    people = round_up(hours / each)
    return {"labour_hours": hours, "people": people, "labour_utilisation": _utilisation(hours, people * each)}


def _assemblies(view: PeriodView) -> pd.DataFrame:
    plant, done, transfers = view.plant, view.operations, view.transfers
    origin, target = transfers.origin[transfers.assembles], transfers.target[transfers.assembles]
    return pd.DataFrame(
        {
            "part": plant.parts.names[done.part[origin]],
            "route": plant.routes.names[plant.step_route[done.step[origin]]],
            "parent": plant.parts.names[done.part[target]],
            "from_machine": plant.machines.names[done.machine[origin]],
            "from_cell": view.plan.placement.names[done.cell[origin]],
            "to_machine": plant.machines.names[done.machine[target]],
            "to_cell": view.plan.placement.names[done.cell[target]],
            "trips": transfers.trips[transfers.assembles],
            "cost": transfers.cost[transfers.assembles],
        }
    )


def _flows(view: PeriodView) -> pd.DataFrame:
    done, transfers = view.operations, view.transfers
    travels = transfers.trips > 0
    origin, target, pools = transfers.origin[travels], transfers.target[travels], view.copies.size
    pool = np.ravel_multi_index((done.machine, done.cell), view.copies.shape)
    pairs, pair = np.unique(pool[origin] * pools + pool[target], return_inverse=True)
    columns: dict[str, np.ndarray] = {}
    for end, ends in zip(("from", "to"), np.divmod(pairs, pools), strict=True):
        machine, cell = np.unravel_index(ends, view.copies.shape)
        columns[f"{end}_machine"] = view.plant.machines.names[machine]
        columns[f"{end}_cell"] = view.plan.placement.names[cell]
    columns["trips"] = total_by(pair, transfers.trips[travels], len(pairs))
    columns["cost"] = total_by(pair, transfers.cost[travels], len(pairs))
    return pd.DataFrame(columns)
