"""Compiling kernels with Numba, caching them safely, and a clock that leaves compilation out."""

import hashlib
import inspect
import os
import sys
import threading
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.registry import CPUDispatcher
from platformdirs import user_cache_path

from cellplan.cellcore.search.linking import KernelCompiler, SubroutineCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# An option that is left out is inherited from whichever caller is compiled first.
_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True, "forceinline": False}


def kernel(function: Function) -> Function:
    """Compile a function that allocates no array, so that it needs no reference counts.

    Counting references to each array of a named tuple, on each call, costs more than most kernels do.
    """
    return _compile(function, _nrt=False)


def inlined(function: Function) -> Function:
    """Compile a small `kernel` that is inlined into its callers, so that no named tuple is passed."""
    return _compile(function, _nrt=False, forceinline=True)


def subroutine(function: Function) -> Function:
    """Compile a `kernel` that only kernels call. Without a Python wrapper, it compiles much faster."""
    return cast(Function, _Subroutine(function))


def inlined_subroutine(function: Function) -> Function:
    return cast(Function, _Subroutine(function, forceinline=True))


def merged_subroutine(function: Function) -> Function:
    """Merge a large subroutine into its one caller, so that what it calls is not optimised twice."""
    return cast(Function, _Subroutine(function, inline="always"))


def summing(function: Function) -> Function:
    """Compile an `inlined_subroutine` whose sums may be reordered, so that they vectorise."""
    return cast(Function, _Subroutine(function, forceinline=True, fastmath={"reassoc", "nsz", "contract"}))


class _Subroutine(CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], **options: object) -> None:
        options = {**_OPTIONS, "_nrt": False, "no_cpython_wrapper": True, **options}
        super().__init__(function, targetoptions=options, pipeline_class=SubroutineCompiler)

    def __call__(self, *arguments: object) -> None:
        raise TypeError(f"only kernels can call {self.__name__}")

    def get_call_template(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        # Numba would compile it anew for each constant argument and each width of integer.
        plain = map(numba.types.unliteral, arguments)
        wide = tuple(numba.int64 if kind == numba.int32 else kind for kind in plain)
        return super().get_call_template(wide, keywords)


def allocating_kernel(function: Function) -> Function:
    """Compile a function that makes arrays. It may call a `kernel`, but not the other way round."""
    return _compile(function, _nrt=True)


def _compile(function: Function, **options: bool) -> Function:
    # Numba notices an edit only to a kernel's own file, not to those it calls. A folder named for all
    # of them cannot go stale, and one in the user's cache works for a read-only install too.
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("cellplan", appauthor=False) / "kernels"
    usual_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(Path(root, _source_digest(function.__module__)))
    compiler = {**_OPTIONS, "nogil": True, "pipeline_class": KernelCompiler, **options}
    try:
        return cast(Function, numba.jit(cache=True, **compiler)(function))
    except RuntimeError:  # no folder at all is writable
        return cast(Function, numba.jit(**compiler)(function))
    finally:
        numba.config.CACHE_DIR = usual_folder


@cache
def _source_digest(module_name: str) -> str:
    """Hash the module's source and the kernels, named tuples and constants that it has imported."""
    module = sys.modules[module_name]
    compiler = map(Path(__file__).with_name, ("compiled.py", "linking.py", "references.py"))
    digest = hashlib.sha256(b"".join(map(Path.read_bytes, (Path(inspect.getfile(module)), *compiler))))
    for name, value in sorted(vars(module).items()):
        compiled_in = hasattr(value, "py_func") or (isinstance(value, type) and issubclass(value, tuple))
        if isinstance(value, int | float):
            digest.update(f"{name}={value}".encode())
        elif compiled_in and value.__module__ != module_name:
            digest.update(_source_digest(value.__module__).encode())
    return digest.hexdigest()[:16]


class _CompilerWatch(event.Listener):  # type: ignore[misc]
    """Adds up the time for which any thread was compiling a kernel or loading one from the cache."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._since = 0.0
        self._total = 0.0

    def on_start(self, _: object) -> None:
        with self._lock:
            if self._depth == 0:
                self._since = time.monotonic()
            self._depth += 1

    def on_end(self, _: object) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._total += time.monotonic() - self._since

    def clock(self) -> float:
        with self._lock:
            return (self._since if self._depth else time.monotonic()) - self._total


_watch = _CompilerWatch()
event.register("numba:compiler_lock", _watch)


def search_clock() -> float:
    """Return seconds on a clock that stops while compiling, so that a first run searches as long as any."""
    return _watch.clock()


def when_compiling(notify: Callable[[], None]) -> None:
    """Call `notify` whenever a kernel is not in the cache and has to be compiled."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            notify()

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Listener())
