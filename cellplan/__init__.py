"""Plans manufacturing cells from routings and demand. The names in `__all__` are the public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"
__all__ = [
    "CellplanError",
    "Checked",
    "InputError",
    "Result",
    "accept",
    "check",
    "diff",
    "evaluate",
    "export",
    "ingest",
    "load",
    "plan",
    "runs",
    "show",
    "solve",
    "sql",
]

if TYPE_CHECKING:
    from cellplan.api import (
        CellplanError,
        Checked,
        InputError,
        Result,
        accept,
        check,
        diff,
        evaluate,
        export,
        ingest,
        load,
        plan,
        runs,
        show,
        solve,
        sql,
    )


def __getattr__(name: str) -> Any:
    # On first use, so that `cellplan --help` does not wait for pandas and Numba.
    if name in __all__:
        return getattr(import_module("cellplan.api"), name)
    raise AttributeError(f"module 'cellplan' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
