"""The errors that users see."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

MOST_FAULTS_OF_A_KIND = 20


class CellplanError(Exception):
    """A failure whose message says all that the user needs; it is shown with no traceback."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input, and where it is."""

    message: str
    file: str | None = None
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        place = [self.file, self.row and f"row {self.row}", self.column and f"column {self.column}"]
        where = ", ".join(str(part) for part in place if part)
        return f"{where}: {self.message}" if where else self.message


class InputError(CellplanError):
    """Bad input. `faults` lists everything that was found wrong."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class OutOfTimeError(InputError):
    """Time ran out before a plan that keeps the rules was found, or shown not to exist."""


def input_error(message: str, file: object = None, row: int | None = None) -> InputError:
    """An `InputError` with one fault. `file` is a path, or the name of whatever holds the fault."""
    return InputError([Fault(message, None if file is None else str(file), row)])


def refuse(faults: Iterable[Fault]) -> None:
    """Raise an `InputError` if there is any fault."""
    if found := list(dict.fromkeys(faults)):
        raise InputError(found)


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence, led by a space, that suggests the nearest known name; empty if none is near."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    near = get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.7)
    return f" Did you mean '{by_folded[near[0]]}'?" if near else ""
