"""Writing to the terminal. Users' text stays text: markup is off, and control characters are shown."""

import re
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from rich.console import Console
from rich.table import Table
from rich.text import Text

NARROW_COLUMNS, PIPE_COLUMNS = 100, 160
SECONDS_BETWEEN_LOGGED_LINES = 5
FIRST_RUN_NOTE = "Compiling the search for this computer and this kind of plant. That takes up to a minute."

_is_narrow = ContextVar("is_narrow", default=False)
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def _console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = PIPE_COLUMNS
    if _is_narrow.get():
        console.width = min(console.width, NARROW_COLUMNS)
    return console


@contextmanager
def narrow() -> Iterator[None]:
    """Within it, tables, bullets and paragraphs keep to `NARROW_COLUMNS`."""
    before = _is_narrow.set(True)
    try:
        yield
    finally:
        _is_narrow.reset(before)


def width() -> int:
    return _console().width


def plain(text: object, style: str = "") -> Text:
    return Text(_CONTROL.sub(lambda found: repr(found[0])[1:-1], str(text)), style)


def say(text: object = "", style: str = "") -> None:
    _console().print(plain(text, style), soft_wrap=True)


def paragraph(text: str, indent: str = "", style: str = "") -> None:
    """`indent` starts the first line, and as many spaces the others."""
    console = _console()
    for number, line in enumerate(plain(text).wrap(console, max(console.width - len(indent), 20))):
        say((" " * len(indent) if number else indent) + line.plain.rstrip(), style)


def warn(text: object) -> None:
    _console(stderr=True).print(plain(text), soft_wrap=True)


def heading(text: str) -> None:
    say()
    say(text, "bold")


def bullets(title: str, lines: Sequence[str], most: int = 30) -> None:
    if lines:
        heading(title)
        for line in lines[:most]:
            if _is_narrow.get():
                paragraph(line, "  - ")
            else:
                say(f"  - {line}")
        if len(lines) > most:
            say(f"  - and {len(lines) - most:,} more")


def table(header: Sequence[str], rows: Iterable[Sequence[object]], right: Iterable[int] = ()) -> None:
    """`right` numbers the columns to align right."""
    grid, numeric = Table(box=None, header_style="dim", padding=(0, 0, 0, 2)), set(right)
    for column, title in enumerate(header):
        grid.add_column(plain(title), justify="right" if column in numeric else "left", overflow="fold")
    for row in rows:
        grid.add_row(*map(plain, row))
    console = _console()
    for line in console.render_lines(grid, pad=False):
        text = Text.assemble(*((segment.text, segment.style or "") for segment in line))
        text.rstrip()
        console.print(text)


@contextmanager
def showing_progress() -> Iterator[Callable[[str], None]]:
    """Yields a function that shows what is being done: by a spinner, or in a log now and then."""
    from cellplan.cellcore.search.compiled import when_compiling

    console, began = _console(stderr=True), time.monotonic()
    logged, explained = began, False

    def explain_wait() -> None:
        nonlocal explained
        if not explained:
            explained = True
            console.print(FIRST_RUN_NOTE)

    def show(message: str) -> None:
        nonlocal logged
        now = time.monotonic()
        line = plain(f"{message} ({now - began:.0f} s)")
        if console.is_terminal:
            status.update(line)
        elif now - logged > SECONDS_BETWEEN_LOGGED_LINES:
            logged = now
            console.print(line)

    when_compiling(explain_wait)
    with console.status("Reading") as status:
        yield show
