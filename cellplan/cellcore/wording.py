"""Small pieces of English for messages."""

from collections.abc import Iterable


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


def valid_text(text: str) -> str:
    """A file's name need not be valid text, and DuckDB and Prefect take nothing else."""
    return text.encode(errors="replace").decode()
