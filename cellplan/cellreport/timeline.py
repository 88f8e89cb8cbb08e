"""Where each machine stands, period by period."""

from dataclasses import dataclass, field

from cellplan.cellcore.periods import natural_key
from cellplan.cellreport.facts import RunFacts

MOST_ROWS = 40


@dataclass
class Stay:
    cell: str | None  # None before the copy arrives
    action: str | None  # what brought it here
    periods: int = 1


@dataclass
class Track:
    machine: str
    stays: list[Stay] = field(default_factory=list)

    def add(self, cell: str | None, action: str | None = None) -> None:
        if self.stays and self.stays[-1].cell == cell and action is None:
            self.stays[-1].periods += 1
        else:
            self.stays.append(Stay(cell, action))


@dataclass(frozen=True)
class Timeline:
    columns: list[str]
    tracks: list[Track]
    more_tracks: list[Track]  # folded away
    staying: int  # copies that are left out because they never move


def timeline(facts: RunFacts) -> Timeline | None:
    """None if there is only one moment to show."""
    # On a floor a machine may change its cell without moving, so today's cells are not on record.
    from_today = facts.knows_today and bool(facts.tables["cells"]["x"].isna().all())
    columns = ["Today"] * from_today + facts.periods
    if len(columns) == 1:
        return None
    changes = {(action.period, c.machine): c for action in facts.actions for c in action.changes}
    cells: dict[str, dict[str, str]] = {}
    rows = facts.tables["cells"]
    for machine, copy, period, cell in zip(
        *(rows[c].tolist() for c in ("machine", "copy", "period", "cell")), strict=True
    ):
        cells.setdefault(facts.copy_name(machine, copy), {})[period] = cell

    tracks = []
    for machine, cell_in in cells.items():
        track = Track(machine)
        if from_today:
            first = changes.get((facts.periods[0], machine))
            if first is None:
                track.add(cell_in.get(facts.periods[0]))
            else:
                track.add(first.origin.cell if first.origin else None)
        for period in facts.periods:
            change = changes.get((period, machine))
            track.add(cell_in.get(period), change.action if change else None)
        tracks.append(track)

    order = {cell: turn for turn, cell in enumerate(facts.cells)}
    if len(tracks) <= MOST_ROWS:
        tracks.sort(
            key=lambda track: (order[next(s.cell for s in track.stays if s.cell)], natural_key(track.machine))
        )
        return Timeline(columns, tracks, [], 0)
    moving = [track for track in tracks if len(track.stays) > 1 or track.stays[0].action]
    moving.sort(key=lambda track: (track.stays[0].periods, natural_key(track.machine)))
    return Timeline(columns, moving[:MOST_ROWS], moving[MOST_ROWS:], len(tracks) - len(moving))
