"""What the labels of periods mean: the days that they cover, and their order in time."""

import calendar
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import Literal

from cellplan.cellcore.base.text import in_natural_order, plain_words

Bucket = Literal["week", "month", "quarter", "year"]
Days = tuple[date, date]

# English, German, French, Spanish, Italian and Dutch, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio januari",
    "february februar fevrier febrero febbraio februari",
    "march marz maerz mrz mars marzo maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio mei",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august aout agosto augustus",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember decembre diciembre dicembre",
)
_YEAR = r"(?P<year>(?:19|20|21)\d\d)"
_SHORT_YEAR = r"(?P<year>(?:19|20|21)?\d\d)"
_WEEK = r"(?:w|wk|week|cw|kw) (?P<week>\d\d?)"
_QUARTER = r"(?:q|qtr|quarter) (?P<quarter>[1-4])"
_PARTS_OF_A_YEAR = (
    _WEEK,
    _QUARTER,
    r"(?P<quarter>[1-4]) q",
    r"h (?P<half>[12])",
    r"(?:m|month) (?P<month>\d\d?)",
    r"(?P<month>[a-z]{3,})",
)
_DATED = tuple(
    re.compile(pattern)
    for pattern in (
        _YEAR,
        rf"{_YEAR} (?P<month>\d\d?)(?: (?P<day>\d\d?))?",
        rf"(?P<month>\d\d?) {_YEAR}",
        *(f"{part} {_SHORT_YEAR}" for part in _PARTS_OF_A_YEAR),
        *(f"{_SHORT_YEAR} {part}" for part in _PARTS_OF_A_YEAR),
    )
)


def in_time_order(names: Iterable[str]) -> list[str]:
    """By the calendar where labels give one, and else naturally. Labels with no date come first."""
    ordered = sorted(in_natural_order(names), key=_year_in)
    places = [place_in_year(name) for name in ordered]
    if all(places) and len({place[1] for place in places if place}) == 1:
        return _round_the_year({name: place for name, place in zip(ordered, places, strict=True) if place})
    if by_year := _months_before_short_years(ordered):
        return by_year
    undated = {_shape(name) for name in ordered if dates_of(name) is None}
    if any(_shape(name) in undated for name in ordered if dates_of(name)):
        return ordered  # 2027-05 beside 2027-31 is no month
    return sorted(ordered, key=lambda name: dates_of(name) or (date.min, date.min))


@lru_cache(maxsize=4096)
def dates_of(label: str) -> Days | None:
    """The first and last day of '2027-01', 'Jan 2027', '2027-W05', 'Q1 2027' or '2027'; None for 'P1'."""
    words = plain_words(label)
    for pattern in _DATED:
        if found := pattern.fullmatch(words):
            with suppress(ValueError):
                return _days(found.groupdict())
    return None


def label_of(day: date, bucket: Bucket) -> str:
    """The label of the period that holds the day. Weeks are ISO 8601's."""
    match bucket:
        case "week":
            year, week, _ = day.isocalendar()
            return f"{year}-W{week:02}"
        case "month":
            return f"{day.year}-{day.month:02}"
        case "quarter":
            return f"{day.year}-Q{(day.month + 2) // 3}"
        case "year":
            return str(day.year)


def place_in_year(label: str) -> tuple[int, int] | None:
    """For a month, week or quarter with no year: its number, and how many of them a year has."""
    words = plain_words(label)
    if month := month_number(words):
        return month, 12
    for pattern, count in ((_WEEK, 52), (_QUARTER, 4)):
        if (found := re.fullmatch(pattern, words)) and int(found[1]) <= count + 1:
            return int(found[1]), count
    return None


def month_number(word: str) -> int | None:
    """From a month's name in `plain_words`, or its first three letters or more."""
    months = [
        number
        for number, names in enumerate(_MONTH_NAMES, start=1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return months[0] if len(months) == 1 else None


def full_year(digits: str) -> int:
    """Two digits mean 1970 to 2069."""
    year = int(digits)
    return year if len(digits) > 2 else year + (2000 if year < 70 else 1900)


def _days(parts: dict[str, str | None]) -> Days:
    year = full_year(parts["year"] or "")
    if week := parts.get("week"):
        monday = date.fromisocalendar(year, int(week), 1)
        return monday, monday + timedelta(days=6)
    if month := parts.get("month"):
        last = int(month) if month.isdigit() else month_number(month) or 0
        if day := parts.get("day"):
            return date(year, last, int(day)), date(year, last, int(day))
        months = 1
    else:
        months = 3 if "quarter" in parts else 6 if "half" in parts else 12
        last = months * int(parts.get("quarter") or parts.get("half") or 1)
    return date(year, last - months + 1, 1), date(year, last, calendar.monthrange(year, last)[1])


def _year_in(label: str) -> int:
    """So that 'P12 2027' comes before 'P1 2028', and 'Q4 FY27' before 'Q1 FY28'."""
    words = plain_words(label)
    found = re.search(rf"\bfy {_SHORT_YEAR}\b", words) or re.search(rf"\d .*\b{_YEAR}$", words)
    return full_year(found["year"]) if found else 0


def _months_before_short_years(names: list[str]) -> list[str] | None:
    """12/26 before 01/27, if the second figures can be successive years."""
    found = {name: re.fullmatch(r"(0?[1-9]|1[0-2])[-/.]([1-6]\d)", name) for name in names}
    months = {name: (int(match[2]), int(match[1])) for name, match in found.items() if match}
    years = {year for year, _ in months.values()}
    if not names or len(months) < len(names) or max(years) - min(years) >= len(years) or min(years) <= 12:
        return None
    return sorted(names, key=months.__getitem__)


def _shape(label: str) -> str:
    return re.sub(r"\d+", "0", label)


def _round_the_year(places: dict[str, tuple[int, int]]) -> list[str]:
    """Nov, Dec, Jan: labels that bunch round the new year start after the gap between them."""
    names = sorted(places, key=places.__getitem__)
    (first, count), (last, _) = places[names[0]], places[names[-1]]
    steps = [places[later][0] - places[earlier][0] for earlier, later in pairwise(names)]
    unbroken = first == 1 and last >= count and sum(step > 1 for step in steps) == 1 and count > 4
    if not steps or not (unbroken or max(steps) > 0.75 * count):
        return names
    start = steps.index(max(steps)) + 1
    return names[start:] + names[:start]
