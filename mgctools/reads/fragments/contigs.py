"""Contigs: stretches of a strand, each the consensus of reads that overlap."""

from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.ragged import Ragged

END_UNITS = 4
"""`Contigs.firsts` and `lasts` count in quarters of a nat."""


class Contigs(NamedTuple):
    """`qualities`, `firsts` and `lasts` parallel `bases.data`."""

    bases: Ragged
    qualities: Array
    firsts: Array
    lasts: Array
    """int16: the log likelihood that a base is its strand's first, or its last, over that of an
    end which no read reaches. A contig may run past its strand, into tails or through a chimera."""
    sizes: Array
    """How many reads each has."""

    @classmethod
    def allocate(cls, count: int) -> "Contigs":
        """So many, all empty."""
        bases, sizes = np.empty(0, np.uint8), np.zeros(count, np.int64)
        ends = np.empty(0, np.int16)
        return cls(Ragged.from_lengths(bases, sizes), bases, ends, ends, sizes)

    @property
    def size(self) -> int:
        return self.bases.size

    def with_room(self, bases: int) -> "Contigs":
        """A copy whose arrays can hold so many bases."""
        columns = self.bases.data, self.qualities, self.firsts, self.lasts
        data, qualities, firsts, lasts = (np.pad(old, (0, bases - len(old))) for old in columns)
        return Contigs(Ragged(data, self.bases.offsets), qualities, firsts, lasts, self.sizes)

    def take(self, rows: Array) -> "Contigs":
        starts, stops = self.bases.offsets[rows], self.bases.offsets[rows + 1]

        def pick(column: Array) -> Array:
            raw, width = Ragged(column.view(np.uint8), self.bases.offsets), column.itemsize
            return raw.cut(width * starts, width * stops).data.view(column.dtype)

        qualities, firsts, lasts = map(pick, (self.qualities, self.firsts, self.lasts))
        return Contigs(self.bases.cut(starts, stops), qualities, firsts, lasts, self.sizes[rows])
