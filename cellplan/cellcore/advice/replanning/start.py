"""Where a replan starts: the current period, and the floor as the accepted plan has left it."""

from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from cellplan.cellcore.base.errors import Fault, InputError, did_you_mean
from cellplan.cellcore.base.periods import dates_of
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.models import model_named
from cellplan.cellcore.plan.from_tables import read_placement
from cellplan.cellcore.plan.given import GivenPlan
from cellplan.cellcore.plan.plan import Placement
from cellplan.cellcore.plant.building.horizon import first_period_from, horizon
from cellplan.cellcore.plant.building.machines import in_shared_cell, machine_table
from cellplan.cellcore.plant.inputs import Inputs, typed_table
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.solve import prepare


@dataclass(frozen=True, eq=False)
class Accepted:
    """The accepted plan, and the inputs and settings that it was made from."""

    cells: pd.DataFrame
    reconfiguration: pd.DataFrame
    inputs: Inputs


def start_replan(inputs: Inputs, accepted: Accepted, today: date | None) -> tuple[Plant, Placement | None]:
    """The plant from the current period on, and where the accepted plan has its machines in those periods.

    The current period's moves and purchases count as made. While no period is under way, the replan starts
    where the accepted plan did. A layout or a number of copies that the user has since changed
    overrides the plan. There is no placement if the plant has none of the plan's machines left.
    """
    periods, notices = list(horizon(inputs, []).index), list(inputs.notices)
    planned = list(accepted.cells["period"].unique())
    current = _current_period(inputs, periods, today, notices)
    first = periods.index(current or next((period for period in periods if period in planned), periods[0]))
    in_shop = machine_table(inputs, [])
    cells = _remaining_machines(in_shop, accepted)
    holding = _holding_periods(periods, planned)[first:]
    inputs = replace(inputs, settings=inputs.settings.overridden({"replan.current_period": current}))
    if model_named(inputs.settings.model).chooses_copies:  # it takes nothing over from the floor
        plant = _from_period(replace(inputs, notices=tuple(notices)), first)
        return plant, _baseline(plant, cells, holding)
    floor = cells[cells["period"] == holding[0]]
    if current is None and periods[first] == holding[0]:
        floor = _before_its_actions(floor, accepted.reconfiguration)
    layout = inputs.table("layout")
    if len(layout) and not _same_rows(layout, accepted.inputs.table("layout")):
        notices.append("The layout table has changed since the accepted plan, so the replan starts from it.")
    else:
        layout = _as_layout(in_shop, floor)
    machines = _machines_owned(inputs, in_shop, accepted.inputs, floor, layout)
    owned = machines.set_index("machine")["copies"]
    sold = floor["machine"][floor["copy"] > floor["machine"].map(owned)]
    layout = layout[~(layout["copy"] > layout["machine"].map(owned).astype(float))]
    tables = {"machines": machines, "layout": layout}
    sources = {name: file for name, file in inputs.sources.items() if name not in tables}
    started = replace(inputs, tables={**inputs.tables, **tables}, sources=sources, notices=tuple(notices))
    plant = _with_assumed_copies(_from_period(started, first), in_shop, owned)
    return plant, _baseline(plant, _owned_or_for_sale(plant, cells, set(sold)), holding)


def _from_period(inputs: Inputs, first: int) -> Plant:
    plant = prepare(inputs).during(slice(first, None))
    if not plant.demand.any():
        message = f"there is no demand from period {plant.periods[0]} on, so nothing to replan."
        raise InputError([Fault(message)])
    return plant


def _current_period(inputs: Inputs, periods: list[str], today: date | None, notices: list[str]) -> str | None:
    if (name := inputs.settings.replan.current_period) is not None:
        for period in sorted(periods, key=lambda period: period != name):
            if period.casefold() == name.casefold() or (
                dates_of(name) and dates_of(name) == dates_of(period)
            ):
                return period
        choices = did_you_mean(name, periods) or f" The periods are {listed(periods)}."
        raise InputError([Fault(f"replan.current_period is '{name}', which is not a period.{choices}")])
    days = {period: span for period in periods if (span := dates_of(period))}
    if today is None or len(days) < len(periods):
        return None
    if today > max(last for _, last in days.values()):
        notices.append("By the calendar every period is over, so the replan covers them all.")
        return None
    return max((period for period in periods if days[period][0] <= today), key=days.__getitem__, default=None)


