"""Columns of dates and times of day."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cellplan.cellcore.base.arrays import Floats
from cellplan.reading.formats.sheet import STORED_NUMBER
from cellplan.reading.table import Table
from cellplan.reading.values.days import CLOCK, looks_like_date, possible_orders, readings

DAY_SECONDS = 86_400
_SOUND_CLOCK = r"[T ](?:[01]?\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:\.\d+)?)?(?: [AP]M)?(?:Z|[-+]\d\d:?\d\d)?$"


@dataclass(frozen=True, eq=False)
class Moments:
    """The parts of each timestamp in a column. A part that a text lacks is NaN."""

    day: Floats  # as `date.toordinal` counts
    second: Floats  # of the day
    zone: Floats  # seconds ahead of UTC; 0 where none is named
    wrong: np.ndarray  # neither a date nor a time of day

    @property
    def dates(self) -> list[date | None]:
        return [None if np.isnan(day) else date.fromordinal(int(day)) for day in self.day]


def moments(table: Table, column: str, texts: pd.Series, beside: Sequence[str] = ()) -> Moments:
    """`texts` are the column's. Dates in the columns `beside` it help to tell the day from the month."""
    written, second, zone = _split(texts)
    codes, distinct = pd.factorize(written)
    others = [text for name in beside for text in _split(table.distinct(name))[0].unique()]
    orders = (
        [table.settings.date_order] if table.settings.date_order else possible_orders({*distinct, *others})
    )
    known = [readings(text) for text in distinct]
    days = [day.toordinal() if (day := days.get(orders[0])) else np.nan for days in known]
    wrong = (np.isnan(days)[codes] & (written != "").to_numpy()) | (second < 0)
    if len(orders) > 1:
        doubts = [days for days in known if len({days.get(order) for order in orders}) > 1]
        if doubts:
            choices = " or ".join(
                f"{day.day} {day:%B %Y}" for order in orders if (day := doubts[0].get(order))
            )
            advice = "Say which: input.date_order = " + " or ".join(f'"{order}"' for order in orders)
            example = texts[codes == known.index(doubts[0])].iloc[0]
            message = f"'{example}' could be {choices}, and no other date settles it. {advice}."
            table.fault_labels(column, [example], message)
            days = [np.nan] * len(days)
    return Moments(np.array(days, float)[codes], second, zone, wrong)


def without_times_of_day(texts: pa.ChunkedArray) -> pa.ChunkedArray:
    """Cut timestamps to their dates, so that a few hundred distinct texts are parsed, not millions."""
    if not any(text and ":" in text and looks_like_date(text) for text in texts[:20].to_pylist()):
        return texts
    return pc.replace_substring_regex(texts, _SOUND_CLOCK, "")


def _split(texts: pd.Series) -> tuple[pd.Series, Floats, Floats]:
    """The date's text; the second of the day, or -1 if it is wrong; and the time zone."""
    texts = texts.str.removeprefix(STORED_NUMBER)
    found = pc.extract_regex(pa.array(texts), CLOCK)
    clock, noon, zone = (
        pd.Series(pc.struct_field(found, name), dtype="str") for name in ("clock", "noon", "zone")
    )
    second = _each(clock + noon.str.lower(), _seconds)
    written = texts.str.replace(CLOCK, "", regex=True)
    serial = written.str.fullmatch(r"\d{5}[.,]\d+").to_numpy(bool)
    if serial.any():
        second[serial] = np.round(("0." + written[serial].str[6:]).astype(float) * DAY_SECONDS)
        written = written.mask(serial, written.str[:5])
    return written, second, np.nan_to_num(_each(zone, _zone_seconds))


def _each(texts: pd.Series, convert: Callable[[str], float]) -> Floats:
    codes, distinct = pd.factorize(texts)
    return np.array([*map(convert, distinct), np.nan])[codes]


def _seconds(clock: str) -> float:
    hour, minute, second, *_ = [*map(int, re.findall(r"\d+", clock)), 0]
    if clock.endswith("m"):
        hour = hour % 12 + 12 * clock.endswith("pm") if hour <= 12 else 99
    seconds = hour * 3600 + minute * 60 + second
    return seconds if minute < 60 and second <= 60 and seconds <= DAY_SECONDS else -1


def _zone_seconds(zone: str) -> float:
    if not zone.startswith(("+", "-")):
        return 0
    return int(f"{zone[0]}1") * (int(zone[1:3]) * 3600 + int(zone[3:].lstrip(":") or 0) * 60)
