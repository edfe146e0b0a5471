"""How many reads a record stands for, by the `;size=N` that usearch and vsearch write.

This is not the ` size=N` word on the output of `consensus`, whose qualities already hold the
weight of its reads.
"""

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.jit import kernel, routine
from mgctools.core.ragged import Ragged, extent
from mgctools.streams.words import starts_with

MAX_ABUNDANCE = 10**12
"""More than any run holds, and small enough that millions of them add up within an int64."""

_MARK = np.frombuffer(b";size=", np.uint8)
_SPACE, _ZERO, _NINE, _SEMICOLON = b" 09;"


def abundances(headers: Ragged) -> Array:
    """Each record's N as int64; 1 where it has none, or one that is no positive whole number."""
    counts = np.ones(headers.size, np.int64)
    _parse_sizes(headers, counts)
    return counts


@kernel
def _parse_sizes(headers: Ragged, counts: Array) -> None:
    """Scan each header for the first mark. `counts` is (records,)."""
    for i in range(len(counts)):
        header = headers.data[extent(headers, i)]
        for j in range(len(header)):
            if header[j] == _SEMICOLON and starts_with(header[j:], _MARK):
                counts[i] = max(_leading_number(header[j + len(_MARK) :]), 1)
                break


@routine
def _leading_number(text: Array) -> int:
    """The number that runs up to a semicolon, a space or the end; or else 0."""
    number = 0
    for letter in text:
        if letter <= _SPACE or letter == _SEMICOLON:
            break
        if not _ZERO <= letter <= _NINE:
            return 0
        number = min(10 * number + letter - _ZERO, MAX_ABUNDANCE)
    return number
