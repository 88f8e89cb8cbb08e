"""The tables of a plan: one fixed schema each, whatever the model. What does not apply is null.

docs/output.md says what each column means.
"""

import pandas as pd

from cellplan.cellcore.base.frames import conformed, empty_frame

FORMAT_VERSION = 2

Tables = dict[str, pd.DataFrame]

TEXT, WHOLE, NUMBER, FLAG, TIME = "str", "Int64", "float64", "boolean", "datetime64[us, UTC]"

# Periods are text, so period_number (from 1) is there to sort by.
_KEY = {"run_id": TEXT, "period": TEXT, "period_number": WHOLE}
_AISLES = {**_KEY, **dict.fromkeys(("x1", "y1", "x2", "y2", "width", "trips"), NUMBER)}
_FROM_TO = {
    **dict.fromkeys(("from_machine", "from_cell", "to_machine", "to_cell"), TEXT),
    "trips": NUMBER,
    "cost": NUMBER,
}

PLAN_COLUMNS: dict[str, dict[str, str]] = {
    "cells": {
        **_KEY,
        "machine": TEXT,
        "copy": WHOLE,
        "cell": TEXT,
        "position": WHOLE,
        "x": NUMBER,
        "y": NUMBER,
        "width": NUMBER,
        "depth": NUMBER,
        "rotation": WHOLE,
    },
    "families": {**_KEY, "part": TEXT, "cell": TEXT, "route": TEXT, "membership": NUMBER, "quantity": NUMBER},
    "operations": {
        **_KEY,
        "part": TEXT,
        "route": TEXT,
        "step": NUMBER,
        "machine": TEXT,
        "cell": TEXT,
        "load_hours": NUMBER,
        "trips": NUMBER,  # from the step before; for a first step, from the part's components
        "handling_cost": NUMBER,
        "dock_cost": NUMBER,  # the part of the handling cost that is for trips by the docks
    },
    "reconfiguration": {
        **_KEY,
        "action": TEXT,
        "machine": TEXT,
        "copy": WHOLE,
        "from_cell": TEXT,
        "to_cell": TEXT,
        "from_x": NUMBER,
        "from_y": NUMBER,
        "to_x": NUMBER,
        "to_y": NUMBER,
        "cost": NUMBER,
        "action_group": WHOLE,  # rows that are costed as one, such as a swap; they share its savings evenly
        "saving": NUMBER,
        "net_saving": NUMBER,
        "payback_period": TEXT,
        "broken_without": TEXT,
        "from_rotation": WHOLE,
        "to_rotation": WHOLE,
    },
    "machine_load": {
        **_KEY,
        "cell": TEXT,
        "machine": TEXT,
        "copies": WHOLE,
        "load_hours": NUMBER,
        "capacity_hours": NUMBER,
        "utilisation": NUMBER,
        "overload_hours": NUMBER,
        "deficit_hours": NUMBER,
        "extra_copy_cell": TEXT,  # this and the next two: for the machines that cause most crossing
        "extra_copy_saving": NUMBER,
        "extra_copy_price": NUMBER,
    },
    "cell_load": {
        **_KEY,
        "cell": TEXT,
        "machines": WHOLE,
        "parts": WHOLE,
        "quantity": NUMBER,
        "load_hours": NUMBER,
        "utilisation": NUMBER,
        "labour_hours": NUMBER,
        "people": WHOLE,
        "labour_utilisation": NUMBER,
    },
    "flow_times": {
        **_KEY,
        "part": TEXT,
        "route": TEXT,
        **dict.fromkeys(("jobs", "flow_hours", "today_flow_hours"), NUMBER),
    },
    "queues": {
        **_KEY,
        "cell": TEXT,
        "machine": TEXT,
        "visits": NUMBER,
        "waiting_hours": NUMBER,
        "steady": FLAG,
    },
    "flows": {**_KEY, **_FROM_TO},
    "assemblies": {
        **_KEY,
        "part": TEXT,  # a component
        "route": TEXT,
        "parent": TEXT,
        **_FROM_TO,
    },
    "dock_trips": {
        **_KEY,
        "dock": WHOLE,
        "x": NUMBER,
        "y": NUMBER,
        "direction": TEXT,  # in or out
        "machine": TEXT,
        "cell": TEXT,
        "trips": NUMBER,
        "cost": NUMBER,
    },
    "aisles": _AISLES,
    "today": {
        **_KEY,
        "machine": TEXT,
        "copy": WHOLE,
        "cell": TEXT,
        **dict.fromkeys(("x", "y", "width", "depth"), NUMBER),
        "rotation": WHOLE,
    },
    "today_aisles": _AISLES,
    "actions": {
        **_KEY,
        "action_order": WHOLE,
        "action_group": WHOLE,
        "added_saving": NUMBER,
        "running_saving": NUMBER,
        "estimated": FLAG,
        "pays_in_share": NUMBER,
        "fails_if": TEXT,
    },
    "futures": {
        **_KEY,
        "future": TEXT,
        **dict.fromkeys(("weight", "cost", "today_cost", "saving"), NUMBER),
        "rerouted": FLAG,
    },
    "overload_risk": {
        **_KEY,
        "machine": TEXT,
        **dict.fromkeys(("chance", "expected_hours", "today_chance", "today_expected_hours"), NUMBER),
    },
    "metrics": {**_KEY, "name": TEXT, "value": NUMBER},
    "run": {
        "run_id": TEXT,
        "time": TIME,
        "trigger": TEXT,
        "plant": TEXT,
        "model": TEXT,
        "method": TEXT,
        "seed": WHOLE,
        "settings": TEXT,  # JSON: what the user set
        "input_version": WHOLE,
        "objective": NUMBER,
        "objective_name": TEXT,
        "maximised": FLAG,
        "cost_terms": TEXT,  # a JSON list: the metrics that add up to the objective, if it is a cost
        "bound": NUMBER,
        "status": TEXT,  # optimal (proved), feasible, or infeasible (a rule is broken)
        "format_version": WHOLE,
        "cellplan_version": TEXT,
        "seconds": NUMBER,
        "time_limit_reached": FLAG,
        "assumptions": TEXT,  # this and the next two: a JSON list of sentences
        "notices": TEXT,
        "broken_rules": TEXT,
        "baseline_run_id": TEXT,  # this and the next two: after a replan
        "verdict": TEXT,  # keep or change
        "changes": TEXT,  # a JSON list of sentences: what changed since the accepted plan
        "input_digests": TEXT,  # a JSON object
        "warnings": TEXT,  # a JSON list: those of the notices that put the loads in doubt
    },
}

