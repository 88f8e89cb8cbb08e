"""The names of cells, and their order."""

import re
from collections.abc import Iterable
from itertools import count, islice

from cellplan.cellcore.base.text import in_natural_order
from cellplan.cellcore.plant.plant import SHARED_CELL, Plant

SPARE_CELL = "spare"


def name_cells(plant: Plant, cells: int, also: Iterable[str] = ()) -> tuple[str, ...]:
    """Names for at least that many cells: today's, the pinned and `also`, then the lowest free numbers."""
    today = {*plant.today.cell, *plant.settings.cells.pinned_cells, *also} - {SHARED_CELL}
    fresh = islice((name for name in map(str, count(1)) if name not in today), max(0, cells - len(today)))
    return tuple(in_cell_order([*today, *fresh]))


def is_spare(name: str) -> bool:
    """Whether a cell of that name only holds machines that are set aside."""
    return re.fullmatch(rf"{SPARE_CELL}( \d+)?", name) is not None


def in_cell_order(names: Iterable[str]) -> list[str]:
    """Each name once, in natural order, with the shared cell last."""
    return sorted(in_natural_order(names), key=lambda name: name == SHARED_CELL)


def with_shared_last(names: Iterable[str]) -> tuple[str, ...]:
    """Each name once, in the order given, and then the shared cell, whether it was given or not."""
    return (*(name for name in dict.fromkeys(names) if name != SHARED_CELL), SHARED_CELL)


def are_numbered(names: Iterable[str]) -> bool:
    """Whether each name is a number from 1, which gives the cell its place in a grid."""
    return all(name.isascii() and name.isdigit() and name[0] != "0" for name in names)
