"""An even sample of a stream of reads, by priority sampling (Duffield, Lund and Thorup 2007).

A record's key is a number between 0 and 1, divided by the reads that it stands for. The records
with the lowest keys are a sample, of any size.
"""

from typing import NamedTuple

import numpy as np

from mgctools.analysis.stats.assignment import Placements
from mgctools.core.bases import Array
from mgctools.core.ragged import Ragged

MAX_RECORDS = 60_000
"""Enough to give a rate of 0.1% at one position to within an eighth of itself."""
_GOLDEN = (5**0.5 - 1) / 2
"""Its multiples fall evenly on any periodic pattern, such as mates."""


class PlacedReads(NamedTuple):
    """Assigned records, on their oligos' strand. The arrays are (records,)."""

    bases: Ragged
    found: Placements
    abundances: Array
    """The reads that each record stands for."""
    whole: Array

    def take(self, rows: Array) -> "PlacedReads":
        arrays = self.abundances[rows], self.whole[rows]
        return PlacedReads(self.bases.take(rows), self.found.take(rows), *arrays)


class PrioritySample:
    """Keeps the MAX_RECORDS lowest keys, and the next, which the weights depend on."""

    def __init__(self) -> None:
        self._parts: list[tuple[Array, PlacedReads]] = []
        self._seen, self._cutoff = 0, 1.0

    def add(self, reads: PlacedReads) -> None:
        keys = (self._seen + 1 + np.arange(reads.bases.size)) * _GOLDEN % 1 / reads.abundances
        self._seen += reads.bases.size
        rows = np.flatnonzero(keys < self._cutoff)
        self._parts.append((keys[rows], reads.take(rows)))
        if sum(len(keys) for keys, _ in self._parts) > 2 * MAX_RECORDS:
            self._cutoff = self._merge()[0][-1]

    def draw(self, records: int) -> tuple[PlacedReads, Array]:
        """At most so many records, and the weight that each needs for unbiased rates."""
        keys, reads = self._merge()
        records = min(records, MAX_RECORDS, len(keys))
        drawn = reads.take(np.arange(records))
        next_key = keys[records] if records < len(keys) else 1.0
        return drawn, np.maximum(drawn.abundances * next_key, 1.0)

    def _merge(self) -> tuple[Array, PlacedReads]:
        keys = np.concatenate([keys for keys, _ in self._parts])
        bases, found, *arrays = zip(*(reads for _, reads in self._parts), strict=True)
        placements = Placements(*map(np.concatenate, zip(*found, strict=True)))
        joined = PlacedReads(Ragged.concatenate(bases), placements, *map(np.concatenate, arrays))
        rows = np.argsort(keys, kind="stable")[: MAX_RECORDS + 1]
        self._parts = [(keys[rows], joined.take(rows))]
        return self._parts[0]
