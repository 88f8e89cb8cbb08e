"""Machines, their copies, and today's layout."""

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Bools, Floats, Ints
from cellplan.cellcore.base.errors import did_you_mean
from cellplan.cellcore.base.text import counted, figure, in_natural_order, listed
from cellplan.cellcore.plant import limits
from cellplan.cellcore.plant.building.defaults import Defaults
from cellplan.cellcore.plant.building.horizon import horizon
from cellplan.cellcore.plant.building.routings import Routings, outside_machines, routings_in_force
from cellplan.cellcore.plant.hall import Hall
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.plant import SHARED_CELL, Layout, Machines, Plant
from cellplan.cellcore.plant.remarks import Remarks
from cellplan.cellcore.plant.settings.floor import FloorSettings

MOST_NOTICES_OF_A_KIND = 10


def machine_table(inputs: Inputs, notices: list[str], routings: Routings | None = None) -> pd.DataFrame:
    """The machines table, indexed by name in natural order, with a row for every machine in the shop."""
    routings = routings or routings_in_force(inputs, list(horizon(inputs, []).index), Remarks())
    layout = inputs.table("layout")
    table = inputs.table("machines").set_index("machine")
    table = table[~table.index.isin(outside_machines(inputs) - set(layout["machine"]))]
    routed = set(routings.rows["machine"].dropna().unique())
    names = in_natural_order([*table.index, *routed, *layout["machine"]])
    unlisted = [name for name in names if name not in table.index] if len(table) else []
    unused = [name for name in names if name not in routed]
    for name in unlisted[:MOST_NOTICES_OF_A_KIND]:
        hint = did_you_mean(name, set(table.index) - routed if name in routed else table.index)
        notices.append(f"'{name}' is not in the machines table, so it has the defaults.{hint}")
    if rest := unlisted[MOST_NOTICES_OF_A_KIND:]:
        notices.append(f"The machines table also lacks {listed(rest)}.")
    if unused:
        notices.append(f"No routing uses {listed(unused)}.")
    table = table.reindex(names)
    standing_shared = table.index.isin(layout["machine"][in_shared_cell(layout)])
    table["shared"] = table["shared"].fillna(False) | standing_shared
    return with_drawn_sizes(table, inputs.settings.floor)


def with_drawn_sizes(table: pd.DataFrame, floor: FloorSettings) -> pd.DataFrame:
    """The drawing gives the width and depth that the table, which is indexed by machine, does not."""
    if not floor.drawn:
        return table
    sizes = floor.drawn.sizes
    drawn = pd.DataFrame(list(sizes.values()), list(sizes), ["width", "depth"], float)
    return table.assign(
        width=table["width"].fillna(drawn["width"]), depth=table["depth"].fillna(drawn["depth"])
    )


def own_else_period(own: pd.Series, periods: pd.Series) -> Floats:
    """[period, row]: the row's own value, else the period's, else NaN."""
    values = own.to_numpy(float)
    return np.where(np.isnan(values), periods.to_numpy(float)[:, None], values)


def build_machines(table: pd.DataFrame, periods: pd.DataFrame, hours: Floats, hall: Hall) -> Machines:
    """Return the machines without the defaults of `owned` and `move_cost`, which depend on the load."""
    return Machines(
        names=table.index.to_numpy(object),
        owned=table["copies"].fillna(1).to_numpy(np.int64),
        hours=hours,
        availability=table["availability"].fillna(1).to_numpy(float),
        move_cost=own_else_period(table["move_cost"], periods["move_cost"]),
        purchase_cost=table["purchase_cost"].to_numpy(float),
        breakdown_cost_a_minute=(table["breakdown_cost"] / table["mtbf_minutes"]).fillna(0).to_numpy(float),
        fixed=table["fixed"].fillna(False).to_numpy(bool),
        shared=table["shared"].to_numpy(bool),
        width=table["width"].fillna(1).to_numpy(float),
        depth=table["depth"].fillna(1).to_numpy(float),
        clearance=table["clearance"].fillna(0).to_numpy(float),
        turns=table["turns"].fillna(hall.settings.turns).to_numpy(bool),
        zone=np.array([hall.zone_named(zone) if pd.notna(zone) else None for zone in table["zone"]], object),
    )


