"""What a header says: its name, whatever the case and spacing, and its unit."""

import re
from dataclasses import dataclass
from functools import lru_cache

from cellplan.cellcore.base.text import plain_words

MINUTES_IN = {
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1 / 60_000),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden"), 1 / 60),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes", "minuten"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "hur", "stunde", "stunden"), 60.0),
}
CALENDAR_WORDS = {
    **dict.fromkeys(("d", "day", "days", "daily"), "day"),
    **dict.fromkeys(("shift", "shifts"), "shift"),
    **dict.fromkeys(("wk", "week", "weeks", "weekly"), "week"),
    **dict.fromkeys(("month", "months", "monthly"), "month"),
    "quarter": "quarter",
    **dict.fromkeys(("yr", "year", "years", "yearly", "annual"), "year"),
}
PIECE_WORDS = {
    *("pc", "pcs", "pce", "piece", "pieces", "unit", "units"),
    *("part", "parts", "ea", "each", "stk", "st"),
}
_MONEY_WORDS = {"usd", "eur", "gbp", "chf", "jpy", "cny", "inr", "zar", "cad", "aud", "sek", "pln"}
_THOUSANDS_WORDS = {"000", "k", "thousand", "thousands", "keur", "teur", "kusd", "tsd"}
_MANY = {"hundred": 100.0, "c": 100.0, "thousand": 1000.0, "k": 1000.0, "m": 1000.0}
_UNIT_WORDS = {
    *MINUTES_IN,
    *CALENDAR_WORDS,
    *PIECE_WORDS,
    *_MONEY_WORDS,
    *_MANY,
    *_THOUSANDS_WORDS,
    *("per", "a", "in", "percent", "pct", "period", "copy", "trip", "hh", "mm", "ss", "cm", "ft"),
    *("y", "n", "yes", "no"),
}
_BRACKETS = re.compile(r"[(\[{][^)\]}]*[)\]}]?")
# How ERPNext and Odoo mark the columns of a document's lines.
_OF_THE_LINES = re.compile(
    r"(?i)^(?:bom lines|components|order lines|operations|bom_line_ids|order_line|operation_ids)/(?=\w)|"
    r"(?<=\S) \((?:items|operations)\)$"
)


@dataclass(frozen=True)
class Unit:
    minutes: float | None = None  # in one of the time unit named
    per: float | None = None  # pieces
    is_rate: bool = False  # pieces an hour, and not hours a piece
    clock: str | None = None  # "h:mm" or "m:ss"
    calendar: str | None = None  # a day or a week has no fixed number of working hours
    scale: float = 1.0  # per cent, or thousands
    unknown: str = ""  # words that mean nothing here


@dataclass(frozen=True)
class Header:
    text: str
    whole: str  # this and the next two: lower case, with no spaces or accents
    unbracketed: str
    unitless: str
    unit: Unit


@lru_cache(maxsize=4096)
def header_of(text: str) -> Header:
    outside = _words(_BRACKETS.sub(" ", text))
    name = list(outside)
    while name and (name[-1] in _UNIT_WORDS or (name[-1].isdigit() and {"per", "in"} & set(name))):
        name.pop()
    inside = _words(" ".join(_BRACKETS.findall(text)))
    unit = _unit([*outside[len(name) :], *inside])
    return Header(" ".join(text.split()), "".join(_words(text)), "".join(outside), "".join(name), unit)


def header_words(text: str) -> str:
    return " ".join(_words(text))


def line_header(text: str) -> str | None:
    """'Qty' for 'Qty (Items)' or 'BoM Lines/Qty'; None for a header that is not marked as a line's."""
    bare, marks = _OF_THE_LINES.subn("", text)
    return bare if marks else None


def is_unit(text: str) -> bool:
    """Whether the text could stand in a row of units below the header."""
    words = _words(text)
    return all(word in _UNIT_WORDS or word in ("text", "id", "date", "yyyy", "dd") for word in words) or (
        text.startswith(("(", "[")) and not text[1:2].isdigit()
    )


def _words(text: str) -> list[str]:
    spelt = text.replace("%", " percent ").replace("#", " no ").replace("/", " per ")
    return plain_words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", spelt)).split()


def _unit(words: list[str]) -> Unit:
    text = " ".join(words)
    if re.search(r"\b(h|hh) mm ss\b", text):
        return Unit(per=_pieces(words))
    if clock := re.search(r"\b(?:(hh?) mm|mm? ss)\b", text):
        return Unit(per=_pieces(words), clock="h:mm" if clock[1] else "m:ss")
    time = next((word for word in words if word in MINUTES_IN), None)
    before_time = words[: words.index(time)] if time else []
    thousands = bool(_THOUSANDS_WORDS & set(words)) or "in 1000" in text or words == ["x", "1000"]
    multiple = 1000.0 if thousands and "per" not in words else 1.0
    return Unit(
        minutes=MINUTES_IN[time] if time else None,
        per=_pieces(words),
        is_rate=before_time[-1:] == ["per"],
        calendar=next((CALENDAR_WORDS[word] for word in words if word in CALENDAR_WORDS), None),
        scale=0.01 if {"percent", "pct"} & set(words) else multiple,
        unknown=" ".join(word for word in words if word not in _UNIT_WORDS and not word.isdigit()),
    )


def _pieces(words: list[str]) -> float | None:
    """Older systems write hours per hundred as Hrs/C, and per thousand as Hrs/M."""
    text = " ".join(words)
    found = re.search(r"\bper (hundred|thousand|\d{1,9}(?: \d{3})*(?: k)?)\b", text)
    if not found and words[:1] and words[0] in MINUTES_IN:
        found = re.search(r"\bper ([ckm])\b", text)
    if not found:
        return None
    return _MANY.get(found[1]) or float(found[1].replace("k", "000").replace(" ", "")) or None
