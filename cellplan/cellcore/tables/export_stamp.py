"""Telling what an engineer has edited in an exported plan, so that the rest can follow from the edit.

An export's `cells` table carries a stamp: the run, its model and objective, and digests of its demand, of
each table, and of its other inputs. Earlier releases wrote no digest of the other inputs.
"""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plan.given import GIVEN_COLUMNS, GivenPlan
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.tables.differences import input_digests
from cellplan.cellcore.tables.schema import Tables

STAMP_COLUMN = "exported_as"
_STAMP = re.compile(r"run (\S+) (\S+) (-?\d+(?:\.\d+)?(?:e[-+]\d+)?) (\w+) (\w+) (\w+) (\w+)(?: (\w+))?")


@dataclass(frozen=True, eq=False)
class Edit:
    """A plan to score, and the run that it was exported from, if it was."""

    plan: GivenPlan
    run_id: str | None = None
    figures: Mapping[str, float] = field(default_factory=dict)  # metrics that compare it with that run
    notices: tuple[str, ...] = ()


def stamped(tables: Tables) -> Tables:
    run, given = tables["run"].iloc[0], GivenPlan(tables)
    digests = " ".join(_digest(given, name) for name in GIVEN_COLUMNS)
    demand = _demand_digest(tables["families"])
    stamp = f"run {run['run_id']} {run['model']} {float(run['objective'])!r} {demand} {digests}"
    if pd.notna(run["input_digests"]):
        stamp += f" {_inputs_digest(json.loads(run['input_digests']))}"
    return tables | {"cells": tables["cells"].assign(**{STAMP_COLUMN: stamp})}


def exported_run(given: GivenPlan) -> str | None:
    return stamp[1] if (stamp := _stamp(given)) else None


def edit_of(given: GivenPlan, plant: Plant) -> Edit:
    """Drop the tables that an edit has made stale. Families follow from cells, and operations from both."""
    if not (stamp := _stamp(given)):
        return Edit(given, notices=given.notices)
    run_id, model, objective, demand, *digests, inputs = stamp.groups()
    tables, edited, stale = dict(given.tables), [], []
    for name, digest in zip(GIVEN_COLUMNS, digests, strict=True):
        if name in tables and _digest(given, name) != digest:
            edited.append(name)
        elif name in tables and edited:
            stale.append(name)
            del tables[name]
    if "cells" in edited and not _in_whole_lines(tables["cells"]):
        tables["cells"] = tables["cells"].drop(columns="position")
    notice = f"The export’s {listed(edited)} were edited, so its {listed(stale)} were worked out again."
    notices = [*given.notices, *[notice] * bool(stale)]
    figures, differs = {}, None
    if demand != _demand_digest(_demand_rows(plant)):
        differs = "demand is not that"
    elif model == plant.settings.model:
        figures["baseline_cost"] = float(objective)
        if inputs and _inputs_differ(inputs, plant):
            figures["baseline_inputs_differ"], differs = 1.0, "costs, routings or machines are not those"
    if differs:
        notices.append(
            f"This plant’s {differs} of the exported run, {run_id}, so their costs are not compared. "
            "To score against that run’s inputs, name its store in place of the plant, and change no setting."
        )
    return Edit(GivenPlan(tables, given.sources), run_id, figures, tuple(notices))


def _stamp(given: GivenPlan) -> re.Match[str] | None:
    stamps = given.tables["cells"][STAMP_COLUMN].dropna().unique() if "cells" in given.tables else []
    return _STAMP.fullmatch(stamps[0]) if len(stamps) == 1 else None


def _demand_rows(plant: Plant) -> pd.DataFrame:
    period, part = np.nonzero(plant.demand > 0)
    names = {"period": np.array(plant.periods, object)[period], "part": plant.parts.names[part]}
    return pd.DataFrame({**names, "quantity": plant.demand[period, part]})


def _demand_digest(rows: pd.DataFrame) -> str:
    return _rows_digest(rows.groupby(["period", "part"])["quantity"].sum().reset_index())


def _inputs_digest(digests: Mapping[str, str]) -> str:
    """The kinds of input, and then their values. Only digests of the same kinds can be compared."""
    kinds, values = (_text_digest(each) for each in zip(*sorted(digests.items()), strict=True))
    return f"{kinds}_{values}"


def _inputs_differ(exported: str, plant: Plant) -> bool:
    kinds, values = _inputs_digest(input_digests(plant)).split("_")
    exported_kinds, _, exported_values = exported.partition("_")
    return exported_kinds == kinds and exported_values != values


def _digest(given: GivenPlan, name: str) -> str:
    table = given.tables.get(name, pd.DataFrame()).drop(columns=STAMP_COLUMN, errors="ignore")
    # Exports from before machines could turn keep their digests.
    unturned = "rotation" in table and not table["rotation"].any()
    return _rows_digest(table.drop(columns="rotation") if unturned else table)


def _rows_digest(table: pd.DataFrame) -> str:
    """A digest that ignores the order of rows, and a spreadsheet's rounding of the last digits."""
    rows = table.to_csv(index=False, header=False, float_format="%.4f", lineterminator="\n").splitlines()
    return _text_digest(sorted(rows))


def _text_digest(lines: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:8]


def _in_whole_lines(cells: pd.DataFrame) -> bool:
    """Whether each cell's positions still run from 1 with no gap or tie."""
    ranks = cells.groupby(["period", "cell"], dropna=False)["position"].rank(method="first")
    return bool((ranks == cells["position"]).all())
