"""How the report writes numbers, cells and periods."""

import math
import re

from cellplan.cellcore.base.text import counted, figure, listed
from cellplan.cellcore.plant.plant import SHARED_CELL

UNKNOWN = "–"


def amount(value: float | None) -> str:
    """A cost, trips or hours, with no more decimals than a decision needs."""
    if value is None or not math.isfinite(value):
        return UNKNOWN
    decimals = 0 if abs(value) >= 100 else 1 if abs(value) >= 10 else 2 if abs(value) >= 1 else 4
    text = f"{round(value, decimals) + 0.0:,.{decimals}f}"
    return (text.rstrip("0").rstrip(".") if decimals else text).replace("-", "−")


def about(value: float, beside: float = 0.0) -> str:
    """An uncertain amount, to three digits. Beside a larger amount, it is rounded as that one is."""
    if abs(value) < beside < math.inf:
        value = round(value, 2 - math.floor(math.log10(beside)))
    return amount(float(f"{value:.3g}"))


def brief(value: float) -> str:
    """An amount in five characters or so, for a narrow place in a chart."""
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= 0.9995 * size:
            return f"{value / size:.{0 if abs(value) >= 100 * size else 1}f}".removesuffix(".0") + suffix
    return amount(value)


def percent(share: float | None) -> str:
    """Never rounds to 0% or 100% what is not quite so."""
    if share is None or not math.isfinite(share):
        return UNKNOWN
    misleading = any(1e-9 < abs(share - whole) < 0.0095 for whole in (0, 1))
    text = f"{share:.{int(misleading)}%}"
    return {"0.0%": "under 0.1%", "100.0%": "over 99.9%" if share < 1 else "just over 100%"}.get(text, text)


def closeness(objective: float, bound: float | None, status: str) -> str:
    """Say how near the best a plan is proved to be, rounded up. Empty if its bound says nothing of that."""
    if status != "feasible" or bound is None or not 0 < bound < math.inf:
        return ""
    gap = 100 * abs(objective - bound) / bound
    decimals = int(gap <= 9.9)
    most = max(math.ceil(gap * 10**decimals - 1e-9), 1) / 10**decimals
    side = "above" if objective >= bound else "below"
    return f"The plan is at most {most:,.{decimals}f}% {side} the best possible: none beats {figure(bound)}."


def machine_types(names: list[str]) -> str:
    """A few by name, and more by their number."""
    return listed(names) if len(names) <= 3 else counted(len(names), "machine type")


def cell_name(cell: str) -> str:
    if cell == SHARED_CELL:
        return "the shared cell"
    return cell if cell.casefold().startswith("cell") else f"cell {cell}"


def cell_title(cell: str) -> str:
    return cell if cell_name(cell) == cell else f"Cell {cell}"


def period_name(period: str) -> str:
    """'period 3', but '2027' and 'Jan 2027' speak for themselves."""
    return f"period {period}" if len(period) < 4 else period


def capital(text: str) -> str:
    """Capitalise the first letter, unless the text begins with a file's name."""
    return text if re.match(r"[^,:]*\.[a-z]{3,7}[,:]", text) else text[:1].upper() + text[1:]
