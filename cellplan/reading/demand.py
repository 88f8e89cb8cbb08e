"""Demand: long, wide or as dated order lines, down to one sum for each part and period."""

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.base.periods import dates_of
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plant.remarks import Remarks, Tally
from cellplan.reading.bucketing import Bucketing
from cellplan.reading.periods import periods_of_cells, periods_of_rows, without_subtotals
from cellplan.reading.table import Table
from cellplan.reading.units import conversion_factors
from cellplan.reading.values.names import names
from cellplan.reading.values.numbers import numbers


def demand_lines(table: Table, bucketing: Bucketing) -> pd.DataFrame:
    if table.across:
        return _from_wide(table, bucketing)
    lines = {column: names(table, column) for column in ("part", "scenario") if column in table}
    if any(column in table for column in ("date", "period", "year")):
        lines["period"] = periods_of_rows(table, bucketing)
    if "quantity" in table:
        table.require("quantity")
        lines["quantity"] = pd.Series(_in_pieces(table, numbers(table, "quantity")), table.cells.index)
    return pd.DataFrame(lines)


def _in_pieces(table: Table, quantities: Floats) -> Floats:
    """`quantities` are by row, or [period, row]."""
    if (factors := conversion_factors(table)) is None:
        return quantities
    if added := float(np.nansum(quantities * (factors - 1))):
        table.tallies.append(Tally(table.kind, "from other units to pieces", None, added))
    return quantities * factors


def summed(name: str, lines: pd.DataFrame, empty_periods: Iterable[str], remarks: Remarks) -> pd.DataFrame:
    """A row for each part, period and scenario, numbered as its first line. Returned pieces are netted."""
    columns = [column for column in ("part", "period", "scenario") if column in lines]
    key = np.zeros(1, np.int64)
    for column in columns:
        key = key * (len(lines[column].cat.categories) + 1) + lines[column].cat.codes.to_numpy(np.int64) + 1
    group, _ = pd.factorize(key)
    del key
    totals = np.bincount(group, weights=lines["quantity"].to_numpy()).astype(float)
    totals[np.abs(totals) < 1e-9] = 0
    first = np.diff(np.maximum.accumulate(group), prepend=-1) > 0
    sums = lines.loc[first, columns].assign(quantity=np.maximum(totals, 0))
    if (negative := totals < 0).any():
        shown = sums.loc[negative, ["part", "period"]].assign(quantity=totals[negative])
        cases = [f"{part} in {period} ({total:g})" for part, period, total in shown.to_numpy()]
        remarks.notices.append(f"Returns exceed orders, so there is no demand, for {listed(cases)}.")
        remarks.tallies.append(Tally(name, "returns beyond the orders", None, -totals[negative].sum()))
    periods = list(sums["period"].cat.categories)
    if len(sums) and (empty := [label for label in dict.fromkeys(empty_periods) if label not in periods]):
        # A row of no demand keeps the period in the horizon.
        sums["period"] = sums["period"].cat.add_categories(empty)
        fillers = sums.iloc[[0] * len(empty)].assign(quantity=0.0)
        fillers["period"] = pd.Categorical(empty, [*periods, *empty])
        sums = pd.concat([sums, fillers])
    if inner := _within_others(periods):
        remarks.notices.append(
            f"The period {inner[0]} lies within the period {inner[1]}; each is planned on its own."
        )
    return sums


def _from_wide(table: Table, bucketing: Bucketing) -> pd.DataFrame:
    columns = {column: numbers(table, column) for column in table.across}
    across = without_subtotals(table, columns)
    for label, count in Counter(across.values()).items():
        if count > 1:
            table.fault(
                None, label, f"{count} columns have this header. Give each its year, or its own name."
            )
    again = table.holding("part", table.headers["part"].text)
    table.fault_rows("part", again, "another table begins here. Put its periods beside the others.")
    repeats = table.cells.duplicated([column for column in ("part", "scenario") if column in table])
    if "year" not in table and len(repeated := table.cells["part"][repeats].dropna()):
        table.notice(f"the several rows of {listed(repeated.unique())} were added up.")
    quantities = _in_pieces(table, np.array([columns[column] for column in across])).T
    # An empty column is still a period, and an empty row still a part.
    listed_cells = ~np.isnan(quantities)
    listed_cells[:1] |= ~listed_cells.any(axis=0)
    rows, places = np.nonzero(listed_cells)
    parts, periods = names(table, "part").iloc[rows], periods_of_cells(table, bucketing, across, rows, places)
    lines = {"part": parts, "period": periods, "quantity": np.nan_to_num(quantities[rows, places])}
    if "scenario" in table:
        lines["scenario"] = names(table, "scenario").iloc[rows]
    return pd.DataFrame(lines)


def _within_others(periods: list[str]) -> tuple[str, str] | None:
    spans = sorted((span[0], -span[1].toordinal(), label) for label in periods if (span := dates_of(label)))
    for (_, outer_end, outer), (_, end, label) in pairwise(spans):
        if end >= outer_end:
            return label, outer
    return None
