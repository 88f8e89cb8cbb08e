"""What a plan's tables say, for the report, the workbook and the terminal."""

import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.plan.cell_names import in_cell_order, is_spare
from cellplan.cellcore.plant.hall import Hall, hall_of
from cellplan.cellcore.plant.plant import SHARED_CELL
from cellplan.cellcore.plant.settings.floor import FloorSettings
from cellplan.cellcore.tables.schema import REALISED, Tables, horizon_metrics
from cellplan.cellreport.words import amount, cell_name

Row = dict[str, Any]
_STEP_COLUMNS = ("added_saving", "running_saving", "estimated", "pays_in_share", "fails_if")
WARNINGS_TITLE = "Check the data: the loads may be wrong"


def rows_of(frame: pd.DataFrame) -> list[Row]:
    """The rows as dictionaries, with None for every kind of null."""
    arrays = (column.array for _, column in frame.items())
    columns = (np.where(values.isna(), np.array(None), values.to_numpy(object)) for values in arrays)
    names = list(map(str, frame))
    return [dict(zip(names, values, strict=True)) for values in zip(*columns, strict=True)]


def grouped(rows: Iterable[Row], column: str) -> dict[str, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row[column]].append(row)
    return groups


@dataclass(frozen=True)
class Place:
    cell: str
    x: float | None
    y: float | None

    @property
    def position(self) -> str:
        return "" if self.x is None else f"({amount(self.x)}, {amount(self.y)})"


@dataclass(frozen=True)
class Change:
    """One row of the reconfiguration table."""

    action: str
    machine: str  # with its copy's number, if the type has several
    origin: Place | None
    target: Place
    turns: bool = False  # by a right angle

    def __str__(self) -> str:
        verb, where = self.action, "for" if self.action == "buy" else "in"
        if self.origin:
            where = (
                "within" if self.origin.cell == self.target.cell else f"from {cell_name(self.origin.cell)} to"
            )
            verb = "turn" if self.origin == self.target else "turn and move" if self.turns else verb
        return f"{verb} {self.machine} {where} {cell_name(self.target.cell)}"


@dataclass(frozen=True)
class Action:
    """Changes that are costed as one: a move, a swap or a purchase."""

    period: str
    changes: list[Change]
    cost: float
    saving: float | None
    net_saving: float | None
    payback_period: str | None
    broken_without: str | None
    added_saving: float | None = None  # this and the rest: as in the actions table
    running_saving: float | None = None
    estimated: bool | None = None
    pays_in_share: float | None = None
    fails_if: str | None = None

    @property
    def verb(self) -> str:
        return {1: self.changes[0].action, 2: "swap"}.get(len(self.changes), "exchange")


