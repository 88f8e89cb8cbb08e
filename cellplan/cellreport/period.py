"""One period's rows of a plan's tables."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cellplan.cellreport.facts import Row, RunFacts, rows_of


@dataclass(frozen=True, eq=False)
class Period:
    facts: RunFacts
    name: str
    copies: list[Row]  # of `cells`, in line order, each with its `name` and this period's `change`, if any
    machine_loads: list[Row]
    cell_loads: list[Row]
    flows: pd.DataFrame  # largest first
    between_cells: pd.DataFrame  # from_cell, to_cell and trips, largest first

    @cached_property
    def lines(self) -> dict[str, list[Row]]:
        """The copies of each cell that has any."""
        lines = _grouped(self.copies, "cell")
        return {cell: lines[cell] for cell in self.facts.cells if cell in lines}

    def cell_flows(self, most: int) -> list[Row]:
        """The largest, of those that can be drawn: a plan made elsewhere may send work to an empty cell."""
        flows = rows_of(self.between_cells.head(most))
        return [flow for flow in flows if flow["from_cell"] in self.lines and flow["to_cell"] in self.lines]


def periods_of(facts: RunFacts) -> Iterator[Period]:
    flows = facts.tables["flows"].drop(columns=["run_id", "period", "cost"])
    crossing = flows[flows["from_cell"] != flows["to_cell"]]
    between = crossing.groupby(["period_number", "from_cell", "to_cell"], as_index=False)[["trips"]].sum()
    rows = [
        _grouped(table, "period")
        for table in (_copies(facts), *map(facts.rows, ("machine_load", "cell_load")))
    ]
    frames = (_largest_first(frame, len(facts.periods)) for frame in (flows, between))
    for name, its_flows, its_between in zip(facts.periods, *frames, strict=True):
        copies, machine_loads, cell_loads = (table[name] for table in rows)
        yield Period(facts, name, copies, machine_loads, cell_loads, its_flows, its_between)


def _copies(facts: RunFacts) -> Iterator[Row]:
    changes = {(period, change.machine): change for period, change in facts.changes}
    for copy in sorted(facts.rows("cells"), key=lambda copy: copy["position"] or np.inf):
        name = facts.copy_name(copy["machine"], copy["copy"])
        yield copy | {"name": name, "change": changes.get((copy["period"], name))}


def _grouped(rows: Iterable[Row], column: str) -> dict[str, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row[column]].append(row)
    return groups


def _largest_first(flows: pd.DataFrame, periods: int) -> Iterator[pd.DataFrame]:
    """A frame for each period."""
    numbers, trips = flows["period_number"].to_numpy(int), flows["trips"].to_numpy()
    for number in range(1, periods + 1):
        rows = np.flatnonzero(numbers == number)
        yield flows.iloc[rows[np.argsort(-trips[rows], kind="stable")]]
