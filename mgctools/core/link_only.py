"""A Numba compiler for functions that only ever run linked into others.

Numba optimises each function together with all that it calls, and makes machine code of that. For
a kernel whose routines nest ten deep, most of that work is repeated ten times and never run.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class LinkOnlyCompiler(Compiler):
    def __init__(self, typing_context: Any, target_context: Any, library: Any, *rest: Any) -> None:
        library = _LinkOnlyLibrary(target_context.codegen(), "routine")
        super().__init__(typing_context, target_context, library, *rest)


class _LinkOnlyLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Left to the kernel."""

    def _finalize_final_module(self) -> None:
        """Load no code, but only the variables in which Numba notes each function's environment."""
        self._finalize_dynamic_globals()
        names = (variable.name for variable in self._final_module.global_variables)
        slots = (f'@"{name}" = common global ptr null' for name in names if "NumbaEnv" in name)
        self._codegen._add_module(llvm.parse_assembly("\n".join(slots)))
        self._codegen._engine.finalize_object()
        self._finalized = True
