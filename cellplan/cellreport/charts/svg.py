"""Writing SVG, with all text escaped, and fitting text into the room that there is."""

import math
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple, TypeVar

from markupsafe import Markup, escape

Item = TypeVar("Item")

FONT_SIZE = 12
LINE_HEIGHT = 13
SMALLEST_SCALE = 0.75  # on a narrower screen a drawing scrolls, so that its text stays readable
PHONE_WIDTH = 330


class Canvas(NamedTuple):
    markup: Markup
    width: int


class Drawing(NamedTuple):
    canvas: Canvas
    caption: str


def tag(name: str, *children: str, tip: str | None = None, **attributes: object) -> Markup:
    """`tip` shows on hover. In an attribute's name `_` stands for `-`, and is dropped at the end."""
    pairs = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_quoted(value)}"' for key, value in attributes.items()
    )
    inner = "".join(map(escape, (tag("title", tip), *children) if tip else children))
    return Markup(f"<{name}{pairs}>{inner}</{name}>" if inner else f"<{name}{pairs}/>")


def _quoted(value: object) -> str:
    return number(value) if isinstance(value, float) else escape(value)


def number(value: float) -> str:
    return f"{value:.1f}".removesuffix(".0")


def points(*pairs: tuple[float, float]) -> str:
    return " ".join(f"{number(x)},{number(y)}" for x, y in pairs)


def canvas(width: float, height: float, description: str, marks: Iterable[Markup]) -> Canvas:
    # One that nearly fits a phone is better whole and a little smaller.
    least = min(width * SMALLEST_SCALE, PHONE_WIDTH) if width < 1.8 * PHONE_WIDTH else width * SMALLEST_SCALE
    markup = tag(
        "svg",
        *marks,
        viewBox=f"0 0 {number(width)} {number(height)}",
        style=f"max-width:{width:.0f}px;min-width:{least:.0f}px",
        role="img",
        aria_label=description,
    )
    return Canvas(markup, round(width))


def rect(x: float, y: float, width: float, height: float, style: str, tip: str | None = None) -> Markup:
    return tag("rect", x=x, y=y, width=width, height=height, class_=style, tip=tip)


def text(x: float, y: float, words: str, style: str = "") -> Markup:
    """Centred on `y`. The styles `middle` and `end` anchor it."""
    return tag("text", words, x=x, y=y + 4, class_=style)


def upright_text(x: float, y: float, words: str, style: str = "") -> Markup:
    """Reads upwards from `y`, centred on `x`."""
    return tag("text", words, transform=f"translate({points((x + 4, y))})rotate(-90)", class_=style)


def round_step(least: float) -> float:
    """The spacing of an axis's ticks: 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)


def runs(items: Iterable[Item]) -> Iterator[tuple[Item, int, int]]:
    """Each run of equal items: the item, where it starts and how long it is."""
    first = 0
    for item, run in groupby(items):
        size = len(list(run))
        yield item, first, size
        first += size


def text_width(words: str) -> float:
    """An estimate on the safe side, as the reader's font is unknown."""
    return FONT_SIZE * sum(map(_letter_width, words))


def widest(names: Iterable[str], most: float) -> float:
    return min(most, max(map(text_width, names), default=0.0))


def fitted(words: str, width: float) -> str:
    """Shortened in the middle, as names in a series differ at their ends."""
    if text_width(words) <= width + 1e-6:
        return words
    for kept in range(min(len(words), int(width / 3)), 1, -1):
        short = f"{words[: kept - kept // 2].rstrip()}…{words[-(kept // 2) :].lstrip()}"
        if text_width(short) <= width:
            return short
    return ""


def wrapped(words: str, width: float, most_lines: int) -> list[str]:
    if text_width(words) <= width:
        return [words]
    for letters in range(int(width / FONT_SIZE * 2.5), 0, -1):
        lines = textwrap.wrap(words, letters, break_long_words=False)
        if all(text_width(line) <= width or " " not in line for line in lines):
            break
    else:
        lines = [words]
    lines[most_lines - 1 :] = [" ".join(lines[most_lines - 1 :])]
    return [fitted(line, width) for line in lines if line]


def _letter_width(letter: str) -> float:
    if letter in "MWmw@%…" or unicodedata.east_asian_width(letter) in "WF":
        return 1.0
    return 0.36 if letter in " .,:;'|!ijlftrI-()" else 0.74 if letter.isupper() else 0.6
