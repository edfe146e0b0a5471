"""Where in the reads each k-mer stands, on either strand. A shared k-mer anchors an overlap.

Reads are indexed at every few bases, and a query looks up all its k-mers. So any exact overlap of
a few bases more than k is found, which the index of `core.kmers`, thinned by hash, cannot promise.
"""

from typing import NamedTuple

import numpy as np

from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.jit import kernel, routine
from mgctools.core.kmers import shortest_k
from mgctools.core.ragged import Ragged, extent

MAX_LENGTH = 2047
"""Of a read or a contig: a position has 11 bits of an entry."""
NO_KMER = -1
"""In place of the hash of a k-mer with an unknown base."""

_CROWD = 64
"""A slot takes no more entries. Only a primer site or an abundant oligo fills one."""
_MIN_K, _MAX_CHANCE_HITS = 11, 0.15
"""At that rate, a few ends of contigs in a thousand overlap some unrelated read by k bases."""
_MIN_STRIDE, _BASES_PER_STRIDE = 2, 200_000_000
"""The stride grows with the input, which holds the index under 1.6 GB."""
_ENTRIES_PER_SLOT = 4
"""Half a cache line."""
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
"""2^64 over the golden ratio, for Fibonacci hashing."""
_READ_SHIFT, _TAG_SHIFT, _TAG_BITS = 12, 48, 15
"""An entry is, from the top: further bits of the hash, the read, the position, and the strand."""


class AnchorIndex(NamedTuple):
    """Slot s of a hash table holds `entries[starts[s]:starts[s + 1]]`, in the reads' order."""

    k: int
    stride: int
    shift: int
    starts: Array
    entries: Array

    @classmethod
    def build(cls, reads: Ragged) -> "AnchorIndex":
        k = shortest_k(reads, _MIN_K, _MAX_CHANCE_HITS)
        stride = _MIN_STRIDE + len(reads.data) // _BASES_PER_STRIDE
        bits = (len(reads.data) // stride // _ENTRIES_PER_SLOT + 1024).bit_length()
        starts, hashes = np.zeros((1 << bits) + 2, np.int32), np.empty(MAX_LENGTH, np.int64)
        index = cls(k, stride, 63 - bits, starts, np.empty(0, np.int64))
        _count(index, reads, hashes)
        np.cumsum(starts, out=starts)
        index = index._replace(entries=np.empty(starts[-1], np.int64))
        _fill(index, reads, starts[2:].copy(), hashes)
        return index


@routine
def hash_kmers(bases: Array, k: int, hashes: Array) -> int:
    """Hash each k-mer or its reverse complement, whichever is less; the lowest bit says which.

    Returns how many there are.
    """
    forward, backward, known, mask = 0, 0, 0, (1 << 2 * k) - 1
    for i in range(len(bases)):
        base = bases[i] & 3
        forward, backward = (forward << 2 | base) & mask, backward >> 2 | (base ^ 1) << 2 * k - 2
        known = 0 if bases[i] == UNKNOWN else known + 1
        if i + 1 >= k:
            mixed = np.int64(np.uint64(min(forward, backward) + 1) * _GOLDEN >> np.uint64(2))
            hashes[i + 1 - k] = mixed << 1 | (backward < forward) if known >= k else NO_KMER
    return max(len(bases) + 1 - k, 0)


@routine
def slot_entries(index: AnchorIndex, hashed: int) -> tuple[int, int]:
    """The range of the entries that may hold the k-mer."""
    if hashed == NO_KMER:
        return 0, 0
    slot = hashed >> index.shift
    return index.starts[slot], index.starts[slot + 1]


@routine
def is_crowded(index: AnchorIndex, hashed: int) -> bool:
    first, stop = slot_entries(index, hashed)
    return stop - first == _CROWD


@routine
def read_entry(index: AnchorIndex, at: int, hashed: int) -> tuple[int, int, bool]:
    """The read, or -1 for another k-mer's entry; the position; and whether it is reversed."""
    entry = index.entries[at]
    read = (entry & (1 << _TAG_SHIFT) - 1) >> _READ_SHIFT
    same = entry >> _TAG_SHIFT == _tag(index, hashed)
    return read if same else -1, entry >> 1 & MAX_LENGTH, (entry ^ hashed) & 1 == 1


@routine
def _tag(index: AnchorIndex, hashed: int) -> int:
    return hashed >> index.shift - _TAG_BITS & (1 << _TAG_BITS) - 1


@kernel
def _count(index: AnchorIndex, reads: Ragged, hashes: Array) -> None:
    """The first pass of a counting sort. Leaves the size of slot s in `starts[s + 2]`."""
    for read in range(len(reads.offsets) - 1):
        count = hash_kmers(reads.data[extent(reads, read)], index.k, hashes)
        for i in range(read % index.stride, count, index.stride):
            if hashes[i] != NO_KMER:
                slot = (hashes[i] >> index.shift) + 2
                index.starts[slot] += index.starts[slot] < _CROWD


@kernel
def _fill(index: AnchorIndex, reads: Ragged, ends: Array, hashes: Array) -> None:
    """Its second pass. `starts[s + 1]` moves from the start of slot s to `ends[s]`."""
    for read in range(len(reads.offsets) - 1):
        count = hash_kmers(reads.data[extent(reads, read)], index.k, hashes)
        for i in range(read % index.stride, count, index.stride):
            hashed, slot = hashes[i], hashes[i] >> index.shift
            if hashed != NO_KMER and index.starts[slot + 1] < ends[slot]:
                place = read << _READ_SHIFT | i << 1 | hashed & 1
                index.entries[index.starts[slot + 1]] = _tag(index, hashed) << _TAG_SHIFT | place
                index.starts[slot + 1] += 1
