"""Text helpers: pieces of English for messages, and the order and plain form of names."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import chain, count

_NUMBER = re.compile(r"([0-9]{1,18})")


def listed(names: Iterable[object], most: int = 6) -> str:
    """'A, B and C', or 'A, B and 7 more'."""
    words = [str(name) for name in names]
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words)


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def figure(value: float) -> str:
    """A cost or a ratio, with as many decimals as its size deserves."""
    decimals = 4 if abs(value) < 10 else 2
    if abs(value) >= 100_000 or round(value, decimals) == round(value):
        return f"{round(value):,}"
    return f"{value:,.{decimals}f}" if decimals == 2 else f"{value:.4f}".rstrip("0")


def free_name(name: str, is_taken: Callable[[str], bool], form: str = "{} ({})", first: int = 2) -> str:
    """The name itself, or else the name with the lowest number that makes it free."""
    names = chain([name], (form.format(name, number) for number in count(first)))
    return next(each for each in names if not is_taken(each))


def valid_text(text: str) -> str:
    """A file's name need not be valid text, and DuckDB and Prefect take nothing else."""
    return text.encode(errors="replace").decode()


@lru_cache(maxsize=4096)  # cells are sorted again for each period
def natural_key(name: str) -> tuple[str | int, ...]:
    """Sorts P2 before P10."""
    pieces: list[str | int] = [*_NUMBER.split(name.casefold())]
    pieces[1::2] = map(int, pieces[1::2])
    return tuple(pieces)


def in_natural_order(names: Iterable[str]) -> list[str]:
    """Each name once."""
    return sorted(sorted(set(names)), key=natural_key)


def plain_words(text: str) -> str:
    """Runs of letters and of digits, in lower case and without accents, with a space between them."""
    letters = (c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[0-9]+|[^\W0-9_]+", "".join(letters)))
