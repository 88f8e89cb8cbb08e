"""Giving a frame a fixed set of columns."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd


def conformed(
    frame: pd.DataFrame, kinds: Mapping[str, str], in_every_row: Mapping[str, str] | None = None
) -> pd.DataFrame:
    """Return the frame with exactly those columns and types. One that it lacks is null."""
    if not len(frame):
        return empty_frame(kinds)
    present, constants, first = set(frame.columns), in_every_row or {}, np.zeros(len(frame), np.intp)

    def column(name: str, kind: str) -> Any:
        null = _null(kind)
        if name in constants:
            return pd.Index([constants[name]], dtype=null.dtype).array.take(first)
        if name not in present:
            return null.array.take(first)
        values = frame[name]
        return values if values.dtype == null.dtype else values.astype(null.dtype)

    return pd.DataFrame({name: column(name, kind) for name, kind in kinds.items()}, frame.index, copy=False)


def empty_frame(kinds: Mapping[str, str]) -> pd.DataFrame:
    return _empty(tuple(kinds.items())).copy(deep=False)


@cache
def _empty(kinds: tuple[tuple[str, str], ...]) -> pd.DataFrame:
    return pd.DataFrame({name: _null(kind)[:0] for name, kind in kinds})


@cache
def _null(kind: str) -> pd.Series:
    """Looking a type up by its name takes longer than converting a small column."""
    return pd.Series([None], dtype=kind)
