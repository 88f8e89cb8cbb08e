"""One period's rows of a plan's tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cellplan.cellreport.facts import Row, RunFacts, grouped, rows_of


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
        lines = grouped(self.copies, "cell")
        return {cell: lines[cell] for cell in self.facts.cells if cell in lines}

    def cell_flows(self, most: int) -> list[Row]:
        """The largest, of those that can be drawn: a plan made elsewhere may send work to an empty cell."""
        flows = rows_of(self.between_cells.head(most))
        return [flow for flow in flows if flow["from_cell"] in self.lines and flow["to_cell"] in self.lines]


def periods_of(facts: RunFacts) -> Iterator[Period]:
    flows = facts.tables["flows"].drop(columns=["run_id", "period", "cost"])
    crossing = flows[flows["from_cell"] != flows["to_cell"]]
    between = crossing.groupby(["period_number", "from_cell", "to_cell"], as_index=False)[["trips"]].sum()
    in_lines = sorted(facts.copies, key=lambda copy: copy["position"] or np.inf)
    rows = [grouped(t, "period") for t in (in_lines, facts.rows("machine_load"), facts.rows("cell_load"))]
    frames = (_largest_first(frame, len(facts.periods)) for frame in (flows, between))
    for name, its_flows, its_between in zip(facts.periods, *frames, strict=True):
        copies, machine_loads, cell_loads = (table[name] for table in rows)
        yield Period(facts, name, copies, machine_loads, cell_loads, its_flows, its_between)


def _largest_first(flows: pd.DataFrame, periods: int) -> Iterator[pd.DataFrame]:
    """A frame for each period."""
    numbers, trips = flows["period_number"].to_numpy(int), flows["trips"].to_numpy()
    for number in range(1, periods + 1):
        rows = np.flatnonzero(numbers == number)
        yield flows.iloc[rows[np.argsort(-trips[rows], kind="stable")]]
