"""A random subset of a run of any size, which bounds the work of clustering and decoding."""

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.ragged import Ragged
from mgctools.streams.abundance import abundances
from mgctools.streams.batch import Batch

_BASES_PER_READ = 400
"""Reads that are longer on average make a smaller subset, of as many bases as these would."""
_SLACK = 1.25
"""Reads are dropped whenever those held have grown so much, which keeps that work linear."""


class Subset:
    """All the reads or, of a larger run, about `size` of them; in the order that they came in.

    Each read has a random key, and is kept while that lies below the share that there is room for.
    A dereplicated record is kept as so many single reads.
    """

    def __init__(self, size: int) -> None:
        self.total, self._size, self._bases = 0, size, 0.0
        self._parts: list[tuple[Array, Batch]] = []
        self._rng = np.random.default_rng(0)  # The same reads get the same verdict.

    def add(self, records: Batch) -> None:
        sizes = abundances(records.headers)
        self.total += int(sizes.sum())
        self._bases += float(sizes.astype(float) @ records.bases.lengths)
        rows = np.repeat(np.arange(len(records)), self._rng.binomial(sizes, self._share))
        reads = records.take(rows)
        if (sizes > 1).any():
            reads = Batch(_uncounted(reads.headers), reads.bases, reads.qualities)
        self._parts.append((self._rng.uniform(0, self._share, len(rows)), reads))
        if sum(len(keys) for keys, _ in self._parts) > _SLACK * self._share * self.total:
            self._thin()

    def reads(self) -> Batch:
        self._thin()
        keys = np.concatenate([np.empty(0), *(keys for keys, _ in self._parts)])
        self._parts = [(keys, Batch.concatenate(reads for _, reads in self._parts))]
        return self._parts[0][1]

    @property
    def _share(self) -> float:
        return min(self._size / max(self.total, self._bases / _BASES_PER_READ, 1), 1)

    def _thin(self) -> None:
        for i, (keys, reads) in enumerate(self._parts):
            kept = keys < self._share
            self._parts[i] = keys[kept], reads.take(kept)
        self._parts = [part for part in self._parts if len(part[0])]


def _uncounted(headers: Ragged) -> Ragged:
    text = headers.data.tobytes().replace(b";size=", b";from=")
    return Ragged.from_lengths(np.frombuffer(text, np.uint8), headers.lengths)
