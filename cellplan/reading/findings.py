"""The faults and notices that reading a plant collects."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from cellplan.cellcore.base.errors import Fault, InputError


@dataclass
class Findings:
    faults: list[Fault] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    warnings: dict[str, list[str]] = field(default_factory=dict)  # by table: the loads may be wrong

    def warn(self, table: str, message: str) -> None:
        self.warnings.setdefault(table, []).append(message)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Leave the block at its first `InputError`, and keep the faults to report with the rest."""
        try:
            yield
        except InputError as error:
            self.faults += error.faults
