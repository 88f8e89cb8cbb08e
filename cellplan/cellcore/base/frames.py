"""Giving a frame a fixed set of columns, and numbering its groups of rows."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Ints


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


def group_numbers(frame: pd.DataFrame, columns: Iterable[str]) -> Ints:
    """Number the rows' distinct values as they first appear. Null is a value too. `groupby` is far slower."""
    numbers = np.zeros(len(frame), np.int64)
    for column in columns:
        codes, values = frame[column].array.factorize()
        numbers, _ = pd.factorize(numbers * (len(values) + 1) + codes + 1)
    return numbers


def empty_frame(kinds: Mapping[str, str]) -> pd.DataFrame:
    return _empty(tuple(kinds.items())).copy(deep=False)


@cache
def _empty(kinds: tuple[tuple[str, str], ...]) -> pd.DataFrame:
    return pd.DataFrame({name: _null(kind)[:0] for name, kind in kinds})


@cache
def _null(kind: str) -> pd.Series:
    """Looking a type up by its name takes longer than converting a small column."""
    return pd.Series([None], dtype=kind)
