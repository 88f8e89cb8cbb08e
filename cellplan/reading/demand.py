"""Demand: long, wide or as dated order lines, down to one sum for each part and period."""

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.base.periods import dates_of, in_time_order, month_number, place_in_year
from cellplan.cellcore.base.text import listed, plain_words
from cellplan.cellcore.plant.remarks import Remarks, Tally
from cellplan.reading.bucketing import Bucketing
from cellplan.reading.table import Table, categorical
from cellplan.reading.units import conversion_factors
from cellplan.reading.values.names import names
from cellplan.reading.values.numbers import numbers

_NUMBERED_IN_A_YEAR = {"month": "{}-{:02}", "monat": "{}-{:02}", "week": "{}-W{:02}", "kw": "{}-W{:02}"}
_NUMBERED_IN_A_YEAR |= {"quarter": "{}-Q{}"}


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


def periods_of_rows(table: Table, bucketing: Bucketing) -> pd.Series:
    by_date = "date" in table and (
        "period" not in table or table.headers["period"].whole in _NUMBERED_IN_A_YEAR
    )
    when = "date" if by_date else "period" if "period" in table else "year"
    table.require(when)
    periods = bucketing.periods_in(table, when)
    if when == "period" and "year" in table:
        return _with_years(table, periods, table.headers["period"].whole)
    return periods


def _in_pieces(table: Table, quantities: Floats) -> Floats:
    """`quantities` are by row, or [period, row]."""
    if (factors := conversion_factors(table)) is None:
        return quantities
    if added := float(np.nansum(quantities * (factors - 1))):
        table.tallies.append(Tally(table.kind, "from other units to pieces", None, added))
    return quantities * factors


def periods_in_column_order(table: Table) -> list[str] | None:
    """The periods of a wide table whose year starts late, such as July to June; None for any other."""
    labels = list(dict.fromkeys(table.across.values()))
    if not labels or not all(map(place_in_year, labels)):
        return None
    ordered = in_time_order(labels)
    start = ordered.index(labels[0])
    return labels if start and labels == ordered[start:] + ordered[:start] else None


def summed(name: str, lines: pd.DataFrame, empty_periods: Iterable[str], remarks: Remarks) -> pd.DataFrame:
    """A row for each part, period and scenario, numbered as its first line. Returns net against orders."""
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
    labels = bucketing.labels(table, "period", pd.Series(list(across.values()), dtype="str"))
    quantities = _in_pieces(table, np.array([columns[column] for column in across])).T
    # An empty column is still a period, and an empty row still a part.
    listed_cells = ~np.isnan(quantities)
    listed_cells[:1] |= ~listed_cells.any(axis=0)
    rows, places = np.nonzero(listed_cells)
    parts = names(table, "part").iloc[rows]
    periods = categorical(places, labels, parts.index)
    if "year" in table:
        periods = _with_years(table, periods, "", rows)
    lines = {"part": parts, "period": periods, "quantity": np.nan_to_num(quantities[rows, places])}
    if "scenario" in table:
        lines["scenario"] = names(table, "scenario").iloc[rows]
    return pd.DataFrame(lines)


def without_subtotals(table: Table, quantities: dict[str, Floats]) -> dict[str, str]:
    """The period columns, without any quarter or year that sums the months beside it."""
    spans = {label: span for label in table.across.values() if (span := dates_of(label))}
    counts = {label: place[1] for label in table.across.values() if (place := place_in_year(label))}

    def is_sum(label: str) -> bool:
        if label not in spans:
            return counts.get(label) == 4 and 12 in counts.values()
        first, last = spans[label]
        return sum(first <= start and end <= last for start, end in set(spans.values())) > 2

    kept: dict[str, str] = {}
    for column, label in table.across.items():
        if not is_sum(label) and not _sums_those_before(label, quantities[column], kept, quantities):
            kept[column] = label
    if sums := [label for column, label in table.across.items() if column not in kept]:
        table.notice(f"did not read {listed(sums)}, as sums of other columns.")
    return kept


def _sums_those_before(
    label: str, values: Floats, before: dict[str, str], quantities: dict[str, Floats]
) -> bool:
    """Whether the column is a total: its label has another form, and it holds the sums of those before."""
    if len(before) < 2 or _form(label) == _form([*before.values()][-1]) or not np.nansum(values):
        return False
    sums = np.nancumsum([quantities[column] for column in reversed(before)], axis=0)[1:]
    return bool(np.isclose(sums, np.nan_to_num(values)).all(axis=1).any())


def _form(label: str) -> list[object]:
    """The pattern of a label. P9 and P10 have the same one, as do Jan 27 and Feb 27."""
    words = plain_words(label).split()
    return [len(word) == 4 if word.isdigit() else "month" if month_number(word) else word for word in words]


def _with_years(table: Table, periods: pd.Series, header: str, rows: np.ndarray | None = None) -> pd.Series:
    """Join each period with its year, so that month 1 of 2027 differs from month 1 of 2028."""
    table.require("year")
    years = names(table, "year") if rows is None else names(table, "year").iloc[rows]
    pairs = pd.DataFrame({"year": years.array, "period": periods.array})
    codes = pairs.groupby(["year", "period"], sort=False, dropna=False).ngroup().to_numpy()

    def label(year: str, period: str) -> str | None:
        if pd.isna(year) or pd.isna(period):
            return None
        if dates_of(period) or year in plain_words(period).split():
            return period
        if header in _NUMBERED_IN_A_YEAR and period.isdecimal():
            return _NUMBERED_IN_A_YEAR[header].format(year, int(period[:9]))
        return f"{year} {'P' * period.isdecimal()}{period}"

    return categorical(codes, [label(*pair) for pair in pairs.drop_duplicates().to_numpy()], periods.index)


def _within_others(periods: list[str]) -> tuple[str, str] | None:
    spans = sorted((span[0], -span[1].toordinal(), label) for label in periods if (span := dates_of(label)))
    for (_, outer_end, outer), (_, end, label) in pairwise(spans):
        if end >= outer_end:
            return label, outer
    return None