def out_of_service_warnings(plant: Plant) -> list[str]:
    loads, names = plant.first_route_hours, plant.machines.names
    cases = [
        f"{names[machine]} in {plant.periods[period]} ({figure(loads[period, machine])} h)"
        for period, machine in np.argwhere((plant.machines.hours == 0) & (loads > 0))
    ]
    warning = f"Work that has no other route falls on machines with 0 hours, as overload: {listed(cases)}."
    return [warning] if cases else []


def in_shared_cell(layout: pd.DataFrame) -> Bools:
    return np.array([str(cell).casefold() == SHARED_CELL for cell in layout["cell"].tolist()], bool)


def copy_numbers(layout: pd.DataFrame) -> Ints:
    """Each row's copy; a row with none takes its machine's lowest free number."""
    taken = set(zip(layout["machine"], layout["copy"], strict=True))
    numbers = []
    for machine, copy in zip(layout["machine"], layout["copy"], strict=True):
        if pd.isna(copy):
            copy = next(number for number in range(1, len(layout) + 1) if (machine, number) not in taken)
            taken.add((machine, copy))
        numbers.append(copy)
    return np.array(numbers, dtype=np.int64)


def build_layout(inputs: Inputs, machines: pd.DataFrame, notices: list[str]) -> Layout:
    layout = inputs.table("layout")
    machine = machines.index.get_indexer(pd.Index(layout["machine"]))
    shared = machines["shared"].to_numpy(bool)[machine]
    if misplaced := list(dict.fromkeys(layout["machine"][shared & ~in_shared_cell(layout)])):
        notices.append(f"Shared machines stand in the cell '{SHARED_CELL}', at no cost: {listed(misplaced)}.")
    return Layout(
        machine=machine,
        copy=copy_numbers(layout),
        cell=np.where(shared, SHARED_CELL, layout["cell"].to_numpy(object)),
        x=layout["x"].to_numpy(float),
        y=layout["y"].to_numpy(float),
        rotation=layout["rotation"].fillna(0).to_numpy(float) % 360,
    )


def owned_copies(plant: Plant, table: pd.DataFrame, defaults: Defaults) -> Ints:
    """Return the copies given, else those in today's layout, else the fewest that cover the peak load."""
    shown = np.zeros(len(table), np.int64)
    np.maximum.at(shown, plant.today.machine, plant.today.copy)
    given = table["copies"].notna().to_numpy()
    owned = np.where(given, plant.machines.owned, np.maximum(shown, plant.copies_needed.max(axis=0)))
    _check_size(plant, owned, given)
    guessed = ~given & (owned > shown)
    if guessed.any():
        several = [f"{owned[m]} of {plant.machines.names[m]}" for m in np.flatnonzero(guessed & (owned > 1))]
        single = counted(int((guessed & (owned == 1)).sum()), "other type" if several else "machine type")
        copies = listed([*several, f"one each of {single}"] if (guessed & (owned == 1)).any() else several)
        defaults.note("machines.copies", f"The plant owns the fewest machines that can do its work: {copies}")
    placed = np.bincount(plant.today.machine, minlength=len(table))
    if len(plant.today) and len(unplaced := plant.machines.names[~plant.machines.shared & (owned > placed)]):
        defaults.note(
            "layout", f"Today's layout lacks some of the {listed(unplaced)} machines, so placing them is free"
        )
    return owned


def _check_size(plant: Plant, owned: Ints, given: Bools) -> None:
    most = int(owned.argmax())
    reason = "" if given[most] else ", to cover its load: check its hours and run times"
    advice = f"{plant.machines.names[most]} has {owned[most]:,}{reason}."
    limits.within_limit(int(owned.sum()), limits.COPIES, "machines", "the plant", advice)
    size = int(owned.sum()) * len(plant.periods)
    limits.within_limit(size, limits.COPY_PERIODS, "machines × periods", "the plant", "Use longer periods.")
