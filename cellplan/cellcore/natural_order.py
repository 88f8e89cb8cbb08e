"""The order in which people expect names that hold numbers."""

import re
from collections.abc import Iterable


def natural_key(name: str) -> tuple[str | int, ...]:
    """Sorts P2 before P10."""
    pieces = re.split(r"([0-9]{1,18})", name.casefold())
    return tuple(int(piece) if index % 2 else piece for index, piece in enumerate(pieces))


def in_natural_order(names: Iterable[str]) -> list[str]:
    """Each name once."""
    return sorted(set(names), key=lambda name: (natural_key(name), name))
