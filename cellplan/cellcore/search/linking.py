"""Numba pipelines that optimise a kernel once, together with all the subroutines that it calls.

By default Numba optimises each function and generates its machine code, and then does both again in every
caller, at every depth. That takes most of the time of a first run.
"""

from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# The libraries below override private methods. A later Numba compiles in its own, slower way until tried.
NEWEST_TRIED = (0, 68)


class _SubroutineLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Holds a subroutine's LLVM code for its callers to link in. It never gets machine code of its own."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        return self  # Numba asks it only to `set_env`

    def set_env(self, *_: object) -> None:
        pass


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        # LLVM drops the unused arguments of an internal function, and a named tuple is hundreds of them.
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
        super()._optimize_final_module()


class KernelCompiler(Compiler):  # type: ignore[misc]
    library = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        if numba.version_info.short <= NEWEST_TRIED:
            self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
        return super().compile_extra(function)


class SubroutineCompiler(KernelCompiler):
    library = _SubroutineLibrary
