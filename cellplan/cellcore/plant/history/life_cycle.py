"""Items that were new, or that died, in the course of the history."""

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats

UNLIKELY = 0.003
"""A run of periods with no demand is no accident if its chance, at the item's usual rate, is below this."""


def before_first_order(past: Floats, periods_a_year: int) -> Bools:
    """[period, item]: the periods before an item was introduced. Reverse `past` for those after its end."""
    ordered = past > 0
    idle, orders = ordered.argmax(axis=0), ordered.sum(axis=0)
    rate = orders / (len(past) - idle + 1)
    before = np.arange(len(past))[:, None] < idle
    # An item that rests at the same time of every year is only out of season.
    could_tell = before[:-periods_a_year] & ~before[periods_a_year:]
    rests = could_tell.any(axis=0) & ~(could_tell & ordered[periods_a_year:]).any(axis=0)
    return np.asarray(before & (orders > 1) & ((1 - rate) ** idle < UNLIKELY) & ~rests)


def with_gaps_filled(values: Floats, gaps: Bools) -> Floats:
    """Fill each item's gaps with its other values, in turn. Every item must have one."""
    known = np.argsort(gaps, axis=0, kind="stable")
    turn = (gaps.cumsum(axis=0) - 1) % (~gaps).sum(axis=0)
    return np.where(gaps, np.take_along_axis(values, np.take_along_axis(known, turn, 0), 0), values)