def _holding_periods(periods: list[str], planned: list[str]) -> list[str]:
    """For each period, the accepted plan's period whose cells hold in it: itself, or the last before it."""
    later = first_period_from(periods[0], planned)
    if later is None:
        later = 0 if set(periods) & set(planned) else len(planned)
    holding = [planned[max(later - 1, 0)]]
    for period in periods:
        holding.append(period if period in planned else holding[-1])
    return holding[1:]


def _remaining_machines(in_shop: pd.DataFrame, accepted: Accepted) -> pd.DataFrame:
    """Return the accepted cells, less the machines that were deleted from the machines table since."""
    deleted = set(accepted.inputs.table("machines")["machine"]) - set(in_shop.index)
    return accepted.cells[~accepted.cells["machine"].isin(deleted)].astype({"copy": float})


def _before_its_actions(floor: pd.DataFrame, actions: pd.DataFrame) -> pd.DataFrame:
    columns = ["period", "machine", "copy", "action", "from_cell", "from_x", "from_y", "from_rotation"]
    rows = floor.merge(actions[columns].astype({"copy": float}), how="left")
    moved = rows["action"] == "move"
    place = ("cell", "x", "y", "rotation")
    before = {column: rows[f"from_{column}"].where(moved, rows[column]) for column in place}
    return rows.assign(**before)[rows["action"] != "buy"]


def _as_layout(in_shop: pd.DataFrame, floor: pd.DataFrame) -> pd.DataFrame:
    """Leave out the machines that are no longer shared: a row in the shared cell would make them so again."""
    shared = in_shop.index[in_shop["shared"]]
    return typed_table("layout", floor[~in_shared_cell(floor) | floor["machine"].isin(shared)])


def _machines_owned(
    inputs: Inputs, in_shop: pd.DataFrame, earlier: Inputs, floor: pd.DataFrame, layout: pd.DataFrame
) -> pd.DataFrame:
    """Return the machines table with the copies on the floor, so that a larger forecast assumes no more."""
    machines = in_shop.reindex(in_shop.index.union(list(floor["machine"].unique()), sort=False))
    given = machines["copies"]
    restated = given.notna() & (given != machine_table(earlier, [])["copies"].reindex(machines.index))
    counts = [rows["machine"].value_counts().reindex(machines.index) for rows in (floor, layout)]
    on_floor = pd.concat([given, *counts], axis=1).max(axis=1)
    machines = machines.assign(copies=given.where(restated, on_floor))
    listed_rows = inputs.table("machines")
    subcontractors = listed_rows[~listed_rows["machine"].isin(machines.index)]
    return typed_table("machines", pd.concat([machines.rename_axis("machine").reset_index(), subcontractors]))


def _with_assumed_copies(plant: Plant, in_shop: pd.DataFrame, owned: pd.Series) -> Plant:
    if in_shop["copies"].reindex(owned.dropna().index).notna().all():
        return plant
    assumption = "The plant owns the machines that the accepted plan has by now (machines.copies)."
    return replace(plant, assumptions=(*plant.assumptions, assumption))


def _owned_or_for_sale(plant: Plant, cells: pd.DataFrame, sold: set[str]) -> pd.DataFrame:
    machine = pd.Index(plant.machines.names).get_indexer(pd.Index(cells["machine"]))
    buyable = plant.machines.for_sale[machine] & ~cells["machine"].isin(sold).to_numpy()
    return cells[(cells["copy"] <= plant.machines.owned[machine]) | buyable]


def _baseline(plant: Plant, cells: pd.DataFrame, holding: list[str]) -> Placement | None:
    rows = pd.concat(
        cells[cells["period"] == source].assign(period=period)
        for period, source in zip(plant.periods, holding, strict=True)
    )
    rows = rows[rows["machine"].isin(plant.machines.names)]
    if rows["period"].nunique() < len(plant.periods):
        return None
    if not plant.settings.floor.given:
        rows = rows.drop(columns=["x", "y"])
    return read_placement(plant, GivenPlan({"cells": rows.reset_index(drop=True)}))


def _same_rows(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    one, other = (rows.sort_values(list(rows.columns), ignore_index=True) for rows in (one, other))
    return one.equals(other)
