"""The two ways a function is compiled: as a cached `kernel`, or as a `routine` inside one."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

_ROOT = Path(__file__).resolve().parent.parent.parent
_IMPORT = re.compile(r"^from (mgctools[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: F) -> F:
    """Compile on first call, cache on disk, and release the GIL while running."""
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    dispatcher._cache = _ImportAwareCache(function)
    return cast(F, dispatcher)


def routine(function: F) -> F:
    """Compile into the kernels that call it; from Python it stays a plain function.

    A routine may not allocate or return arrays. In exchange it counts no references, which
    would otherwise cost two atomic operations per array on every call.
    """
    return cast(F, register_jitable(_nrt=False, error_model="numpy")(function))


class _ImportAwareCache(FunctionCache):
    """Numba's cache watches only a kernel's own file; this one also watches its imports."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = _fingerprint(Path(function.__code__.co_filename))


@cache
def _fingerprint(source: Path) -> str:
    files, pending = set(), [source.resolve()]
    while pending:
        if (file := pending.pop()) not in files:
            files.add(file)
            pending += _imports(file)
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).hexdigest()


@cache
def _imports(source: Path) -> list[Path]:
    modules = []
    for package, names in _IMPORT.findall(source.read_text(encoding="utf-8")):
        modules += [package, *(f"{package}.{name}" for name in re.findall(r"\w+", names))]
    paths = (_ROOT / f"{module.replace('.', '/')}.py" for module in modules)
    return [path for path in paths if path.is_file()]
