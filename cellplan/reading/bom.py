"""Bills of materials: a row for each parent and component, or an indented list with levels."""

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Bools
from cellplan.cellcore.base.text import in_natural_order, listed
from cellplan.cellcore.plant.columns import INPUT_COLUMNS
from cellplan.reading import limits
from cellplan.reading.formats.sheet import STORED_NUMBER
from cellplan.reading.grouped import require_group
from cellplan.reading.selection import leave_out
from cellplan.reading.table import Table, categorical
from cellplan.reading.units import unit_of
from cellplan.reading.values import converted
from cellplan.reading.values.numbers import piece_counts


def bom_lines(table: Table) -> pd.DataFrame:
    limits.within_limit(len(table.cells), limits.BILL_LINES, "lines", table.source)
    table.require("component")
    if _is_indented(table):
        _parents_from_levels(table)
    leave_out(table, _top_rows(table), "a product's own row")
    require_group(table, "parent")
    if "alternative" in table:
        _keep_first_alternatives(table)
    table.require("quantity")
    lines = converted(table, INPUT_COLUMNS["bom"])
    if "per" in table:
        lines["quantity"] /= piece_counts(table, "per")
    if "conversion" in table:
        lines["quantity"] *= piece_counts(table, "conversion")
    elif "unit" in table:
        _warn_of_two_units(table)
    return lines


def _warn_of_two_units(table: Table) -> None:
    """Only a warning, as a bill may well take its raw material in grams and in kilograms."""
    units = table.cells["unit"].map(unit_of, na_action="ignore").groupby(table.cells["component"]).nunique()
    routed = [peer.distinct("part") for peer in table.peers if peer.kind == "routings" and "part" in peer]
    mixed = units.index[units > 1]
    if len(mixed := mixed[mixed.isin(pd.concat(routed))] if routed else mixed):
        table.warn(
            f"it counts {listed(mixed)} in several units, which were added up. Add a column 'conversion'."
        )


def _is_indented(table: Table) -> bool:
    """Beside levels, a column of parents may name the product at the top in every row."""
    if "level" not in table or "parent" not in table:
        return "level" in table
    spans_levels = (table.cells.groupby("parent")["level"].nunique() > 1).any()
    parent, component = (table.cells[column].astype("str") for column in ("parent", "component"))
    has_own_lines = parent.notna() & (parent != component) & component.isin(parent.dropna())
    return bool(spans_levels and not has_own_lines.any())


def _parents_from_levels(table: Table) -> None:
    """A subassembly stands under each of its parents with all its lines. Those count once."""
    table.require("level")
    texts = table.distinct("level").str.removeprefix(STORED_NUMBER)
    if texts.str.fullmatch(r"\d+(?:[.,]\d*[1-9]\d*)+").any():  # an outline, as in 1.2.1
        depths = (texts.str.count(r"[.,]") + (texts != "0")).astype(float)
    else:
        depths = texts.str.extract(r"(?i)^(?:level|l)?[\W_]*(\d{1,4})(?:\.0)?$")[0].astype(float)
    table.fault_values("level", np.isnan(depths), lambda text: f"found '{text}'; number the levels 0, 1, 2.")
    names = table.cells["component"].astype(object).tolist()
    tops = table.cells["parent"].astype(object).tolist() if "parent" in table else [None] * len(names)
    above: list[tuple[float, int]] = []  # the rows that the next one may stand under
    listed_at: dict[str, int] = {}
    parents, repeated = [], np.zeros(len(names), bool)
    for row, depth in enumerate(np.nan_to_num(table.spread("level", depths))):
        while above and (above[-1][0] >= depth or str(tops[above[-1][1]]) != str(tops[row])):
            above.pop()
        parents.append(names[above[-1][1]] if above else None if tops[row] == names[row] else tops[row])
        repeated[row] = (
            bool(above) and listed_at.setdefault(str(parents[-1]).casefold(), above[-1][1]) != above[-1][1]
        )
        above.append((depth, row))
    table.cells["parent"] = categorical(np.arange(len(parents)), parents, table.cells.index)
    table.headers.setdefault("parent", table.headers["level"])
    table.notice("read as an indented bill: a row's parent is the nearest row above it of a lower level.")
    is_top = table.empty("parent")
    if lone := [
        name for name, top in zip(names, is_top, strict=True) if top and str(name).casefold() not in listed_at
    ]:
        table.warn(f"there is no parent above {listed(lone)}. Begin each bill with its product, at level 0.")
    leave_out(table, repeated, "a subassembly listed again")
    leave_out(table, table.empty("parent"), "a product's own row")


def _top_rows(table: Table) -> Bools:
    """The rows with no parent that only name a product, unlike those of a grouped export."""
    orphans, components = table.empty("parent"), table.cells["component"]
    if not orphans.any():
        return orphans
    if "level" in table:
        return orphans & table.holding("level", "0")
    is_product = components.isin(table.distinct("parent")) & ~components.isin(components[~orphans])
    return np.asarray(orphans & is_product & (orphans[0] | table.empty("quantity")))


def _keep_first_alternatives(table: Table) -> None:
    texts = table.distinct("alternative")
    rank = pd.Series(
        table.spread("alternative", pd.Index(in_natural_order(texts)).get_indexer(pd.Index(texts)), -1)
    )
    others = (rank > rank.groupby(table.cells["parent"].cat.codes.to_numpy()).transform("min")).to_numpy()
    if others.any():
        whose = listed(table.cells["parent"][others].unique())
        table.warn(f"only the first alternative bill counts, for {whose}. Choose another with input.keep.")
    leave_out(table, others, "an alternative bill")
