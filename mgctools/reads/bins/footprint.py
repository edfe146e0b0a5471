"""The memory that reads take at the peak of their clustering, reckoned and not measured.

So the same input and `--memory` take the same course on any machine, with any number of threads.
"""

from typing import TypeVar

from mgctools.core.bases import Array
from mgctools.streams.memory import Memory

Count = TypeVar("Count", int, Array)

USUAL_LENGTH = 150
"""Of a read, where none has been seen."""

_PER_READ, _PER_BASE = 120, 4
"""A base and its quality are held twice while clusters are put in order."""
_INDEX_SHARE, _MAX_INDEX_BYTES = 0.55, 700_000_000
"""Of the peak, where every read is a cluster. Past this size the index of k-mers is thinned,"""
_THINNED_INDEX_SHARE = 0.2
"""until it is at its thinnest."""


def read_bytes(reads: int, bases: Count) -> Count:
    return _PER_READ * reads + _PER_BASE * bases


def capacity(memory: Memory) -> int:
    """How much of `read_bytes` fits, beside the index."""
    room = memory.room
    return int(
        max((1 - _INDEX_SHARE) * room, (1 - _THINNED_INDEX_SHARE) * (room - _MAX_INDEX_BYTES))
    )
