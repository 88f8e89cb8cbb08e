"""The time that a search may take, and how it tells the outside what it is doing."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

from cellplan.cellcore.search.compiled import search_clock

Progress = Callable[[str], None]

interrupt = threading.Event()
"""Set it, and every search in the process ends as if its time were up, with its best plan so far."""


def ignore_progress(message: str) -> None:
    """The `Progress` of a search that nobody watches."""


@dataclass(frozen=True)
class Budget:
    """A deadline and a seed. The deadline is a cap, and a search may well stop sooner.

    A search decides by counts, so that a seed repeats it. It looks at the time only through `expired`,
    or else calls `cut_short`; either way the result is then marked as one that may not repeat.
    """

    deadline: float
    seed: int
    progress: Progress = ignore_progress
    _cut: threading.Event = field(default_factory=threading.Event)

    @classmethod
    def of(cls, seconds: float, seed: int = 0, progress: Progress = ignore_progress) -> Self:
        return cls(search_clock() + seconds, seed, progress)

    @property
    def seconds_left(self) -> float:
        return 0.0 if interrupt.is_set() else max(0.0, self.deadline - search_clock())

    @property
    def was_cut_short(self) -> bool:
        return self._cut.is_set()

    def cut_short(self) -> None:
        self._cut.set()

    def expired(self) -> bool:
        """Whether time is up. Ask only when there is more to do, and at least every 50 ms or so."""
        if self.seconds_left > 0:
            return False
        self.cut_short()
        return True

    def share(self, fraction: float) -> Self:
        """Return a budget with that fraction of the time left."""
        return replace(self, deadline=search_clock() + fraction * self.seconds_left)

    def less(self, seconds: float) -> Self:
        """Return a budget that ends that much sooner."""
        return replace(self, deadline=self.deadline - seconds)

    def at_least(self, seconds: float) -> "Budget":
        """Return a budget for a step without which there is no plan. It gets that time even after Ctrl-C."""
        if self.seconds_left >= seconds:
            return self
        return _Overtime(search_clock() + seconds, self.seed, self.progress, self._cut)


class _Overtime(Budget):
    @property
    def seconds_left(self) -> float:
        return max(0.0, self.deadline - search_clock())
