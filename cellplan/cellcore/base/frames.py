"""Giving a frame a fixed set of columns."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd


def conformed(frame: pd.DataFrame, kinds: Mapping[str, str]) -> pd.DataFrame:
    """Return the frame with exactly those columns and types. One that it lacks is null."""
    present = set(frame.columns)

    def column(name: str, kind: str) -> Any:
        empty = _empty(kind)
        if name not in present:
            return empty.array.take(np.full(len(frame), -1), allow_fill=True)
        values = frame[name]
        return values if values.dtype == empty.dtype else values.astype(empty.dtype)

    return pd.DataFrame({name: column(name, kind) for name, kind in kinds.items()}, frame.index, copy=False)


@cache
def _empty(kind: str) -> pd.Series:
    """Looking a type up by its name takes longer than converting a small column."""
    return pd.Series(dtype=kind)
