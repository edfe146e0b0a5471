"""The two ways a function is compiled: as a cached `kernel`, or as a `routine` inside one.

Private parts of Numba make both quicker. With a Numba that was not tested, or that lacks one of
them, only its public interface is used: the results are the same, and take longer.
"""

import hashlib
import logging
import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from mgctools.core.cache_folders import cache_folders, fingerprint

F = TypeVar("F", bound=Callable[..., Any])

_TESTED_NUMBA = ("0.68.",)
"""A private part may keep its name and change its meaning, which only the tests would show."""
_PRIVATE_PARTS = {
    "numba.core.caching": ["NullCache.load_overload", "NullCache.save_overload"],
    "numba.core.codegen": [
        "JITCodeLibrary._finalize_dynamic_globals",
        "JITCodeLibrary._finalize_final_module",
        "JITCodeLibrary._optimize_final_module",
        "JITCPUCodegen._add_module",
        "JITCPUCodegen.magic_tuple",
    ],
    "numba.core.compiler": ["CompileResult._rebuild", "CompileResult._reduce", "Compiler"],
    "numba.core.cpu": ["CPUTargetOptions._nrt", "CPUTargetOptions.no_cfunc_wrapper"],
    "numba.core.runtime": ["rtsys.initialize"],
    "numba.core.serialize": ["dumps"],
}
_PUBLIC_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_OPTIONS: dict[str, Any] = _PUBLIC_OPTIONS | {"no_cfunc_wrapper": True}
_STACK_SLOTS = 1 << 17
"""A megabyte and a little, for which CPython maps two. Only what is touched takes memory."""

_log = logging.getLogger(__name__)
_config: Any = numba.config


def _knows_this_numba() -> bool:
    try:
        for module, names in _PRIVATE_PARTS.items():
            for name in names:
                resolve_name(f"{module}:{name}")
    except (ImportError, AttributeError):
        return False
    return numba.__version__.startswith(_TESTED_NUMBA)


USES_PRIVATE_PARTS = _knows_this_numba()
if USES_PRIVATE_PARTS:
    from mgctools.core.kernel_cache import KernelCache
    from mgctools.core.link_only import LinkOnlyCompiler


def kernel(function: F) -> F:
    """Compile on first call, cache on disk, and release the GIL while running."""
    if _config.DISABLE_JIT:
        return function
    dispatcher: Any
    if USES_PRIVATE_PARTS:
        dispatcher = numba.njit(**_OPTIONS)(function)
        dispatcher._cache = KernelCache(function)
    else:
        dispatcher = _publicly_cached(function)
    dispatcher.compile = partial(_with_stack_room, dispatcher.compile)
    return cast(F, dispatcher)


def routine(function: F) -> F:
    """Compile into the kernels that call it; from Python it stays a plain function.

    A routine may not allocate or return arrays. In exchange it counts no references, which
    would otherwise cost two atomic operations per array on every call.
    """
    if not USES_PRIVATE_PARTS:
        return cast(F, register_jitable(**_PUBLIC_OPTIONS)(function))
    options = _OPTIONS | {"_nrt": False, "pipeline_class": LinkOnlyCompiler}
    return cast(F, register_jitable(**options)(function))


def _publicly_cached(function: F) -> F:
    """Numba's cache looks only at a kernel's own file, so after an upgrade it could run the old
    routines of another. Each state of the source therefore gets a folder of its own."""
    source = Path(function.__code__.co_filename)
    variant = fingerprint(source) + bytes([bool(_config.BOUNDSCHECK)])
    name = f"numba-{hashlib.sha256(variant).hexdigest()[:16]}"
    usual = _config.CACHE_DIR
    for folder in cache_folders(source):
        with suppress(OSError):
            (folder / name).mkdir(parents=True, exist_ok=True)
        if os.access(folder / name, os.W_OK):
            try:
                _config.CACHE_DIR = str(folder / name)
                return cast(F, numba.njit(cache=True, **_PUBLIC_OPTIONS)(function))
            finally:
                _config.CACHE_DIR = usual
    return cast(F, numba.njit(**_PUBLIC_OPTIONS)(function))


def _with_stack_room(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call `function` from a frame so large that the frames below it fit in the same block.

    CPython maps and unmaps a block of 16 KiB whenever calls cross the end of one. The compiler
    recurses deeply, and would spend a tenth of its time on that.
    """
    return function(*arguments)


_with_stack_room.__code__ = _with_stack_room.__code__.replace(co_stacksize=_STACK_SLOTS)


class _CompilationLog(event.Listener):
    def on_start(self, event: Any) -> None:
        function = event.data["dispatcher"].py_func
        if str(function.__module__).startswith("mgctools."):
            _log.info("compiling %s", function.__qualname__)

    def on_end(self, event: Any) -> None:
        """Only the wait is worth announcing."""


event.register("numba:compile", _CompilationLog())
