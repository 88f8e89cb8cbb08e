"""How large a plant may be. Memory grows with products of sizes, so those are limited too."""

from cellplan.cellcore.base.errors import input_error

COPIES_OF_A_TYPE = 1_000
COPIES = 10_000
COPY_PERIODS = 2_000_000
LINE_PERIODS = 100_000_000  # the steps, the bill's lines and the assembly links, each times the periods
BILL_LEVELS = 100


def within_limit(found: int, limit: int, what: str, file: str | None, advice: str = "") -> None:
    if found > limit:
        raise input_error(f"it has {found:,} {what}; the limit is {limit:,}. {advice}".strip(), file)


def within_line_periods(lines: int, periods: int, what: str) -> None:
    within_limit(lines * periods, LINE_PERIODS, f"{what} × periods", "the plant", "Use longer periods.")
