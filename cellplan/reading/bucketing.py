"""From dates to the periods that hold them."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import pairwise
from typing import get_args

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.base.periods import Bucket, Days, dates_of, label_of, month_number
from cellplan.cellcore.base.text import counted, listed, plain_words
from cellplan.reading import limits
from cellplan.reading.table import Table, renamed
from cellplan.reading.values.days import looks_like_date
from cellplan.reading.values.moments import moments
from cellplan.reading.values.names import names

# Past this many distinct labels, a column of periods can only hold dates.
_MOST_LABELS = 10 * limits.PERIODS
# A longer gap between orders comes from a mistyped year, or from a stand-in such as 2049-12-31.
_LONGEST_GAP = timedelta(days=5 * 366)
_LENGTH: dict[Bucket, timedelta] = {
    "week": timedelta(days=7),
    "month": timedelta(days=30.44),
    "quarter": timedelta(days=91.31),
    "year": timedelta(days=365.25),
}


@dataclass
class Bucketing:
    """Puts dates into periods: those that the plant has so far, or else new weeks, months and so on."""

    known: list[str] = field(default_factory=list)
    spanned: list[str] = field(default_factory=list)  # from the first date read to the last, with no gap

    def periods_in(self, table: Table, column: str) -> pd.Series:
        """The column as labels of periods. Labels stay as they are, and dates are bucketed."""
        values = names(table, column)
        return renamed(values, self.labels(table, column, pd.Series(values.cat.categories, dtype="str")))

    def labels(self, table: Table, column: str, texts: pd.Series) -> pd.Series:
        is_date = np.ones(len(texts), bool)
        if len(texts) > _MOST_LABELS and column != "date" and not any(map(looks_like_date, texts[:20])):
            limits.within_limit(len(texts), limits.PERIODS, "periods", table.source)
        if len(texts) <= _MOST_LABELS:
            _check_years(table, column, texts)
            is_date = np.array([_is_date(text, column == "date") for text in texts], bool)
            if column != "date" and texts[is_date].str.isdigit().any() and not is_date.all():
                is_date &= ~texts.str.isdigit().to_numpy(bool)
        if not is_date.any():
            return texts
        read = moments(table, column, texts.where(is_date, ""))
        wrong = is_date & (read.wrong | ~texts.str.contains(r"^[^:]{5}").to_numpy(bool))
        if column in table:
            order = f", {table.settings.date_order} (input.date_order)" if table.settings.date_order else ""
            advice = f"which is not a date like the others{order}. Write it as 2027-01-31."
            table.fault_values(
                column, table.distinct(column).isin(texts[wrong]), lambda t: f"found '{t}', {advice}"
            )
        elif wrong.any():
            table.fault(None, texts[wrong].iloc[0], "this header is not a date like the others.")
        if table.kind in ("routings", "calendar"):  # several days of one period must stay several
            days = [day.isoformat() if day else None for day in read.dates]
            return texts.mask(is_date, pd.Series(days, dtype="str"))

        def row_of(place: int) -> int | None:
            return int((table.cells[column] == texts[place]).idxmax()) if column in table else None

        return texts.mask(is_date, self.bucketed(table, column, read.day, row_of, column != "date"))

    def bucketed(
        self, table: Table, column: str, days: Floats, row_of: Callable[[int], int | None], are_labels: bool
    ) -> pd.Series:
        """The label for each day's number. Dates that `are_labels` each stand for a whole period.

        `row_of` gives the table's row for a place in `days`.
        """
        codes, distinct = pd.factorize(days)
        dates = [date.fromordinal(int(day)) for day in distinct]
        if not dates:
            return pd.Series([None] * len(days), dtype="str")
        spans = {label: span for label in self.known if (span := dates_of(label))}
        bucket = (
            table.settings.bucket or _bucket_of(spans.values()) or (are_labels and _spacing(dates)) or "month"
        )
        if table.settings.bucket:
            spans = {label: span for label, span in spans.items() if _bucket_of([span]) == bucket}

        def label(day: date) -> str:
            holding = (label for label, (first, last) in spans.items() if first <= day <= last)
            return next(holding, None) or label_of(day, bucket)

        first, last = min(dates), max(dates)
        too_many = (last - first) / _LENGTH[bucket] > limits.PERIODS
        too_many |= not 1900 <= first.year <= last.year < 2200
        gap = max((later - earlier for earlier, later in pairwise(sorted(dates))), default=timedelta())
        if too_many or (gap > _LONGEST_GAP and bucket != "year"):
            middle = sorted(dates)[len(dates) // 2]
            stray = max(first, last, key=lambda day: abs(day - middle))
            cause = (
                f"past the limit of {limits.PERIODS:,} periods"
                if too_many
                else f"with a gap of {gap.days // 365} years"
            )
            problem = f"the dates run from {first} to {last}, {cause}."
            advice = f"Check {stray}, or choose a longer input.bucket."
            row = row_of(int(np.argmax(days == stray.toordinal())))
            table.fault(row, column if column in table else None, f"{problem} {advice}")
            return pd.Series([None] * len(days), dtype="str")
        step = timedelta(days=1 if spans else 7)
        every = [*(first + step * n for n in range((last - first) // step + 1)), last]
        spanned = list(dict.fromkeys(map(label, every)))
        self.spanned += spanned
        self._describe(table, bucket, spanned, set(map(label, dates)), bool(spans))
        return pd.Series(np.array([*map(label, dates), None], object)[codes], dtype="str")

    def _describe(
        self, table: Table, bucket: Bucket, spanned: list[str], used: set[str], dated: bool
    ) -> None:
        reach = f"{spanned[0]} to {spanned[-1]}" if len(spanned) > 1 else spanned[0]
        empty = [label for label in spanned if label not in used]
        gaps = f" No date falls in {listed(empty)}." if empty else ""
        table.notice(f"the dates fall into {counted(len(spanned), bucket)}, {reach} (input.bucket).{gaps}")
        if self.known and not dated:
            table.notice(f"the plant's periods {listed(self.known)} have no dates, so these come after them.")


def check_hours_fit(table: Table, periods: Collection[str]) -> None:
    """Refuse 'hours a week' where the periods are months, because hours are for one period."""
    if "hours" not in table or not (unit := table.headers["hours"].unit).calendar or not unit.minutes:
        return
    if table.kind == "calendar":  # whose rows may be days or weeks, which add up
        if unit.calendar == "day" and "date" in table:
            return
        periods = table.distinct("period").tolist() if "period" in table else periods
    bucket = _bucket_of([span for label in periods if (span := dates_of(label))])
    if unit.calendar not in _LENGTH:
        table.fault(None, "hours", f"these are hours a {unit.calendar}. Give the hours in a whole period.")
    elif not bucket:
        table.notice(
            f"read as the hours in each period, which is right if a period is a {unit.calendar}.", "hours"
        )
    elif bucket != unit.calendar:
        other = f', or set input.bucket = "{unit.calendar}" for dated demand'
        problem = f"these are hours a {unit.calendar}, but the periods are {bucket}s."
        table.fault(None, "hours", f"{problem} Give the hours in a {bucket}{other}.")


def _check_years(table: Table, column: str, texts: pd.Series) -> None:
    """Jan-27 and Feb-27 are months of 2027, but 04-Jan and 11-Jan are days that have lost their year."""
    numbered = {}
    for text in texts:
        words = plain_words(text).split()
        if (
            len(words) == 2
            and (number := min(words)).isdecimal()
            and len(number) < 3
            and month_number(max(words))
        ):
            numbered[text] = int(number), words[0] == number
    years = {number for number, _ in numbered.values()}
    day_like = any(number < (20 if leads else 10) for number, leads in numbered.values())
    # Routings may well change in years that lie apart.
    scattered = years and max(years) - min(years) >= len(years) and table.kind != "routings"
    if day_like or scattered:
        advice = "Write the year in full, as in 2027-01-31."
        table.fault_labels(column, numbered, f"'{next(iter(numbered))}' could be a month or a day. {advice}")


def _is_date(text: str, expected: bool) -> bool:
    span = dates_of(text)
    if span and span[0] < span[1] and not looks_like_date(text):
        return False
    return expected or looks_like_date(text)


def _bucket_of(spans: Collection[Days]) -> Bucket | None:
    """The bucket of the last of these periods. New dates extend the horizon in that bucket."""
    if not spans:
        return None
    first, last = max(spans)
    fitting: list[Bucket] = [b for b in get_args(Bucket) if dates_of(label_of(first, b)) == (first, last)]
    return fitting[0] if fitting else None


def _spacing(dates: list[date]) -> Bucket | None:
    """The bucket that the gaps between dates suggest, where each date is the label of a whole period."""
    gaps = [(later - earlier).days for earlier, later in pairwise(sorted(dates))]
    if not gaps:
        return None
    longer: tuple[Bucket, ...] = ("year", "quarter")
    for bucket in longer:
        if min(gaps) > 88 and all(day in (dates_of(label_of(day, bucket)) or ()) for day in dates):
            return bucket if min(gaps) > 360 or bucket == "quarter" else None
    return "week" if min(gaps) < 28 and not any(gap % 7 for gap in gaps) else None
