"""The order in which a period's moves can be carried out."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.base.text import counted, listed
from cellplan.cellcore.plan.move_order import Lift, move_order
from cellplan.cellcore.plant.floor import boxes, overlaps
from cellplan.cellreport.facts import Change, Row, RunFacts
from cellplan.cellreport.floor.geometry import aisle_area, footprints
from cellplan.cellreport.words import amount, period_name


@dataclass(frozen=True, eq=False)
class Step:
    number: int
    change: Change
    origin: Floats | None  # the machine's rectangle in the period before
    place: Floats | None  # where this step sets it down; None if it is parked off the floor
    parks: bool
    in_aisle: bool  # whether it is parked in one
    after: list[str]  # the machines that must have left its new place

    @property
    def position(self) -> str:
        return "" if self.place is None else f"({amount(self.place[0])}, {amount(self.place[1])})"

    def __str__(self) -> str:
        if not self.parks:
            return str(self.change)
        if self.place is None:
            return f"park {self.change.machine} outside the hall, as the floor has no spare place"
        return f"park {self.change.machine} {'in an aisle' if self.in_aisle else 'on free floor'}"


def period_order(facts: RunFacts, period: str) -> list[Step]:
    moving, origins, others = _moving(facts, period)
    if not moving:
        return []
    usable, targets = facts.hall.usable, footprints(moving)
    aisles = aisle_area([row for row in facts.rows("aisles") if row["period"] == period])
    in_the_way = overlaps(targets, origins) & ~np.eye(len(moving), dtype=bool)

    def step(number: int, lift: Lift) -> Step:
        origin = origins[lift.machine]
        parked = lift.place if lift.parks else None
        return Step(
            number,
            moving[lift.machine]["change"],
            None if np.isnan(origin[0]) else origin,
            lift.place,
            lift.parks,
            parked is not None and (aisles & boxes(parked[None])[0]).area > 1e-3,
            [] if lift.parks else [moving[k]["name"] for k in np.flatnonzero(in_the_way[lift.machine])],
        )

    lifts = move_order(origins, targets, others, [usable - aisles, usable])
    return [step(number, lift) for number, lift in enumerate(lifts, 1)]


def parking(facts: RunFacts) -> Iterator[str]:
    """A sentence on the machines that have to be parked, if there are any."""
    parked = {}
    for period in dict.fromkeys(period for period, _ in facts.changes) if facts.on_floor else ():
        moving, origins, others = _moving(facts, period)
        lifts = move_order(origins, footprints(moving), others, rooms=[])
        if names := [moving[lift.machine]["name"] for lift in lifts if lift.parks]:
            parked[period] = names
    if count := sum(map(len, parked.values())):
        several = len(facts.periods) > 1
        cases = (
            listed(names, 4) + f" in {period_name(period)}" * several for period, names in parked.items()
        )
        who = f"{counted(count, 'machine')} must" if count > 4 or len(parked) > 2 else f"{listed(cases)} must"
        yield f"As machines take one another’s places, {who} be parked on the way."


def _moving(facts: RunFacts, period: str) -> tuple[list[Row], Floats, Floats]:
    """The machines that arrive somewhere, in the order of the actions; where they were; and the others."""
    placed = {copy["name"]: copy for copy in facts.placed_copies(period)}
    names = (change.machine for when, change in facts.changes if when == period)
    moving = [placed.pop(name) for name in names if name in placed]
    origins = np.full((len(moving), 4), np.nan)
    for origin, copy in zip(origins, moving, strict=True):
        if (old := copy["change"].origin) and old.x is not None:
            width, depth = (copy["width"], copy["depth"])[:: -1 if copy["change"].turns else 1]
            origin[:] = old.x, old.y, old.x + width, old.y + depth
    return moving, origins, footprints(list(placed.values()))
