"""Where the periods of the history and of the plan stand in time."""

import re
from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple, Self

import numpy as np

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.base.periods import Bucket, dates_of, label_of, place_in_year

_BUCKETS: dict[int, Bucket] = {52: "week", 12: "month", 4: "quarter", 1: "year"}
ASSUMED_PERIODS_A_YEAR = 12


class Timeline(NamedTuple):
    """Periods are counted in the history's unit. One that the history lacks leaves a gap."""

    past: Ints
    ahead: Ints
    periods_a_year: int

    @classmethod
    def of(cls, past: Sequence[str], planned: Sequence[str]) -> Self:
        if not (a_year := periods_a_year(past)):
            order = {label: place for place, label in enumerate(dict.fromkeys([*past, *planned]))}
            _, a_year = place_in_year(past[0]) or (0, ASSUMED_PERIODS_A_YEAR)
            return cls(np.arange(len(past)), np.array([order[label] for label in planned], int), a_year)
        when = np.array([_count(label, a_year) for label in past])
        if all(map(dates_of, planned)):
            return cls(when, np.array([_count(label, a_year) for label in planned], int), a_year)
        return cls(when, when[-1] + 1 + np.arange(len(planned)), a_year)


def periods_a_year(labels: Sequence[str]) -> int | None:
    """None unless all are dated, and are all weeks, months, quarters, halves or years."""
    days = [(span[1] - span[0]).days + 1 if (span := dates_of(label)) else 1 for label in labels]
    counts = {round(365 / each) if each < 10 else 12 // round(each / 30.4) for each in days}
    return counts.pop() if len(counts) == 1 and counts != {365} else None


def periods_after(past: Sequence[str], count: int) -> list[str]:
    """Labels for the periods that follow the history."""
    last, labels = past[-1], list[str]()
    if bucket := _BUCKETS.get(periods_a_year(past) or 0):
        while len(labels) < count and (span := dates_of(last)):
            labels.append(last := label_of(span[1] + timedelta(days=1), bucket))
    elif not dates_of(last) and (found := re.fullmatch(r"(.*?)(\d{1,9})", last)):
        stem, digits = found.groups()
        labels = [f"{stem}{int(digits) + step:0{len(digits)}}" for step in range(1, count + 1)]
    return labels or [f"{last} +{step}" for step in range(1, count + 1)]


def _count(label: str, a_year: int) -> int:
    span = dates_of(label)
    assert span
    first = span[0]
    return first.toordinal() // 7 if a_year == 52 else (12 * first.year + first.month - 1) * a_year // 12
