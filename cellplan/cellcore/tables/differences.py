"""What differs between two plans."""

import hashlib
import json
from typing import Any

import numpy as np
import pandas as pd

from cellplan.cellcore.base.text import in_natural_order
from cellplan.cellcore.plan.cell_names import in_cell_order
from cellplan.cellcore.plant.input_changes import demand_changes, setting_changes
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.tables.schema import Tables, horizon_metrics

_ACTION = ["period", "action", "machine", "copy", "from_cell", "to_cell", "to_x", "to_y"]
_EARLIER_RELEASE = "One plan is from an earlier release, so only demand and settings were compared."


def action_changes(before: Tables, after: Tables) -> pd.DataFrame:
    """The actions that only one plan has, from the first common period on. `only_in` names its run."""
    periods = list(dict.fromkeys([*before["cells"]["period"], *after["cells"]["period"]]))
    shared = set(before["cells"]["period"]) & set(after["cells"]["period"])
    periods = periods[min((periods.index(period) for period in shared), default=0) :]
    old, new = (
        plan["reconfiguration"][[*_ACTION, "cost", "run_id", "to_rotation"]] for plan in (before, after)
    )
    both = pd.concat([old, new], ignore_index=True).rename(columns={"run_id": "only_in"})
    # Installs are comparable only if both plans have them: a plan that starts from a layout has none.
    if not all((plan["action"] == "install").any() for plan in (old, new)):
        both = both[both["action"] != "install"]
    both = both[both["period"].isin(periods)].fillna({"to_rotation": 0})
    both = both.drop_duplicates([*_ACTION, "to_rotation"], keep=False).drop(columns="to_rotation")
    order = np.argsort(pd.Index(periods).get_indexer(pd.Index(both["period"])), kind="stable")
    return both.iloc[order].reset_index(drop=True)


def figure_changes(before: Tables, after: Tables) -> pd.DataFrame:
    """The objective and each figure of the whole horizon: `name`, `before`, `after` and `change`."""
    old, new = _figures(before), _figures(after)
    both = pd.DataFrame({"before": old, "after": new}).reindex(list(dict.fromkeys([*old.index, *new.index])))
    return both.assign(change=both["after"] - both["before"]).rename_axis("name").reset_index()


def _figures(tables: Tables) -> pd.Series:
    return pd.Series({"objective": tables["run"]["objective"].iloc[0], **horizon_metrics(tables)})


def cell_changes(before: Tables, after: Tables) -> pd.DataFrame:
    """Each `cell` of either plan, with its machines in the last period and its mean utilisation in each."""

    def cells(tables: Tables, side: str) -> pd.DataFrame:
        copies, loads = tables["cells"], tables["cell_load"]
        last = copies[copies["period_number"] == copies["period_number"].max()]
        machines = last.groupby("cell")["machine"].agg(_with_counts)
        utilisation = loads.groupby("cell")["utilisation"].mean()
        return pd.DataFrame({f"machines_{side}": machines, f"utilisation_{side}": utilisation})

    both = cells(before, "before").join(cells(after, "after"), how="outer")
    return both.reindex(in_cell_order(both.index)).rename_axis("cell").reset_index()


def _with_counts(machines: pd.Series) -> str:
    counts = machines.value_counts()
    return ", ".join(
        name + f" ×{counts[name]}" * int(counts[name] > 1) for name in in_natural_order(machines)
    )


def input_digests(plant: Plant) -> dict[str, str]:
    """A digest of each kind of input, by which two plans' folders can tell what differed.

    A kind gets a new name when its digest changes, so that it is not compared with an earlier release's.
    """
    machines, parts, steps, settings = plant.machines, plant.parts, plant.steps, plant.settings
    costs, flow, floor = settings.costs, settings.flow, settings.floor
    queues = [flow.arrival_variability, flow.process_variability, flow.family_setup_saving]
    ways = repr((settings.cells.rows, floor.given, floor.aisles, floor.aisle_width, floor.docks))
    in_order = np.lexsort((plant.today.copy, plant.today.machine))
    kinds: dict[str, list[np.ndarray]] = {
        "move costs": [machines.move_cost],
        "purchase costs": [machines.purchase_cost],
        "breakdown costs": [machines.breakdown_cost_a_minute],
        "costs of trips between cells": [parts.intercell_cost],
        "costs of trips within a cell": [parts.intracell_cost],
        "machines or their numbers": [machines.names, machines.owned],
        "machines’ hours": [machines.capacity_hours],
        "fixed or shared machines": [machines.fixed, machines.shared],
        "machines’ footprints": [machines.width, machines.depth, machines.clearance, machines.turns],
        "batch sizes": [parts.batch_size],
        "routings": [plant.routes.first_step, *vars(steps).values()],
        "periods of the routes": [plant.routes.holds],
        "cells or places of today’s machines": [column[in_order] for column in vars(plant.today).values()],
        "costs of exceptions": [parts.exception_cost],
        "costs of overload or imbalance": [np.array([plant.overload_hour_cost, costs.imbalance])],
        "costs of waiting": [np.array([costs.waiting_hour, *(queues if costs.waiting_hour else ())], float)],
        "weights of the objective": [np.array(settings.balanced.weights)],
        "distances": [np.array([ways], object)],
    }
    return {kind: _digest(arrays) for kind, arrays in kinds.items()}


def _digest(arrays: list[np.ndarray]) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        is_steady = array.ndim == 2 and np.array_equal(array[1:], array[:-1], equal_nan=True)
        values = array[0] if is_steady else array  # so that a longer horizon alone changes nothing
        digest.update(
            repr(values.tolist()).encode() if array.dtype == object else values.astype(float).tobytes()
        )
    return digest.hexdigest()[:12]


def recorded_input_changes(before: Tables, after: Tables) -> list[str]:
    """What differed in the inputs, as far as the plans' own tables show."""

    def recorded(column: str) -> list[Any]:
        values = (tables["run"][column].iloc[0] for tables in (before, after))
        return [{} if pd.isna(value) else json.loads(value) for value in values]

    (old, new), (assumed_before, assumed_after) = recorded("input_digests"), recorded("assumptions")
    kinds = [kind for kind in old if new.get(kind, old[kind]) != old[kind]]
    return [
        *demand_changes("demand", before["families"], after["families"]),
        *setting_changes(*recorded("settings")),
        *(f"The {kind} differ." for kind in kinds),
        *(f"Only A assumes: {each}" for each in assumed_before if each not in assumed_after),
        *(f"Only B assumes: {each}" for each in assumed_after if each not in assumed_before),
        *([] if old and new else [_EARLIER_RELEASE]),
    ]
