"""Keeping a hall's code out of a plain floor's kernels, which would take half as long again to compile."""

from functools import wraps
from typing import Any, cast

from numba.extending import overload

from cellplan.cellcore.search.compiled import Function, inlined_subroutine, subroutine
from cellplan.cellcore.search.floor.state import Floor, PlainHall
from cellplan.cellcore.search.linking import SubroutineCompiler

_AS_INLINED = {
    "_nrt": False,
    "forceinline": True,
    "no_cpython_wrapper": True,
    "pipeline_class": SubroutineCompiler,
}


def hall_subroutine(function: Function) -> Function:
    """Compile a `subroutine` whose first argument is the floor. On a plain floor it only returns 0."""
    return _unless_plain(function, subroutine(function))


def hall_inlined(function: Function) -> Function:
    return _unless_plain(function, inlined_subroutine(function))


def _unless_plain(function: Function, compiled: Function) -> Function:
    @wraps(function)
    def either(*arguments: Any) -> Any:
        return compiled(*arguments)

    @overload(either, jit_options=_AS_INLINED, strict=False)  # type: ignore[untyped-decorator]
    def _for_types(*arguments: Any) -> Any:
        if arguments[0][Floor._fields.index("hall")].target.instance_class is PlainHall:
            return lambda *arguments: 0
        return lambda *arguments: compiled(*arguments)

    vars(either)["py_func"] = function  # by which a kernel's cache knows its source
    return cast(Function, either)


@hall_inlined
def in_hall(floor: Floor) -> bool:
    """Unlike `Hall.is_plain`, it is known when a kernel is compiled."""
    return True


@hall_inlined
def clearance(floor: Floor, block: int) -> float:
    return float(floor.hall.clearance[block])


@hall_inlined
def may_turn(floor: Floor, block: int) -> bool:
    return bool(floor.hall.turns[block])
