"""What reading and building a plant have to tell its user."""

from dataclasses import dataclass, field

READ = "read"


@dataclass(frozen=True)
class Tally:
    """A line of the reconciliation. What is left out is negative, so that a table's pieces add up."""

    table: str
    what: str
    lines: int | None = None
    pieces: float | None = None


@dataclass
class Remarks:
    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # the loads may be wrong
    tallies: list[Tally] = field(default_factory=list)

    def left_out(self, table: str, why: str, lines: int) -> None:
        if lines:
            self.tallies.append(Tally(table, why, -lines))