class RunFacts:
    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        self._rows: dict[str, list[Row]] = {}
        self.run = self.rows("run")[0]

    def rows(self, table: str) -> list[Row]:
        """The rows of a table that grows with the machines only. They are cached, so do not change them."""
        if table not in self._rows:
            self._rows[table] = rows_of(self.tables[table])
        return self._rows[table]

    def listed(self, column: str) -> list[str]:
        """One of the run's JSON lists, such as `assumptions`."""
        return list(json.loads(self.run[column] or "[]"))

    @property
    def lesser_notices(self) -> list[str]:
        """The notices that are not also warnings."""
        return [notice for notice in self.listed("notices") if notice not in self.listed("warnings")]

    @cached_property
    def settings(self) -> dict[str, Any]:
        return dict(json.loads(self.run["settings"] or "{}"))

    @cached_property
    def hall(self) -> Hall:
        """A plan with positions but no floor gets the smallest floor that holds it."""
        floor, cells = FloorSettings.model_validate(self.settings.get("floor", {})), self.tables["cells"]
        if not floor.given:
            width, depth = ((cells[at] + cells[size]).max() for at, size in (("x", "width"), ("y", "depth")))
            floor = FloorSettings(width=max(1, width), depth=max(1, depth))
        return hall_of(floor)

    @property
    def is_costed(self) -> bool:
        """Whether the objective is a sum of costs."""
        return bool(self.listed("cost_terms"))

    @cached_property
    def is_bare_matrix(self) -> bool:
        """Whether it says only which part visits which machine, so that trips and flows mean nothing."""
        timed = any(row["load_hours"] for row in self.rows("cell_load"))
        return not self.is_costed and not timed and bool((self.tables["families"]["quantity"] == 1).all())

    @cached_property
    def metrics(self) -> dict[str, float]:
        """For the whole horizon."""
        return horizon_metrics(self.tables)

    @cached_property
    def period_metrics(self) -> dict[str, dict[str, float]]:
        """By period, in order of time."""
        rows = (row for row in self.rows("metrics") if row["period"] is not None)
        metrics: dict[str, dict[str, float]] = {}
        for row in sorted(rows, key=itemgetter("period_number")):
            metrics.setdefault(row["period"], {})[row["name"]] = row["value"]
        return metrics

    @cached_property
    def periods(self) -> list[str]:
        return list(self.period_metrics)

    @cached_property
    def cells(self) -> list[str]:
        """Every cell that the plan or today's floor has, in order, with the shared one last."""
        named = (
            ("cell_load", "cell"),
            ("machine_load", "cell"),
            ("reconfiguration", "from_cell"),
            ("today", "cell"),
        )
        names = {name for table, column in named for row in self.rows(table) if (name := row[column])}
        return in_cell_order(names)

    def cell_indices(self, names: pd.Series) -> Ints:
        """The index of each name in `cells`."""
        codes, distinct = pd.factorize(names)
        return np.array([self.cells.index(name) for name in distinct], dtype=np.int64)[codes]

    @cached_property
    def on_floor(self) -> bool:
        return any(row["x"] is not None for row in self.rows("cells"))

    @cached_property
    def knows_today(self) -> bool:
        """Whether any machine had a place before the first period."""
        changes = self.rows("reconfiguration")
        return (
            sum(row["period_number"] == 1 and row["action"] != "move" for row in changes) < self.first_copies
        )

    @cached_property
    def first_copies(self) -> int:
        """How many machines stand in the plant in the first period."""
        return sum(row["period_number"] == 1 for row in self.rows("cells"))

    def copy_name(self, machine: str, copy: int) -> str:
        return f"{machine} #{copy}" if machine in self._duplicated else machine

    @cached_property
    def _duplicated(self) -> set[str]:
        return {row["machine"] for row in self.rows("cells") if row["copy"] > 1}

    @cached_property
    def actions(self) -> list[Action]:
        """In the order in which to act. Setting up an unknown floor is not among them."""
        groups: dict[object, list[Row]] = {}
        for number, row in enumerate(self.rows("reconfiguration")):
            if not self._is_setting_up(row):
                groups.setdefault(row["action_group"] or ("alone", number), []).append(row)
        steps = {row["action_group"]: row for row in self.rows("actions")}

        def rank(group: object) -> tuple[int, float, float]:
            rows, order = groups[group], steps.get(group, {}).get("action_order", 0)
            return rows[0]["period_number"], order, -(_total(rows, "net_saving") or 0)

        return [self._action(groups[group], steps.get(group, {})) for group in sorted(groups, key=rank)]

    @cached_property
    def realised(self) -> list[Row]:
        """The accepted plan's promise against what came true, where a store has added it to the tables."""
        return self.rows(REALISED) if REALISED in self.tables else []

    @cached_property
    def setting_up_cost(self) -> float:
        """The cost of installing the machines on a floor that was unknown. It is not among the `actions`."""
        return float(sum(row["cost"] for row in self.rows("reconfiguration") if self._is_setting_up(row)))

    def _is_setting_up(self, change: Row) -> bool:
        return bool(not self.knows_today and change["period_number"] == 1 and change["action"] == "install")

    @cached_property
    def changes(self) -> list[tuple[str, Change]]:
        """The changes of all actions, each with its period."""
        return [(action.period, change) for action in self.actions for change in action.changes]

    @cached_property
    def copies(self) -> list[Row]:
        """The rows of `cells`, each with the copy's `name` and its `change` in that period, if any."""
        changes = {(period, change.machine): change for period, change in self.changes}
        named = ((row, self.copy_name(row["machine"], row["copy"])) for row in self.rows("cells"))
        return [row | {"name": name, "change": changes.get((row["period"], name))} for row, name in named]

    def placed_copies(self, period: str) -> list[Row]:
        """Those of `copies` that have a position in the period."""
        return [copy for copy in self.copies if copy["period"] == period and copy["x"] is not None]

    @cached_property
    def regrouped(self) -> list[str]:
        """The periods in which a machine joins another cell where it stands, as it may on a floor."""
        cell_before: dict[str, str] = {}
        periods = []
        for copy in self.copies:
            if cell_before.get(copy["name"], copy["cell"]) != copy["cell"] and not copy["change"]:
                periods.append(copy["period"])
            cell_before[copy["name"]] = copy["cell"]
        return list(dict.fromkeys(periods))

    @cached_property
    def trips(self) -> float:
        return float(self.tables["flows"]["trips"].sum())

    @cached_property
    def shared_trips(self) -> float:
        """The trips to or from the shared cell."""
        flows = self.tables["flows"]
        return float(
            flows["trips"][(flows["from_cell"] == SHARED_CELL) != (flows["to_cell"] == SHARED_CELL)].sum()
        )

    @cached_property
    def overloads(self) -> list[Row]:
        """The rows of machine_load that are above capacity, worst first."""
        return self._loads_by("overload_hours")

    @cached_property
    def deficits(self) -> list[Row]:
        """The rows of machine_load whose cell's family needs more than is there, worst first."""
        return self._loads_by("deficit_hours")

    @cached_property
    def busiest(self) -> Row | None:
        """The row of machine_load with the highest utilisation, if any is known."""
        return next(iter(self._loads_by("utilisation")), None)

    @cached_property
    def first_cells(self) -> int:
        """The cells of the first period, without those that only hold spare machines."""
        names = {copy["cell"] for copy in self.copies if copy["period"] == self.periods[0]}
        return round(self.period_metrics[self.periods[0]]["cell_count"]) - sum(map(is_spare, names))

    @cached_property
    def spare_copies(self) -> dict[str, int]:
        """For each type, how many copies the plan's pools could do without in every period. Most first."""
        loads = self.tables["machine_load"]
        if self.run["model"] != "integrated" or not loads["load_hours"].gt(0).any():
            return {}
        # A pool whose load is not known, or that is out of service, counts as needed in full.
        filled = np.ceil(loads["copies"] * loads["utilisation"] - 1e-9).where(loads["capacity_hours"] > 0)
        pools = ["period", "cell", "machine"]
        visited = pd.MultiIndex.from_frame(loads[pools]).isin(
            pd.MultiIndex.from_frame(self.tables["operations"][pools])
        )
        unused = (loads["copies"] - filled.clip(lower=visited.astype(int))).clip(lower=0).fillna(0)
        spare = unused.groupby([loads["machine"], loads["period"]]).sum().groupby("machine").min().astype(int)
        return {
            str(name): count
            for name, count in spare[spare > 0].sort_values(ascending=False, kind="stable").items()
        }

    def _loads_by(self, column: str) -> list[Row]:
        return sorted(
            filter(itemgetter(column), self.rows("machine_load")), key=itemgetter(column), reverse=True
        )

    def _action(self, rows: list[Row], step: Row) -> Action:
        changes = [
            Change(
                row["action"],
                self.copy_name(row["machine"], row["copy"]),
                None if row["from_cell"] is None else Place(row["from_cell"], row["from_x"], row["from_y"]),
                Place(row["to_cell"], row["to_x"], row["to_y"]),
                row["from_x"] is not None
                and (row["from_rotation"] or 0) % 180 != (row["to_rotation"] or 0) % 180,
            )
            for row in rows
        ]
        return Action(
            period=rows[0]["period"],
            changes=changes,
            cost=_total(rows, "cost") or 0.0,
            saving=_total(rows, "saving"),
            net_saving=_total(rows, "net_saving"),
            payback_period=rows[0]["payback_period"],
            broken_without=rows[0]["broken_without"],
            **{column: step.get(column) for column in _STEP_COLUMNS},
        )


def _total(rows: list[Row], column: str) -> float | None:
    return None if rows[0][column] is None else float(sum(row[column] for row in rows))
