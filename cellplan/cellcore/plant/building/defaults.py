"""The values assumed where a plant says nothing. Each one used is recorded, to be shown."""

import math
from collections.abc import Collection

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.base.text import figure, listed
from cellplan.cellcore.plant.groups import Groups, merge_overlapping
from cellplan.cellcore.plant.plant import SHARED_CELL, CellRules, Plant
from cellplan.cellcore.plant.settings import Settings

TRIP_COSTS = {"intercell": (10.0, "between cells"), "intracell": (1.0, "within a cell")}
OVERLOAD_HOUR_COST = 50.0
LARGEST_ASSUMED_CELL = 12


class Defaults:
    def __init__(self, settings: Settings, assumable: Collection[str]) -> None:
        self.settings = settings
        self.assumable = assumable
        self.assumptions: list[str] = []
        self.costs: dict[str, float] = {}

    def note(self, key: str, assumption: str) -> None:
        if key in self.assumable:
            self.assumptions.append(f"{assumption} ({key}).")

    def trip_cost(self, kind: str, costs: Floats) -> Floats:
        value, where = TRIP_COSTS[kind]
        length = " for each unit of length" if self.settings.floor.given else ""
        return self._filled(costs, kind, value, f"A trip {where} costs {figure(value)}{length}")

    def move_cost(self, plant: Plant) -> Floats:
        """Scale the default to the traffic, as no fixed sum suits both ten trips a period and a million."""
        costs = plant.machines.move_cost
        if len(plant.periods) == 1 and not len(plant.today):
            return np.nan_to_num(costs, nan=self.settings.costs.move or 0)
        all_crossing = float((plant.first_route_trips * plant.parts.intercell_cost).sum())
        half_share = all_crossing / max(1, plant.machines.owned.sum()) / len(plant.periods) / 2
        value = float(f"{half_share:.1g}")
        reason = "about half of an average machine's trips in a period, at the intercell rate"
        return self._filled(costs, "move", value, f"A move costs {figure(value)}: {reason}")

    def overload_hour_cost(self, plant: Plant) -> float:
        if np.isinf(plant.machines.hours).all():
            return 0.0
        assumption = f"An hour above capacity costs {figure(OVERLOAD_HOUR_COST)}"
        return float(self._filled(np.array([np.nan]), "overload_hour", OVERLOAD_HOUR_COST, assumption)[0])

    def cell_rules(self, plant: Plant) -> CellRules:
        cells = self.settings.cells
        index = {name: machine for machine, name in enumerate(plant.machines.names)}
        together, apart = _numbered(cells.together, index), _numbered(cells.apart, index)
        most = cells.max_machines
        if most is None and "cells.max_machines" in self.assumable:
            most = self._cell_size_limit(plant, together)
            self.note("cells.max_machines", f"A cell holds at most {most} machine{'s' * (most > 1)}")
        return CellRules(cells.count, cells.min_machines, most, cells.rows, together, apart)

    def note_gaps(self, plant: Plant, machine_rows: pd.DataFrame) -> None:
        unlimited = np.isinf(plant.machines.hours).any(axis=0)
        if unlimited.any():
            whose = "" if unlimited.all() else f" for {listed(plant.machines.names[unlimited])}"
            self.note("machines.hours", f"Capacity is unlimited{whose}")
        if not plant.steps.take_time:
            self.note("routings.run_minutes", "Steps take no time, so no load is known")
        if not len(plant.today):
            self.note("layout", "Today's floor is unknown, so setting up the first period is free")
        elif self.settings.floor.given and (unplaced := np.isnan(plant.today.x)).any():
            names = plant.machines.names[np.unique(plant.today.machine[unplaced])]
            whose = "" if unplaced.all() else f" for {listed(names)}"
            free = "so placing those machines on the floor in the first period is free"
            self.note("layout", f"Today's layout has no x and y{whose}, {free}")
        for side in ("width", "depth") if self.settings.floor.given else ():
            if (unknown := machine_rows[side].isna()).any():
                whose = "every machine" if unknown.all() else listed(machine_rows.index[unknown])
                self.note(f"machines.{side}", f"The {side} of {whose} is 1")

    def _filled(self, costs: Floats, name: str, default: float, assumption: str) -> Floats:
        value = getattr(self.settings.costs, name)
        if value is None and np.isnan(costs).any():
            key = f"costs.{name}"
            value = self.costs[name] = default if key in self.assumable else 0.0
            self.note(key, assumption if np.isnan(costs).all() else f"{assumption}, where no table says")
        return np.where(np.isnan(costs), value or 0.0, costs)

    def _cell_size_limit(self, plant: Plant, together: Groups) -> int:
        """Return a size that gives several cells, raised where the plant's own rules and floor need more."""
        cells, owned = self.settings.cells, plant.machines.owned
        copies = max(1, int(owned[~plant.machines.shared].sum()))
        if cells.count:
            usual = min(copies, math.ceil(1.25 * copies / cells.count))
        else:
            usual = min(round(1.5 * math.sqrt(copies)), math.ceil(copies / 2), LARGEST_ASSUMED_CELL)
            usual = max(usual, 2)
        placed = plant.today.cell != SHARED_CELL
        _, sizes_today = np.unique(plant.today.cell[placed], return_counts=True)
        if len(sizes_today) == 1:  # a floor with no cells yet is no guide to their size
            sizes_today = np.array([plant.machines.fixed[plant.today.machine[placed]].sum()])
        fitting = math.ceil(copies / max(1, copies // cells.min_machines))
        joined = (int(owned[list(group)].sum()) for group in merge_overlapping(together))
        return int(max(usual, cells.min_machines, fitting, *sizes_today, *joined))


def _numbered(groups: tuple[tuple[str, ...], ...], index: dict[str, int]) -> Groups:
    """A rule may name a machine that only an ended routing uses, and that is not in the plant."""
    numbered = (tuple(dict.fromkeys(index[name] for name in group if name in index)) for group in groups)
    return tuple(filter(None, numbered))
