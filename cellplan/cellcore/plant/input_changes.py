"""What changed between two versions of a plant's inputs."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from cellplan.cellcore.base.periods import in_time_order
from cellplan.cellcore.base.text import counted, figure, listed
from cellplan.cellcore.plant.columns import KEY_COLUMNS, ORDER_TABLES
from cellplan.cellcore.plant.inputs import Inputs


def input_changes(before: Inputs, after: Inputs) -> list[str]:
    """Return a sentence for each change."""
    keys = {"routings": "part", **KEY_COLUMNS, "layout": "machine", "bom": "parent", "calendar": "machine"}
    changes: list[str] = []
    for name in (*ORDER_TABLES, *keys):
        if not (old := before.table(name)).equals(new := after.table(name)):
            changes += (
                _by_name(name, keys[name], old, new) if name in keys else demand_changes(name, old, new)
            )
    return [*changes, *setting_changes(before.settings.given(), after.settings.given())]


def _by_period_and_part(table: pd.DataFrame) -> dict[str, pd.Series]:
    if "scenario" in table:
        table = table.assign(part=table["part"] + (" in " + table["scenario"]).fillna(""))
    return {str(period): rows.groupby("part")["quantity"].sum() for period, rows in table.groupby("period")}


def demand_changes(name: str, before: pd.DataFrame, after: pd.DataFrame) -> Iterator[str]:
    old, new = map(_by_period_and_part, (before, after))
    what = name.capitalize()
    for period in in_time_order([*old, *new]):
        if period not in old:
            yield f"{what} in period {period} is new: {figure(new[period].sum())} pieces."
        elif period not in new:
            yield f"{what} in period {period} is gone."
        else:
            change = new[period].sub(old[period], fill_value=0)
            change = change[change.abs() > 1e-9].sort_values(key=abs, ascending=False, kind="stable")
            if len(change):
                totals = f"{figure(old[period].sum())} to {figure(new[period].sum())} pieces"
                parts = listed(
                    (f"{part} {'+' * (by > 0)}{figure(by)}" for part, by in change.items()), most=4
                )
                many = counted(len(change), "part")
                yield f"{what} in period {period} changed for {many}, from {totals}: {parts}."


def _by_name(table: str, key: str, before: pd.DataFrame, after: pd.DataFrame) -> Iterator[str]:
    old, new = _row_digests(before, key), _row_digests(after, key)
    if new and not old:
        yield f"The {table} table is new, with {counted(len(new), key)}: {listed(new)}."
        return
    verbs = {
        "added": [name for name in new if name not in old],
        "removed": [name for name in old if name not in new],
        "changed": [name for name in new if name in old and new[name] != old[name]],
    }
    for verb, names in verbs.items():
        if names:
            yield f"In the {table} table, {counted(len(names), key)} {verb}: {listed(names)}."
    if table == "periods" and [name for name in old if name in new] != [name for name in new if name in old]:
        yield "The periods have another order."


def _row_digests(table: pd.DataFrame, key: str) -> dict[Any, Any]:
    rows = table.reset_index(drop=True).fillna({key: "every machine"})  # as in a calendar
    hashes = pd.util.hash_pandas_object(rows.assign(turn=rows.groupby(key).cumcount()), index=False)
    return dict(hashes.groupby(rows[key], sort=False).sum().items())


def setting_changes(before: Mapping[str, Any], after: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for name in dict.fromkeys([*before, *after]):
        old, new = before.get(name), after.get(name)
        if all(value is None or isinstance(value, dict) for value in (old, new)):
            yield from setting_changes(old or {}, new or {}, f"{prefix}{name}.")
        elif old != new:
            yield f"The setting {prefix}{name} was {_shown(old)}, and is {_shown(new)}."


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return figure(value)
    return "not set" if value is None else json.dumps(value, ensure_ascii=False)
