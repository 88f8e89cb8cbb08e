"""Copying arrays in kernels, where `target[:] = source` is not allowed because it may allocate."""

from typing import Any

from cellplan.cellcore.search.compiled import inlined_subroutine


@inlined_subroutine
def copy_into(target: Any, source: Any) -> None:
    for index in range(source.size):
        target.flat[index] = source.flat[index]
