"""Array types, and the index arithmetic that ragged tables need."""

from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Ints = NDArray[np.signedinteger[Any]]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Names = NDArray[np.object_]
Records = NDArray[Any]
Bundle = TypeVar("Bundle", bound=tuple[Any, ...])

# A quotient such as 2.1 / 0.3 lands a hair above a whole number, and must not round up.
ROUNDING_SLACK = 1e-9
GOLDEN_RATIO = (1 + 5**0.5) / 2
"""The fractions of its multiples spread evenly from 0 to 1, however many are taken."""


def copied(bundle: Bundle) -> Bundle:
    """Copy a named tuple of arrays and of other such tuples. `deepcopy` is far slower."""
    fields = [copied(field) if isinstance(field, tuple) else field.copy() for field in bundle]
    return tuple.__new__(type(bundle), fields)


def round_up(values: Floats) -> Floats:
    return np.asarray(np.ceil(values - ROUNDING_SLACK) + 0.0)


def offsets(lengths: Ints) -> Ints:
    """Where each of several runs starts when they are laid end to end, and where the last ends."""
    return np.concatenate(([0], np.cumsum(lengths))).astype(np.int64)


def owners(starts: Ints) -> Ints:
    """For each item, the run that holds it: the inverse of `offsets`."""
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def members(starts: Ints, runs: Ints) -> tuple[Ints, Ints]:
    """The items of the chosen runs, and for each item its run's place in `runs`."""
    chosen_starts = offsets(starts[runs + 1] - starts[runs])
    place = owners(chosen_starts)
    return starts[runs][place] + np.arange(len(place)) - chosen_starts[place], place


def total_by(group: Ints, values: Floats, groups: int) -> Floats:
    return np.bincount(group, weights=values, minlength=groups).astype(np.float64)


def distinct(values: Ints) -> Ints:
    """Return the distinct values, sorted. `np.unique` hashes, which is far slower for large arrays."""
    ordered = np.sort(values, axis=None)
    return ordered[np.diff(ordered, prepend=ordered[:1] - 1) > 0]


def fullest_columns(counts: "csr_array[Any, tuple[int, int]]") -> Ints:
    """[row]: the first column of its highest count. SciPy's `argmax` goes row by row in Python."""
    rows, last = counts.shape[0], counts.shape[1] - 1
    rank = np.full(rows, last)
    np.maximum.at(
        rank, owners(counts.indptr), counts.data.astype(np.int64) * (last + 1) + last - counts.indices
    )
    return np.asarray(last - rank % (last + 1))
