"""One period's load on each cell and machine."""

from collections.abc import Mapping
from dataclasses import dataclass

from cellplan.cellreport.facts import Row, grouped
from cellplan.cellreport.period import Period

MOST_MACHINES_UNFOLDED, BUSIEST_SHOWN, WIDEST_UTILISATION = 70, 12, 2.0


@dataclass(frozen=True)
class Loads:
    cells: list[Row]  # rows of cell_load, each with its `family` and its `pools`: rows of machine_load
    busiest: list[Row]  # only in a plant so large that its cells are folded away
    full_bar: float  # the utilisation that fills a bar, or the hours where no capacity is known
    by_capacity: bool

    @property
    def timed(self) -> bool:
        return self.full_bar > 0

    @property
    def long_names(self) -> bool:
        return any(len(pool["machine"]) > 10 for cell in self.cells for pool in cell["pools"])


def loads(period: Period, families: Mapping[str, list[str]]) -> Loads:
    place = {(copy["machine"], copy["cell"]): index for index, copy in enumerate(period.copies)}
    changed = {(copy["machine"], copy["cell"]): copy["change"] for copy in period.copies if copy["change"]}
    pools: list[Row] = [
        pool | {"change": changed.get((pool["machine"], pool["cell"]))} for pool in period.machine_loads
    ]
    in_line_order = sorted(pools, key=lambda pool: place.get((pool["machine"], pool["cell"]), len(place)))
    in_cell = grouped(in_line_order, "cell")
    rows = {row["cell"]: row for row in period.cell_loads}
    cells = [
        rows[cell] | {"pools": in_cell.get(cell, []), "family": families[cell]}
        for cell in period.facts.cells
        if cell in rows
    ]

    # One scale for all periods, so that the bars can be compared as the reader steps through them.
    by_capacity = period.facts.busiest is not None
    measure = "utilisation" if by_capacity else "load_hours"
    highest = float(period.facts.tables["machine_load"][measure].max())
    full_bar = min(max(highest, 1.1), WIDEST_UTILISATION) if by_capacity else highest
    busiest = sorted(pools, key=lambda pool: -(pool[measure] or 0))[:BUSIEST_SHOWN]
    return Loads(cells, busiest if len(pools) > MOST_MACHINES_UNFOLDED else [], full_bar, by_capacity)
