"""What one reading has found to say."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from cellplan.cellcore.base.errors import Fault, InputError


@dataclass
class Findings:
    faults: list[Fault] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Gives up the block at its first `InputError`, and keeps the faults for the end."""
        try:
            yield
        except InputError as error:
            self.faults += error.faults
