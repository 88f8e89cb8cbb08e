"""Where each machine stands, period by period."""

from dataclasses import dataclass, field

from cellplan.cellcore.base.text import natural_key
from cellplan.cellreport.facts import Change, RunFacts, grouped

MOST_MACHINES_IN_FULL, MOST_ROWS = 24, 36


@dataclass
class Stay:
    cell: str | None  # None before the copy arrives
    change: Change | None  # what brought it here
    periods: int = 1


@dataclass
class Track:
    machine: str
    stays: list[Stay] = field(default_factory=list)

    def add(self, cell: str | None, change: Change | None = None) -> None:
        if self.stays and self.stays[-1].cell == cell and change is None:
            self.stays[-1].periods += 1
        else:
            self.stays.append(Stay(cell, change))


@dataclass(frozen=True)
class Timeline:
    columns: list[str]
    tracks: list[Track]
    more_tracks: list[Track]  # folded away
    staying: dict[str | None, list[str]]  # by cell, the machines that have no track as they never move


def timeline(facts: RunFacts) -> Timeline | None:
    """None if there is only one moment to show."""
    # On a floor a machine may change its cell without moving, so today's cells are not on record.
    from_today = facts.knows_today and not facts.on_floor
    columns = ["Today"] * from_today + facts.periods
    if len(columns) == 1:
        return None
    tracks = []
    for machine, copies in grouped(facts.copies, "name").items():
        by_period = {copy["period"]: (copy["cell"], copy["change"]) for copy in copies}
        track = Track(machine)
        if from_today:
            cell, first = by_period.get(facts.periods[0], (None, None))
            track.add(cell if first is None else first.origin and first.origin.cell)
        for period in facts.periods:
            track.add(*by_period.get(period, (None, None)))
        tracks.append(track)

    tracks.sort(key=lambda track: natural_key(track.machine))
    moving = [track for track in tracks if len(track.stays) > 1 or track.stays[0].change]
    if moving and len(tracks) <= MOST_MACHINES_IN_FULL:
        tracks.sort(key=lambda track: facts.cells.index(next(stay.cell for stay in track.stays if stay.cell)))
        return Timeline(columns, tracks, [], {})
    staying: dict[str | None, list[str]] = {cell: [] for cell in facts.cells}
    for track in tracks:
        if len(track.stays) == 1 and not track.stays[0].change:
            staying[track.stays[0].cell].append(track.machine)
    moving.sort(key=lambda track: 0 if track.stays[0].change else track.stays[0].periods)
    staying = {cell: machines for cell, machines in staying.items() if machines}
    return Timeline(columns, moving[:MOST_ROWS], moving[MOST_ROWS:], staying)
