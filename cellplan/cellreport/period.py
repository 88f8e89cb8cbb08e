"""One period's rows of a plan's tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from cellplan.cellcore.tables.schema import Tables
from cellplan.cellreport.facts import RunFacts, rows_of

_DRAWN = ("cells", "families", "operations", "machine_load", "cell_load", "flows")


@dataclass(frozen=True, eq=False)
class Period:
    facts: RunFacts
    name: str
    tables: Tables

    @cached_property
    def copies(self) -> list[dict[str, Any]]:
        """The rows of `cells` in line order, each with its `name` and this period's `change`, if any."""
        changes = {change.machine: change for period, change in self.facts.changes if period == self.name}
        copies = rows_of(self.tables["cells"].sort_values("position", kind="stable"))
        for copy in copies:
            copy["name"] = self.facts.copy_name(copy["machine"], copy["copy"])
            copy["change"] = changes.get(copy["name"])
        return copies

    @cached_property
    def lines(self) -> dict[str, list[dict[str, Any]]]:
        """The copies of each cell that has any."""
        lines: dict[str, list[dict[str, Any]]] = {cell: [] for cell in self.facts.cells}
        for copy in self.copies:
            lines[copy["cell"]].append(copy)
        return {cell: line for cell, line in lines.items() if line}

    @cached_property
    def flows(self) -> pd.DataFrame:
        """Largest first."""
        return self.tables["flows"].sort_values("trips", ascending=False, kind="stable")

    @cached_property
    def cell_flows(self) -> pd.DataFrame:
        """The trips from each cell to each other one, largest first."""
        crossing = self.flows[self.flows["from_cell"] != self.flows["to_cell"]]
        totals = crossing.groupby(["from_cell", "to_cell"])["trips"].sum().reset_index()
        totals = totals[totals["from_cell"].isin(self.lines) & totals["to_cell"].isin(self.lines)]
        return totals.sort_values("trips", ascending=False, kind="stable")


def periods_of(facts: RunFacts) -> Iterator[Period]:
    rows = {name: facts.tables[name].groupby("period").indices for name in _DRAWN}
    for period in facts.periods:
        tables = {name: facts.tables[name].iloc[rows[name].get(period, [])] for name in _DRAWN}
        yield Period(facts, period, tables)
