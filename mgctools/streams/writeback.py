"""Sending a large output to the disk while it is still being made."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event, Thread
from typing import BinaryIO

_STEP_BYTES = 16 << 20
"""Enough that a network disk is not kept busy with small writes."""
_POLL_SECONDS = 0.05
"""The fastest commands write about a step in this time."""


@contextmanager
def writing_back(file: BinaryIO) -> Iterator[None]:
    """Sync `file` as it grows, so that the sync at its end has little left to wait for."""
    descriptor, done, failures = file.fileno(), Event(), []

    def follow() -> None:
        synced = 0
        try:
            while not done.wait(_POLL_SECONDS):
                if (size := os.fstat(descriptor).st_size) >= synced + _STEP_BYTES:
                    os.fsync(descriptor)
                    synced = size
        except OSError as error:  # The system tells of a lost write only once.
            failures.append(error)

    thread = Thread(target=follow, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
    if failures:
        raise failures[0]
