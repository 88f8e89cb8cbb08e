"""Running independent pieces of a search on all cores. Kernels release the interpreter's lock."""

import math
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

Item = TypeVar("Item")
Result = TypeVar("Result")

CACHE_LINE_BYTES = 128
ROWS_A_BLOCK = 2**15


def unshared_zeros(shape: int | tuple[int, ...], dtype: DTypeLike = float) -> NDArray[Any]:
    """Return zeros that share no cache line with another array, which would slow two writing threads."""
    size = math.prod(shape) if isinstance(shape, tuple) else shape
    margin = -(-CACHE_LINE_BYTES // np.dtype(dtype).itemsize)
    return np.zeros(size + 2 * margin, dtype)[margin : margin + size].reshape(shape)


def cores() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def on_all_cores(
    function: Callable[[Item], Result], items: Iterable[Item], are_brief: bool = False
) -> list[Result]:
    """Call the function on each item, and return the results in the items' order.

    Calls that `are_brief`, under a millisecond or so, take turns: threads would only wait for one another.
    """
    items = list(items)
    if are_brief or len(items) == 1:  # the caller's own thread hears Ctrl-C at once
        return list(map(function, items))
    with ThreadPoolExecutor(cores()) as pool:
        return list(pool.map(function, items))


def in_blocks(function: Callable[[slice], Result], rows: int) -> list[Result]:
    """Call the function on each block of rows. Its arrays then stay in the cache, and use no new memory."""
    firsts = range(0, max(1, rows), ROWS_A_BLOCK)
    return on_all_cores(function, (slice(first, first + ROWS_A_BLOCK) for first in firsts))
