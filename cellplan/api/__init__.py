"""The Python API. Import these names from `cellplan`."""

from cellplan.api.analysis import export, sql
from cellplan.api.result import Result
from cellplan.api.stored import accept, diff, ingest, plan, runs, show
from cellplan.api.what_if import Checked, check, evaluate, load, solve
from cellplan.cellcore.base.errors import CellplanError, InputError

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
