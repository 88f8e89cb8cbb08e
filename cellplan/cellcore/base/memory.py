"""Handing freed memory back to the system."""

import ctypes
import sys


def release_free_memory() -> None:
    """The GNU C library keeps what small arrays have freed, and does not use it for large ones."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
