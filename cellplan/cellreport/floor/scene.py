"""What stands and travels on the floor at one time, in the plant's own lengths."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.plant.floor import outline
from cellplan.cellcore.plant.hall import Hall
from cellplan.cellcore.plant.plant import SHARED_CELL
from cellplan.cellreport.facts import Row, RunFacts, grouped, rows_of
from cellplan.cellreport.floor.geometry import footprints
from cellplan.cellreport.floor.order import Step, period_order
from cellplan.cellreport.words import capital, period_name

MOST_FLOWS = 30


@dataclass(frozen=True, eq=False)
class Scene:
    facts: RunFacts
    period: str | None  # None is today

    @property
    def title(self) -> str:
        if self.period is None:
            return "Today"
        return capital(period_name(self.period)) if len(self.facts.periods) > 1 else "Planned"

    @property
    def hall(self) -> Hall:
        return self.facts.hall

    @cached_property
    def machines(self) -> list[Row]:
        """Rows as in `RunFacts.copies`."""
        if self.period is not None:
            return self.facts.placed_copies(self.period)
        name = self.facts.copy_name
        return [
            row | {"name": name(row["machine"], row["copy"]), "change": None}
            for row in self.facts.rows("today")
        ]

    @cached_property
    def cells(self) -> dict[str, Floats]:
        """The rectangle of each cell. Shared machines stand anywhere, and have none."""
        cells = grouped(self.machines, "cell")
        return {cell: outline(footprints(rows)) for cell, rows in cells.items() if cell != SHARED_CELL}

    @cached_property
    def aisles(self) -> list[Row]:
        """Each stretch, with its trips."""
        return self.facts.rows("today_aisles") if self.period is None else rows_of(self._rows("aisles"))

    @cached_property
    def most_trips(self) -> float:
        """The trips on the busiest stretch of aisle."""
        return float(max((row["trips"] for row in self.aisles), default=0))

    @cached_property
    def flows(self) -> pd.DataFrame:
        """The trips from machine to machine that take no aisle, largest first."""
        flows = self._rows("flows")
        if self.aisles:
            flows = flows[(flows["from_cell"] == flows["to_cell"]) & (flows["to_cell"] != SHARED_CELL)]
        return flows.sort_values("trips", ascending=False, kind="stable")

    @cached_property
    def main_flows(self) -> list[tuple[Row, Row, Row]]:
        """The largest flows, each with a machine that it leaves and one that it reaches."""
        pools = {(machine["machine"], machine["cell"]): machine for machine in reversed(self.machines)}

        def at(flow: Row, end: str) -> Row | None:
            return pools.get((flow[f"{end}_machine"], flow[f"{end}_cell"]))

        ends = ((flow, at(flow, "from"), at(flow, "to")) for flow in rows_of(self.flows.head(MOST_FLOWS)))
        return [(flow, origin, target) for flow, origin, target in ends if origin and target]

    @cached_property
    def steps(self) -> list[Step]:
        return [] if self.period is None else period_order(self.facts, self.period)

    @property
    def moves(self) -> list[Step]:
        """The steps that bring a machine from an old place to its new one."""
        return [step for step in self.steps if not step.parks and step.origin is not None]

    @cached_property
    def before(self) -> "Scene | None":
        """The floor that this one replaces, if it is known and differs."""
        earlier = [None, *self.facts.periods]
        before = Scene(self.facts, earlier[max(earlier.index(self.period) - 1, 0)])
        is_first = before.period is None
        differs = self.steps or (is_first and _grouping(before.machines) != _grouping(self.machines))
        return before if before.machines and differs else None

    def _rows(self, table: str) -> pd.DataFrame:
        rows = self.facts.tables[table]
        return rows[rows["period"] == self.period]


def floor_scenes(facts: RunFacts) -> dict[str, Scene]:
    """By period, for those in which machines have positions."""
    scenes = {period: Scene(facts, period) for period in facts.periods if facts.on_floor}
    return {period: scene for period, scene in scenes.items() if scene.machines}


def extent(scenes: Iterable[Scene]) -> Floats:
    """The rectangle around the hall and all machines, as a plan made elsewhere may leave the floor."""
    parts = [part for scene in scenes for part in ([scene.hall.outline.bounds], footprints(scene.machines))]
    return outline(np.vstack(parts))


def _grouping(machines: list[Row]) -> set[frozenset[str]]:
    return {frozenset(row["name"] for row in rows) for rows in grouped(machines, "cell").values()}
