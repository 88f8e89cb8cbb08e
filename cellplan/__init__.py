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
    "backtest",
    "check",
    "compare",
    "diff",
    "evaluate",
    "export",
    "ingest",
    "load",
    "options",
    "plan",
    "prune",
    "runs",
    "show",
    "solve",
    "sql",
    "status",
]

if TYPE_CHECKING:
    from cellplan.api.backtesting import backtest
    from cellplan.api.choosing import options
    from cellplan.api.comparing import compare, diff
    from cellplan.api.exporting import export
    from cellplan.api.querying import sql
    from cellplan.api.result import Result
    from cellplan.api.stored import accept, ingest, plan, runs, show
    from cellplan.api.upkeep import prune, status
    from cellplan.api.what_if import Checked, check, evaluate, load, solve
    from cellplan.cellcore.base.errors import CellplanError, InputError


def __getattr__(name: str) -> Any:
    # Names are imported on first use, so that `cellplan --help` does not wait for pandas and Numba.
    if name not in __all__:
        raise AttributeError(f"module 'cellplan' has no attribute '{name}'")
    homes = (
        "cellcore.base.errors",
        "api.result",
        "api.what_if",
        "api.stored",
        "api.querying",
        "api.exporting",
        "api.backtesting",
        "api.choosing",
        "api.comparing",
        "api.upkeep",
    )
    modules = (import_module(f"cellplan.{home}") for home in homes)
    return next(getattr(module, name) for module in modules if hasattr(module, name))


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
