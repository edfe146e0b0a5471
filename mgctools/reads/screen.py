"""Telling reads that may be oligos from those that cannot be."""

import numpy as np

from mgctools.core.bases import Array, G
from mgctools.core.jit import kernel
from mgctools.core.ragged import Ragged, extent

_SHORTEST_READ, _LONGEST_READ = 8, 2000
"""Half the shortest oligo, and twice the longest."""
_POLY_G_SHARE = 0.9
"""Stricter than in `demux`, where a missing primer site is further evidence."""


def could_be_oligo(bases: Ragged) -> Array:
    """False for reads that are next to empty, far too long, or a dark cluster's poly-G."""
    lengths, guanines = bases.lengths, np.zeros(bases.size, np.int64)
    _count_guanines(bases, guanines)
    fits = (lengths >= _SHORTEST_READ) & (lengths <= _LONGEST_READ)
    return fits & (guanines < _POLY_G_SHARE * lengths)


@kernel
def _count_guanines(bases: Ragged, counts: Array) -> None:
    """`counts` is int64 (rows)."""
    for i in range(len(counts)):
        read, count = bases.data[extent(bases, i)], 0
        for j in range(len(read)):
            count += read[j] == G
        counts[i] = count
