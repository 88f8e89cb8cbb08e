"""The Python API. Import these names from `cellplan`."""

from cellplan.api.result import Result
from cellplan.api.what_if import check, evaluate, load, solve
from cellplan.cellcore.errors import CellplanError, InputError

__all__ = ["CellplanError", "InputError", "Result", "check", "evaluate", "load", "solve"]
