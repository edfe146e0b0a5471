"""A temporary file. It has no name, so the system removes it however the process ends."""

import errno
import os
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.errors import MgcError
from mgctools.streams.files import DISK_FULL


@contextmanager
def temporary_files_in(folder: Path) -> Iterator[None]:
    """For all that `tempfile` makes meanwhile."""
    before, tempfile.tempdir = tempfile.tempdir, str(folder.resolve())
    try:
        yield
    finally:
        tempfile.tempdir = before


class Scratch:
    """Safe to read from several threads. Its space is freed with the last reference to it."""

    def __init__(self, folder: Path | None) -> None:
        self.size, self._folder = 0, folder or tempfile.gettempdir()
        with self._explaining():
            file = tempfile.TemporaryFile(buffering=0, dir=folder)  # noqa: SIM115
        self._descriptor = file.fileno()
        weakref.finalize(self, file.close)

    def write(self, data: Array, at: int | None = None) -> int:
        """At the end, unless a place is given. Returns the place."""
        at = self.size if at is None else at
        raw, done = np.ascontiguousarray(data).reshape(-1).view(np.uint8), 0
        with self._explaining():
            while done < len(raw):
                done += os.pwrite(self._descriptor, raw[done:].data, at + done)
        self.size = max(self.size, at + done)
        return at

    def read(self, at: int, into: Array) -> Array:
        """Fill a contiguous array."""
        raw, done = into.reshape(-1).view(np.uint8), 0
        with self._explaining():
            while done < len(raw):
                if not (count := os.preadv(self._descriptor, [raw[done:].data], at + done)):
                    raise OSError(errno.EIO, "a temporary file was cut short")
                done += count
        return into

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            what = "no room for" if error.errno in DISK_FULL else "cannot use"
            raise MgcError(
                f"{what} temporary files in {self._folder} ({error.strerror}); name another "
                "folder with --tmp-dir, or allow more --memory"
            ) from error
