"""Ctrl-C during a search."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

from cellplan.cellcore.search.stopping.budget import interrupt
from cellplan.cli.terminal import warn


@contextmanager
def ctrl_c_ends_search() -> Iterator[None]:
    """The first Ctrl-C ends the search with its best plan so far. A second one ends the program."""

    def end_search(*_: object) -> None:
        interrupt.set()
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        warn("Stopping with the best plan so far. Press Ctrl-C again to give it up.")

    usual = signal.signal(signal.SIGINT, end_search)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        interrupt.clear()
