"""A cache of machine code that takes the place of Numba's own."""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import config, serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from mgctools.core.cache_folders import cache_folders, fingerprint

_SEAL_BYTES = hashlib.sha256().digest_size


class KernelCache(NullCache):
    """Machine code on disk, one file for each kernel, signature and machine.

    Unlike Numba's own cache, it notices edits to the modules that a kernel imports, loads from
    folders it cannot write to, has no index for processes to race on, and leaves the compiler's
    registries (and with them SciPy) unimported until something has to be compiled.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._source = Path(function.__code__.co_filename)
        self._stamp = fingerprint(self._source)

    def load_overload(self, sig: Any, target_context: Any) -> CompileResult | None:
        name = self._file_name(sig, target_context)
        for folder in cache_folders(self._source):
            with suppress(OSError):
                stored = (folder / name).read_bytes()
                seal, code = stored[:_SEAL_BYTES], stored[_SEAL_BYTES:]
                if seal == self._seal(code):
                    rtsys.initialize(target_context)
                    return CompileResult._rebuild(target_context, *pickle.loads(code))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # It holds addresses that only this process knows.
            return
        name = self._file_name(sig, cres.target_context)
        code = serialize.dumps(cres._reduce())
        for folder in cache_folders(self._source):
            unfinished = folder / f"{name}.{os.urandom(6).hex()}"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                unfinished.write_bytes(self._seal(code) + code)
                unfinished.replace(folder / name)
                return
            except OSError:
                with suppress(OSError):
                    unfinished.unlink()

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
