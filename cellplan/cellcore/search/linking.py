"""Numba pipelines that link and optimise a kernel once, together with all the subroutines that it calls.

By default Numba links, optimises and generates machine code for each function, and does it all again in
every caller, at every depth. That takes most of the time of a first run.
"""

from collections.abc import Iterator
from graphlib import TopologicalSorter
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# The classes below override private methods. A later Numba compiles in its own, slower way until it is tried.
IS_TRIED = numba.version_info.short <= (0, 68)
# Array expressions and closures allocate, so no subroutine has them.
NEEDLESS_PASSES = ("nopython_rewrites", "inline_closure_likes")


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _SubroutineLibrary(_Library):
    """Holds a subroutine's LLVM code for kernels to link in. It never gets machine code of its own."""

    def finalize(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        return self  # Numba asks it only to `set_env`

    def set_env(self, *_: object) -> None:
        pass


class _KernelLibrary(_Library):
    def finalize(self) -> None:
        # LLVM links in only what is called already, so callers have to come before what they call.
        self._linking_libraries = list(TopologicalSorter(dict(_calls(self, set()))).static_order())[-2::-1]
        super().finalize()

    def _optimize_final_module(self) -> None:
        # LLVM drops the unused arguments of an internal function, and a named tuple is hundreds of them.
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
        # Numba would first make another pass, to drop reference counts that our kernels hardly have.
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


def _calls(library: Any, seen: set[Any]) -> Iterator[tuple[Any, list[Any]]]:
    """Yield the library and each subroutine below it, with the libraries that it calls."""
    yield library, library._linking_libraries
    for called in library._linking_libraries:
        if isinstance(called, _SubroutineLibrary) and called not in seen:
            seen.add(called)
            yield from _calls(called, seen)


class KernelCompiler(Compiler):  # type: ignore[misc]
    library: type[_Library] = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        if IS_TRIED:
            self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
        return super().compile_extra(function)


class SubroutineCompiler(KernelCompiler):
    library = _SubroutineLibrary

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [each for each in pipeline.passes if each[0].name() not in NEEDLESS_PASSES]
        return [pipeline]
