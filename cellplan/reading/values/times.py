"""Lengths of time: in the unit that the cell, a unit column, the header or the settings name."""

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Floats
from cellplan.reading.headers import MINUTES_IN
from cellplan.reading.table import Table
from cellplan.reading.values.numbers import are_plain, parse_numbers, piece_counts
from cellplan.reading.vocabulary import TIME_COLUMNS

_UNIT = "|".join(sorted(MINUTES_IN, key=len, reverse=True))
_CLOCK = r"\d{1,6}:[0-5]\d(?::[0-5]\d)?(?:[.,]\d+)?"
_SPELT = r"(?i)(?:(\d+) ?h[a-z]* ?)?(?:(\d+) ?m(?:in[a-z]*)? ?)?(?:(\d+) ?s(?:ec[a-z]*)?)?"
_UNIT_COLUMNS = {
    "run_minutes": ("run_unit", "time_unit"),
    "setup_minutes": ("setup_unit", "time_unit"),
    "labour_minutes": ("time_unit",),
}


def times(table: Table, column: str) -> Floats:
    """In the column's own unit, and for one piece."""
    texts, unit = table.distinct(column), table.headers[column].unit
    if not len(texts):
        return table.spread(column, [])
    amount, named_unit = _amounts(table, column, texts)
    amounts, minutes = table.spread(column, amount), table.spread(column, named_unit)
    for name in _UNIT_COLUMNS.get(column, ()):
        # A column of units for all times does not overrule a header that has its own.
        if name in table and not (name == "time_unit" and unit.minutes):
            minutes = np.where(np.isnan(minutes), _units(table, name), minutes)
    if (np.isnan(minutes) & (amounts != 0) & ~np.isnan(amounts)).any():
        minutes = np.where(np.isnan(minutes), _unit_of_column(table, column), minutes)
    if unit.is_rate and column == "run_minutes":
        table.fault_values(column, amount == 0, "a rate of 0 would never finish; leave it empty.")
        amounts = 1 / np.where(amounts == 0, np.nan, amounts)
    # By way of seconds, so that 90 s is exactly 1.5 minutes.
    seconds = np.where(amounts == 0, 0, amounts * (minutes * 60))
    own = TIME_COLUMNS[column]
    values = np.where(minutes == own, amounts, seconds / (own * 60))
    return values / _pieces(table, column) if column in ("run_minutes", "labour_minutes") else values


def lead_days(table: Table) -> Floats:
    unit = table.headers["lead_days"].unit
    days = unit.minutes / (24 * 60) if unit.minutes else 7 if unit.calendar == "week" else 1
    texts = table.distinct("lead_days").str.replace(r"(?i)(\d) ?d(?:ays?)?$", r"\1", regex=True)
    return table.spread("lead_days", parse_numbers(table, "lead_days", texts) * days)


def _amounts(table: Table, column: str, texts: pd.Series) -> tuple[Floats, Floats]:
    """For each text: its number, and the minutes in the unit that it names, if it names one."""
    if are_plain(texts):
        return parse_numbers(table, column, texts), np.full(len(texts), np.nan)
    exact = _clock_seconds(table, column, texts)
    suffix = texts.str.extract(rf"(?i)\d ?({_UNIT})\.?$")[0].str.lower().map(MINUTES_IN).to_numpy(float)
    bare = texts.str.replace(rf"(?i)(\d) ?(?:{_UNIT})\.?$", r"\1", regex=True)
    is_clock = texts.str.fullmatch(_CLOCK) | ~np.isnan(exact)
    amount = np.where(is_clock, exact, parse_numbers(table, column, bare.mask(is_clock)))
    return amount, np.where(is_clock, MINUTES_IN["s"], suffix)


def _clock_seconds(table: Table, column: str, texts: pd.Series) -> Floats:
    """For 1:30:00, 1:30 and 1h 30m; NaN for other texts."""
    unit = table.headers[column].unit
    lead = {"h:mm": 60.0, "m:ss": 1.0}.get(unit.clock or "") or (60.0 if unit.minutes == 60 else None)
    if not lead and table.settings.time_unit and table.settings.time_unit != "seconds":
        lead = MINUTES_IN[table.settings.time_unit]
    seconds = np.full(len(texts), np.nan)
    doubtful = np.zeros(len(texts), bool)
    for place in np.flatnonzero(texts.str.fullmatch(_CLOCK)):
        parts = [float(part) for part in texts[place].replace(",", ".").split(":")]
        if len(parts) == 3:
            seconds[place] = parts[0] * 3600 + parts[1] * 60 + parts[2]
        elif lead or not any(parts) or not texts[place][-3:].startswith(":"):  # only seconds have decimals
            seconds[place] = (parts[0] * 60 + parts[1]) * (lead if lead and texts[place][-3] == ":" else 1)
        else:
            doubtful[place] = True
    advice = 'Write h:mm:ss, or name the first figure\'s unit: input.time_unit = "hours" or "minutes".'
    table.fault_once(column, doubtful, lambda text: f"'{text}' could be h:mm or m:ss. {advice}")
    spelt = texts.str.fullmatch(_SPELT).to_numpy(bool)
    if spelt.any():
        pieces = texts[spelt].str.extract(f"{_SPELT}$").astype(float).fillna(0)
        seconds[spelt] = pieces.to_numpy() @ [3600, 60, 1]
    return seconds


def _units(table: Table, column: str) -> Floats:
    minutes = (
        table.distinct(column).str.lower().str.rstrip(".").map(MINUTES_IN | {"std": 60.0}).to_numpy(float)
    )
    advice = "Give the time in seconds, minutes or hours."
    table.fault_values(
        column, np.isnan(minutes), lambda text: f"'{text}' is no unit of working time. {advice}"
    )
    return table.spread(column, minutes)


def _unit_of_column(table: Table, column: str) -> float:
    unit = table.headers[column].unit
    if unit.calendar and not (unit.minutes and column == "hours"):
        table.fault(None, column, f"the unit '{unit.calendar}' has no fixed length. Give minutes or hours.")
        return np.nan
    if unit.minutes:
        return unit.minutes
    if column == "hours":
        return TIME_COLUMNS[column]
    if table.headers[column].unitless.endswith("rate"):
        advice = "Add its unit to the header, as in (pcs/h) or (min)."
        table.fault(None, column, f"a rate may be pieces an hour, or the time for a piece. {advice}")
        return np.nan
    if table.settings.time_unit and column in _UNIT_COLUMNS:
        return MINUTES_IN[table.settings.time_unit]
    advice = "set input.time_unit" if column in _UNIT_COLUMNS else "add (h) or (min) to the header"
    if unit.unknown or unit.clock or column not in _UNIT_COLUMNS:
        table.fault(None, column, f"the unit of these times is not clear; {advice}.")
        return np.nan
    table.notice(f"no unit is named, so the times were read as minutes. If they are not, {advice}.", column)
    return 1.0


def _pieces(table: Table, column: str) -> Floats | float:
    unit = table.headers[column].unit
    stated = unit.per or table.settings.run_per
    if "per" not in table:
        if not stated and (lots := {"lot", "batch", "order", "job"} & set(unit.unknown.split())):
            advice = 'Name the column of its pieces, as in [columns] per = "Lot Size", or set input.run_per.'
            table.fault(None, column, f"these times are for a {min(lots)}, and not a piece. {advice}")
        return stated or 1.0
    return piece_counts(table, "per", stated or 1.0)
