"""Keeping text as text in a CSV file, which a spreadsheet would otherwise run as a formula."""

import pandas as pd

# Text that is already led by apostrophes gets one more, so that the guard can always be taken off again.
_FORMULA = r"('*[=+\-@\t\r])"


def guarded(text: pd.Series) -> pd.Series:
    """`=1+1` becomes `'=1+1`."""
    return text.str.replace(f"^{_FORMULA}", r"'\1", regex=True)


def unguarded(text: pd.Series) -> pd.Series:
    """The inverse of `guarded`."""
    return text.str.replace(f"^'{_FORMULA}", r"\1", regex=True)
