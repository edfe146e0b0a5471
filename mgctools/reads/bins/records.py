"""Whole records in bins on disk."""

from collections.abc import Iterable, Iterator

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.ragged import Ragged
from mgctools.reads.bins.footprint import USUAL_LENGTH, read_bytes
from mgctools.reads.bins.keys import RoundKey
from mgctools.reads.bins.parcels import cluster_bounds, shares_label
from mgctools.streams.batch import Batch
from mgctools.streams.memory import Memory
from mgctools.streams.spill import KEYS, Bin, Spill, even_bounds
from mgctools.streams.words import word_labels

_HEADER_COPIES = 3
"""An allowance for the copies that sorting records and adding a `cluster=` word make."""
_RANDOM_READS = 1 << 14
"""With no pilot, the bins are made for random reads of a usual length."""
_PRIOR_READS_PER_BIN = 8
"""Spread over all keys, so that a small pilot leaves no bin with half of them."""


class RecordSpill(Spill):
    def __init__(self, memory: Memory) -> None:
        super().__init__(memory)
        self._scored = False

    def send(self, keys: Array, records: Batch, *more: Array) -> None:
        """With `more` columns, the same each time."""
        self._scored |= records.qualities is not None
        scores = Ragged(records.qualities_or_blank(), records.bases.offsets)
        self.add(keys, record_bytes(records), [records.headers, records.bases, scores, *more])

    def fetch(self, bin_: Bin) -> tuple[Batch, list[Array]]:
        headers, bases, scores, *more = self.read(bin_)
        return Batch(headers, bases, scores.data if self._scored else None), more


def record_bytes(records: Batch) -> Array:
    return read_bytes(1, records.bases.lengths) + _HEADER_COPIES * records.headers.lengths


class ReadBinner:
    """Gives reads the same bins wherever it runs, given the same round, count and pilot."""

    def __init__(self, round_: int, count: int, pilot: Ragged | None = None) -> None:
        if not (pilot and pilot.size):
            draws = np.random.PCG64(0).random_raw((_RANDOM_READS, USUAL_LENGTH))
            pilot = Ragged.from_matrix((np.asarray(draws) & np.uint64(3)).astype(np.uint8))
        self._key = RoundKey.learn(round_, pilot, count)
        seen = np.bincount(self._key.of(pilot), minlength=KEYS)
        self._bounds = even_bounds(seen + _PRIOR_READS_PER_BIN * count / KEYS, count)

    def __call__(self, reads: Batch) -> Array:
        """Each one's bin, from 0. Neighbours with one `cluster=` word stay together."""
        follows = shares_label(word_labels(reads.headers, "cluster"))
        keys = self._key.of(reads.bases, cluster_bounds(follows))
        return np.searchsorted(self._bounds, keys, side="right") - 1


def gather_bins(
    batches: Iterable[tuple[Array, Batch]], memory: Memory
) -> Iterator[tuple[int, Iterator[Batch]]]:
    """From records with the number of each one's bin, to the bins that have any, in order.

    So only one bin's file need be open at a time.
    """
    spill = RecordSpill(memory)
    for numbers, batch in batches:
        spill.send(numbers, batch)
    for number in spill.used_keys():
        parts = spill.parts(range(number, number + 1), memory.room)
        yield number, (spill.fetch(part)[0] for part in parts)