REALISED = "realised"
REALISED_COLUMNS = {
    **_KEY,
    "input_version": WHOLE,
    **dict.fromkeys(("promised_saving", "saving_low", "saving_high", "realised_saving"), NUMBER),
    **dict.fromkeys(("promised_cost", "cost_low", "cost_high", "realised_cost"), NUMBER),
    "judged_by": TEXT,
    "within_range": FLAG,
}
"""The table of a store's accepted plan. It changes as history arrives, so it is in no plan's folder."""


def plan_table(name: str, frame: pd.DataFrame | None = None, **in_every_row: str) -> pd.DataFrame:
    """Return the frame with exactly that table's columns and types. Without one, the table is empty."""
    kinds = REALISED_COLUMNS if name == REALISED else PLAN_COLUMNS[name]
    if frame is not None and (unknown := set(frame.columns) - set(kinds)):
        raise KeyError(f"the {name} table has no column {unknown}")
    return empty_frame(kinds) if frame is None else conformed(frame, kinds, in_every_row)


def run_id_of(tables: Tables) -> str:
    return str(tables["run"]["run_id"].iloc[0])


def horizon_metrics(tables: Tables) -> dict[str, float]:
    """The figures for the whole horizon, by name."""
    rows = tables["metrics"][tables["metrics"]["period"].isna()].dropna(subset="value")
    return dict(zip(rows["name"], rows["value"], strict=True))


def promise_columns(judged_by: str) -> tuple[str, str, str, str]:
    """The realised table's columns for `saving` or `cost`: promised, low, high and realised."""
    return f"promised_{judged_by}", f"{judged_by}_low", f"{judged_by}_high", f"realised_{judged_by}"


def moves_and_purchases(reconfiguration: pd.DataFrame) -> pd.DataFrame:
    return reconfiguration[reconfiguration["action"] != "install"]
