"""The period of each figure in a table: from its row in a long table, or from its header in a wide one."""

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.base.frames import group_numbers
from cellplan.cellcore.base.periods import dates_of, in_time_order, month_number, place_in_year
from cellplan.cellcore.base.text import listed, plain_words
from cellplan.reading.bucketing import Bucketing
from cellplan.reading.table import Table, categorical
from cellplan.reading.values.names import names

_NUMBERED_IN_A_YEAR = {
    **dict.fromkeys(("month", "monat"), "{}-{:02}"),
    **dict.fromkeys(("week", "kw"), "{}-W{:02}"),
    "quarter": "{}-Q{}",
}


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


def periods_of_cells(
    table: Table, bucketing: Bucketing, across: dict[str, str], rows: Ints, places: Ints
) -> pd.Series:
    """The periods of a wide table's cells, which are given by their row and their place in `across`."""
    labels = bucketing.labels(table, "period", pd.Series(list(across.values()), dtype="str"))
    periods = categorical(places, labels, table.cells.index[rows])
    return _with_years(table, periods, "", rows) if "year" in table else periods


def periods_in_column_order(table: Table) -> list[str] | None:
    """The periods of a wide table whose year starts late, such as July to June; None for any other."""
    labels = list(dict.fromkeys(table.across.values()))
    if not labels or not all(map(place_in_year, labels)):
        return None
    ordered = in_time_order(labels)
    start = ordered.index(labels[0])
    return labels if start and labels == ordered[start:] + ordered[:start] else None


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


def _with_years(table: Table, periods: pd.Series, header: str, rows: Ints | None = None) -> pd.Series:
    """Join each period with its year, so that month 1 of 2027 differs from month 1 of 2028."""
    table.require("year")
    years = names(table, "year") if rows is None else names(table, "year").iloc[rows]
    pairs = pd.DataFrame({"year": years.array, "period": periods.array})
    codes = group_numbers(pairs, ["year", "period"])

    def label(year: str, period: str) -> str | None:
        if pd.isna(year) or pd.isna(period):
            return None
        if dates_of(period) or year in plain_words(period).split():
            return period
        if header in _NUMBERED_IN_A_YEAR and period.isdecimal():
            return _NUMBERED_IN_A_YEAR[header].format(year, int(period[:9]))
        return f"{year} {'P' * period.isdecimal()}{period}"

    return categorical(codes, [label(*pair) for pair in pairs.drop_duplicates().to_numpy()], periods.index)
