"""Scrap, yield and efficiency, which people write as fractions or as per cent, with or without the sign."""

import re

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats
from cellplan.reading.table import Table
from cellplan.reading.values.numbers import parse_numbers

HIGHEST_EFFICIENCY = 5  # as a fraction; a larger figure is per cent
DOUBTFUL_SCRAP = 0.25  # as a fraction with no sign, this much may have been meant as per cent
_IN_PER_CENT = re.compile(r"percent|pct|^aufak$|^ausch$")  # the last two are SAP's fields


def efficiencies(table: Table) -> Floats:
    values, signed = _figures(table, "efficiency")
    return table.spread("efficiency", np.where(signed | (values > HIGHEST_EFFICIENCY), values / 100, values))


def scrap_shares(table: Table) -> Floats:
    """The share lost, from the column `scrap` or `yield`."""
    scrap = _scrap(table) if "scrap" in table else np.full(len(table.cells), np.nan)
    if "yield" not in table:
        return scrap
    values, signed = _figures(table, "yield")
    good = np.where(signed | (values > 1), values / 100, values)
    wrong = (good <= 0) | (good > 1)
    table.fault_values("yield", wrong, lambda text: f"found {text}; a yield is above 0 and at most 100%.")
    lost = table.spread("yield", np.round(1 - np.where(wrong, np.nan, good), 12))
    table.fault_rows(
        "yield",
        (scrap > 0) & (lost > 0) & ~np.isclose(scrap, lost, atol=1e-4),
        lambda text: f"a yield of {text} does not agree with the row's scrap. Keep one of them.",
    )
    return np.asarray(np.fmax(scrap, lost))


def _scrap(table: Table) -> Floats:
    values, signed = _figures(table, "scrap")
    bare = ~signed & (values > 0)
    if not bare.any() or ("scrap" in table.shown_as_percent and values[bare].max() <= 1):
        return table.spread("scrap", np.where(signed, values / 100, values))
    most = values[bare].max()
    says_per_cent = bool(_IN_PER_CENT.search(table.headers["scrap"].whole))
    per_cent = most >= 1 or says_per_cent
    reading = f"read {most:g} as {most if per_cent else 100 * most:g}% scrap."
    if most < 1 and (per_cent or most >= DOUBTFUL_SCRAP):
        table.warn(f"{reading} If that is wrong, write the values with their % sign.", "scrap")
    elif per_cent and not says_per_cent:
        table.notice(reading, "scrap")
    return table.spread("scrap", np.where(signed | per_cent, values / 100, values))


def _figures(table: Table, column: str) -> tuple[Floats, Bools]:
    """For each distinct text: its number, and whether it has a per cent sign."""
    texts = table.distinct(column)
    return parse_numbers(table, column, texts), texts.str.endswith("%").to_numpy(bool)
