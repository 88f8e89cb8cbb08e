"""One date, in the ways in which people write it."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import date, timedelta

from cellplan.cellcore.base.periods import full_year, month_number
from cellplan.cellcore.base.text import plain_words

ORDERS = ("day-first", "month-first", "year-first")
CLOCK = (
    r"(?:^|[T ,]+)(?P<clock>\d{1,2}:\d\d(?::\d\d)?)(?:[.,]\d+)? ?"
    r"(?P<noon>[AaPp][Mm])? ?(?P<zone>Z|UTC|[-+]\d\d(?::?\d\d)?)?$"
)

# A spreadsheet counts days from here. Only the numbers of 1990 to 2099 are taken for dates.
SERIAL_ZERO = date(1899, 12, 30)
SERIALS = range(32_874, 73_051)

_FILLERS = re.compile(
    r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)? "
    r"|^w [ce] |(?<=\d) (?:st|nd|rd|th)\b|\bof "
)


def readings(text: str) -> dict[str, date]:
    """The date under each of the `ORDERS` in which the text is one. The text has no time of day."""
    words = _FILLERS.sub("", plain_words(text)).split()
    if len(words) == 1 and re.fullmatch(r"(19|20)\d{6}", text):
        words = [text[:4], text[4:6], text[6:]]
    if re.fullmatch(r"[0-9]{5}", text) and int(text) in SERIALS:
        return dict.fromkeys(ORDERS, SERIAL_ZERO + timedelta(days=int(text)))
    if len(words) != 3:
        return {}
    first, second, third = words
    orders = {
        "day-first": (third, second, first),
        "month-first": (third, first, second),
        "year-first": (first, second, third),
    }
    if len(first) == 4 and first.isdigit():
        orders = dict.fromkeys(ORDERS, orders["year-first"])
    elif not (first.isdigit() and second.isdigit()):
        orders = dict.fromkeys(ORDERS, orders["day-first" if first.isdigit() else "month-first"])
    return {order: day for order, parts in orders.items() if (day := _date(*parts))}


def looks_like_date(text: str) -> bool:
    return bool(readings(re.sub(CLOCK, "", text)))


def possible_orders(texts: Collection[str]) -> list[str]:
    """The orders that the dates leave open: one, unless they are in doubt."""
    known = [days for days in map(readings, texts) if days]
    fits = {order: sum(order in days for days in known) for order in ORDERS}
    dates = {
        order: [days.get(order) for days in known] for order in ORDERS if fits[order] == max(fits.values())
    }

    def span(order: str) -> timedelta:
        days = [day for day in dates[order] if day]
        return max(days) - min(days) if days else timedelta()

    # 15/01/27 is also a day of 2015, but read so, a few weeks' dates scatter over years.
    if len(dates) > 1 and "year-first" in dates and span("year-first") >= min(map(span, list(dates)[:-1])):
        del dates["year-first"]
    return [
        order for order in dates if order == next(other for other in dates if dates[other] == dates[order])
    ]


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) in (2, 4) and len(day) <= 2:
        with suppress(ValueError):
            return date(
                full_year(year), int(month) if len(month) <= 2 else month_number(month) or 0, int(day)
            )
    return None
