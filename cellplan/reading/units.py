"""Demand in boxes and in pieces."""

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.base.errors import MOST_FAULTS_OF_A_KIND
from cellplan.cellcore.base.text import listed, plain_words
from cellplan.reading.headers import PIECE_WORDS
from cellplan.reading.table import Table, shown
from cellplan.reading.values.numbers import numbers

PIECE = "piece"
_PIECES = {
    *PIECE_WORDS,
    *("no", "nos", "nr", "number", "u", "un", "stck", "stuck", "item", "items", "pz", "c62"),
}
_PACKS = {"box", "bx", "case", "cs", "carton", "ctn", "pack", "pk", "pallet", "pal", "dozen", "dz", "bag"}


def conversion_factors(table: Table) -> Floats | None:
    """For each row, the pieces in its unit. None if the table says nothing of units."""
    factors = _given_factors(table)
    counts_base_units = "quantity" in table and any(
        word in table.headers["quantity"].whole for word in ("base", "stock")
    )
    if counts_base_units or "unit" not in table or "part" not in table:
        return None if counts_base_units or factors is None else np.nan_to_num(factors, nan=1)
    unit_codes, units = pd.factorize(np.array([unit_of(text) for text in table.distinct("unit")], object))
    if factors is None and set(units) <= {PIECE}:
        return None
    part, _ = pd.factorize(table.distinct("part").str.casefold())
    lines = pd.DataFrame(
        {"part": table.spread("part", part, -1), "unit": table.spread("unit", unit_codes, -1)}
    )
    lines["factor"] = np.nan if factors is None else factors
    named = lines[(lines["unit"] >= 0) & (lines["part"] >= 0)]
    # A line with no factor takes that of its part's other lines in the same unit.
    known = named["factor"].fillna(named.groupby(["part", "unit"])["factor"].transform("first"))
    _check_one_base_unit(table, named.assign(factor=known), units)
    return lines["factor"].fillna(known).fillna(1).to_numpy(float)


def _given_factors(table: Table) -> Floats | None:
    if "conversion" not in table:
        return None
    factors = numbers(table, "conversion")
    table.fault_rows(
        "conversion", factors < 0, lambda text: f"found {text}; it must be the pieces in a unit."
    )
    if "conversion_per" in table:
        per = numbers(table, "conversion_per")
        factors = factors / np.where(per > 0, per, 1)
    return np.where(factors > 0, factors, np.nan)


def _check_one_base_unit(table: Table, lines: pd.DataFrame, units: np.ndarray) -> None:
    """A unit with no factor is taken for the part's own, and a part has only one."""
    own = lines[lines["factor"].fillna(1) == 1].drop_duplicates(["part", "unit"])
    name = units[own["unit"].to_numpy(int)]
    unsized = own["factor"].isna() & (name != PIECE)
    mixed = own["part"].duplicated(keep=False)
    texts = table.cells[["part", "unit"]].iloc[own.index].astype(object).map(shown).set_axis(own.index)
    faulty = own[unsized & mixed].drop_duplicates("part")
    for place, part in faulty["part"].head(MOST_FAULTS_OF_A_KIND).items():
        both, (item, unit) = listed(texts["unit"][own["part"] == part]), texts.loc[[place]].iloc[0]
        advice = f"Add a column 'conversion' with the pieces in a {unit}."
        row = int(table.cells.index[int(str(place))])
        table.fault(row, "unit", f"'{item}' is ordered in {both}, with no factor between them. {advice}")
    if len(packed := texts[unsized & ~mixed & np.isin(name, list(_PACKS))]):
        cases = listed(f"{item} ({unit})" for item, unit in packed.to_numpy())
        table.warn(f"a pack counts as one piece for {cases}. If it holds more, add a column 'conversion'.")


def unit_of(text: str) -> str:
    word = plain_words(text.replace("(s)", "")).replace(" ", "")
    if word in _PIECES:
        return PIECE
    return word[:-2] if word.endswith("xes") else word[:-1] if len(word) > 2 and word.endswith("s") else word
