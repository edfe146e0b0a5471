"""The two ways a function is compiled: as a cached `kernel`, or as a `routine` inside one."""

import hashlib
import logging
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import config, serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.extending import register_jitable

from mgctools.core.link_only import LinkOnlyCompiler

F = TypeVar("F", bound=Callable[..., Any])

_ROOT = Path(__file__).resolve().parent.parent.parent
_IMPORT = re.compile(r"^from (mgctools[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

_log = logging.getLogger(__name__)


def kernel(function: F) -> F:
    """Compile on first call, cache on disk, and release the GIL while running."""
    if vars(config)["DISABLE_JIT"]:
        return function
    dispatcher: Any = numba.njit(**_OPTIONS)(function)
    dispatcher._cache = _KernelCache(function)
    return cast(F, dispatcher)


def routine(function: F) -> F:
    """Compile into the kernels that call it; from Python it stays a plain function.

    A routine may not allocate or return arrays. In exchange it counts no references, which
    would otherwise cost two atomic operations per array on every call.
    """
    options = _OPTIONS | {"_nrt": False, "pipeline_class": LinkOnlyCompiler}
    return cast(F, register_jitable(**options)(function))


class _KernelCache(NullCache):
    """Machine code on disk, one file for each kernel, signature and machine.

    Unlike Numba's own cache, it notices edits to the modules that a kernel imports, loads from
    folders it cannot write to, has no index for processes to race on, and leaves the compiler's
    registries (and with them SciPy) unimported until something has to be compiled.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._source = Path(function.__code__.co_filename)
        self._stamp = _fingerprint(self._source)

    def load_overload(self, sig: Any, target_context: Any) -> CompileResult | None:
        name = self._file_name(sig, target_context)
        for folder in _cache_folders(self._source):
            with suppress(OSError):
                stored = (folder / name).read_bytes()
                seal, code = stored[:32], stored[32:]
                if seal == self._seal(code):
                    rtsys.initialize(target_context)
                    return CompileResult._rebuild(target_context, *pickle.loads(code))
        _log.info("compiling %s", self._function.__qualname__)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # It holds addresses that only this process knows.
            return
        name = self._file_name(sig, cres.target_context)
        code = serialize.dumps(cres._reduce())
        for folder in _cache_folders(self._source):
            draft = folder / f"{name}.{os.urandom(6).hex()}"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(self._seal(code) + code)
                draft.replace(folder / name)
                return
            except OSError:
                with suppress(OSError):
                    draft.unlink()

    def _seal(self, code: bytes) -> bytes:
        """A digest that holds only for undamaged code made from today's source."""
        return hashlib.sha256(self._stamp + code).digest()

    def _file_name(self, sig: Any, target_context: Any) -> str:
        variant = (
            str(sig),
            [cell.cell_contents for cell in self._function.__closure__ or ()],
            target_context.codegen().magic_tuple(),
            sys.implementation.cache_tag,
            numba.__version__,
            bool(vars(config)["BOUNDSCHECK"]),
        )
        digest = hashlib.sha256(repr(variant).encode()).hexdigest()[:16]
        return f"{self._function.__module__}.{self._function.__name__}-{digest}.nbc"


def _cache_folders(source: Path) -> Iterator[Path]:
    """Where machine code may be kept, best first."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "mgctools")
    else:
        yield source.parent / "__pycache__"
    user = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if user.is_absolute():
        yield user / "mgctools"
    with suppress(OSError):
        scratch = Path(tempfile.gettempdir(), f"mgctools-{os.getuid()}")
        scratch.mkdir(mode=0o700, exist_ok=True)
        status = scratch.lstat()
        # What is loaded from here gets run, so nobody else may be able to write to it.
        if status.st_uid == os.getuid() and not status.st_mode & 0o022:
            yield scratch


@cache
def _fingerprint(source: Path) -> bytes:
    files, pending = set(), [source.resolve()]
    while pending:
        if (file := pending.pop()) not in files:
            files.add(file)
            pending += _imports(file)
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).digest()


@cache
def _imports(source: Path) -> list[Path]:
    modules = []
    for package, names in _IMPORT.findall(source.read_text(encoding="utf-8")):
        modules += [package, *(f"{package}.{name}" for name in re.findall(r"\w+", names))]
    paths = (_ROOT / f"{module.replace('.', '/')}.py" for module in modules)
    return [path for path in paths if path.is_file()]
