"""The bill of materials in one period: its levels and its assembly links."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Bools, Ints, distinct, members, offsets, total_by
from cellplan.cellcore.base.errors import InputError
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plant import limits
from cellplan.cellcore.plant.building.validity import Lines, in_force
from cellplan.cellcore.plant.explosion import Levels, Links
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.remarks import Remarks

# Phantoms multiply the ways from a parent to its components. Following them stops at the larger of these.
PHANTOM_PATHS, PHANTOM_PATHS_A_LINE = 1_000_000, 5
LONGEST_LOOP_SHOWN = 12


def lines_in_force(inputs: Inputs, periods: list[str], remarks: Remarks) -> tuple[pd.DataFrame, Bools]:
    """Return the bill's rows, and [period, row] whether each counts."""
    rows = inputs.table("bom")
    if not len(rows):
        return rows, np.zeros((len(periods), 0), bool)
    limits.within_line_periods(len(rows), len(periods), "bill lines")
    parent, component = (pd.factorize(rows[column])[0] for column in ("parent", "component"))
    # Where lines can end, one that does not is a further use of its component, whenever it began.
    later_replaces = bool(rows["valid_to"].isna().all())
    force = in_force(Lines("bom", rows, rows["parent"], parent, component), periods, remarks, later_replaces)
    counts, needed = force.any(axis=0), rows["quantity"].to_numpy() > 0
    remarks.left_out("bom", "no quantity, or a by-product", int((counts & ~needed).sum()))
    if (twice := counts & needed & rows.duplicated().to_numpy()).any():
        first, parents = rows[twice].iloc[0], listed(rows["parent"][twice].unique())
        remarks.warnings.append(
            f"The bill repeats lines of {parents}, as for {first['component']}, "
            "and they were added up. If it lists a subassembly under each product, export a single level."
        )
    return rows, force & needed


@dataclass(frozen=True, eq=False)
class Bill:
    """The lines in force, in order of parent. Items are numbered."""

    lines: Links
    first_line: Ints  # [item + 1]
    levels: list[Ints]  # lines: all that need an item stand in earlier levels than the item's own

    @classmethod
    def of(cls, lines: Links, rows: Ints, items: pd.Index, inputs: Inputs) -> Self:
        """Refuse a loop, or too many levels. `rows` are the lines' numbers in their file."""
        order = np.argsort(lines.parent, kind="stable")
        lines, rows = lines.take(order), rows[order]
        first_line = offsets(np.bincount(lines.parent, minlength=len(items)))
        waiting = np.bincount(lines.component, minlength=len(items))
        ready, levels = np.flatnonzero(waiting == 0), list[Ints]()
        while len(level := members(first_line, ready)[0]):
            if len(levels) == limits.BILL_LEVELS:
                message = (
                    f"the bill goes more than {limits.BILL_LEVELS} levels deep, which is the limit, "
                    f"at '{items[lines.component[level[0]]]}'."
                )
                raise InputError([inputs.fault("bom", int(rows[level[0]]), "component", message)])
            levels.append(level)
            np.subtract.at(waiting, lines.component[level], 1)
            reached = distinct(lines.component[level])
            ready = reached[waiting[reached] == 0]
        if waiting.any():
            loop = _loop(lines, np.flatnonzero(waiting[lines.parent] > 0))
            names = [items[lines.parent[loop[0]]], *items[lines.component[loop]]]
            if len(names) > LONGEST_LOOP_SHOWN:
                names[LONGEST_LOOP_SHOWN - 2 : -1] = ["…"]
            message = f"the bill has a loop: {' → '.join(names)}. An item cannot go into itself."
            raise InputError([inputs.fault("bom", int(rows[loop[-1]]), "component", message)])
        return cls(lines, first_line, levels)

    @cached_property
    def by_level(self) -> Levels:
        return tuple(self.lines.take(level) for level in self.levels)

    def links(self, made: Bools) -> tuple[Links, bool]:
        """Return the links between items that are `made`, past any phantoms, and whether that is all."""
        lines, leads_to_made = self.lines, made.copy()
        for level in reversed(self.levels):
            leads_to_made[lines.parent[level[leads_to_made[lines.component[level]]]]] = True
        useful = lines.take(leads_to_made[lines.component])
        first_line = offsets(np.bincount(useful.parent, minlength=len(made)))
        reached, found = useful.take(made[useful.parent]), []
        room = max(PHANTOM_PATHS, PHANTOM_PATHS_A_LINE * len(lines.parent))
        while True:
            found.append(reached.take(made[reached.component]))
            parent, phantom, quantity = reached.take(~made[reached.component])
            room -= int(np.diff(first_line)[phantom].sum())
            if room < 0 or not len(phantom):
                return _merged(Links(*map(np.concatenate, zip(*found, strict=True))), len(made)), room >= 0
            line, place = members(first_line, phantom)
            below = Links(parent[place], useful.component[line], quantity[place] * useful.quantity[line])
            reached = _merged(below, len(made))


def _merged(links: Links, items: int) -> Links:
    """One link for each pair, in order."""
    pairs, pair = np.unique(links.parent * items + links.component, return_inverse=True)
    return Links(pairs // items, pairs % items, total_by(pair, links.quantity, len(pairs)))


def _loop(lines: Links, stuck: Ints) -> list[int]:
    """Return the lines of one loop. Every parent of a `stuck` line is the component of another."""
    line_above = dict(zip(lines.component[stuck].tolist(), stuck.tolist(), strict=True))
    walked: dict[int, int] = {}
    line = int(stuck[0])
    while line not in walked:
        walked[line] = len(walked)
        line = line_above[int(lines.parent[line])]
    return list(walked)[walked[line] :][::-1]
