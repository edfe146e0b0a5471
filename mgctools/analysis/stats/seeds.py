"""Which oligos a read may have come from, by the k-mers it shares with them.

Unlike the index that clustering uses, this one ignores where a k-mer lies: a read may carry
adapters that the oligo lacks, or cover only a part of it.
"""

from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.jit import kernel, routine
from mgctools.core.ragged import Ragged

_MAX_ENTRIES = 50_000_000
"""Past this, k-mers are indexed at intervals."""
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class Seeds(NamedTuple):
    """Slot s of a hash table lists the oligos `entries[starts[s]:starts[s + 1]]`."""

    k: int
    shift: int
    crowd: int
    """A slot with more entries holds a primer or a repeat, which says nothing of the source."""
    starts: Array
    entries: Array

    @classmethod
    def build(cls, oligos: Ragged, shortest_k: int, chance_hits: float) -> "Seeds":
        """With k so long that a random k-mer occurs at most `chance_hits` times."""
        stride = len(oligos.data) // _MAX_ENTRIES + 1
        size, k = len(oligos.data) // stride + oligos.size, shortest_k
        while size > chance_hits * 4**k:
            k += 1
        bits = min(size.bit_length(), 2 * k) + 1
        starts, entries = np.zeros((1 << bits) + 2, np.int32), np.empty(size, np.int32)
        seeds = cls(k, 64 - bits, int(32 + 8 * size / 4**k), starts, entries)
        _index(seeds, oligos, stride, np.empty(oligos.lengths.max(), np.int64))
        return seeds


class Ballot(NamedTuple):
    """Room for `propose`. A candidate is twice an oligo's number, plus 1 for the other strand."""

    slots: Array
    votes: Array
    candidates: Array

    @classmethod
    def allocate(cls, oligos: int, longest_read: int) -> "Ballot":
        votes = np.zeros(2 * oligos, np.int32)
        return cls(np.empty(longest_read, np.int64), votes, np.empty(2 * oligos + 1, np.int32))


@routine
def propose(seeds: Seeds, read: Array, turned: Array, ballot: Ballot, most: int) -> int:
    """Put the likeliest sources first in `ballot.candidates`, and return how many there are."""
    votes, candidates, touched = ballot.votes, ballot.candidates, 0
    for strand in range(2):
        for slot in ballot.slots[: _slots(seeds, turned if strand else read, ballot.slots)]:
            if seeds.starts[slot + 1] - seeds.starts[slot] <= seeds.crowd:
                for oligo in seeds.entries[seeds.starts[slot] : seeds.starts[slot + 1]]:
                    candidates[touched] = 2 * oligo + strand
                    touched += votes[2 * oligo + strand] == 0
                    votes[2 * oligo + strand] += 1
    found = 0
    while found < min(most, touched):
        best, top = found, votes[candidates[found]]
        for i in range(found, touched):
            if votes[candidates[i]] > top:
                best, top = i, votes[candidates[i]]
        if found and 3 * top < votes[candidates[0]]:
            break
        candidates[found], candidates[best] = candidates[best], candidates[found]
        found += 1
    for candidate in candidates[:touched]:
        votes[candidate] = 0
    return found


@routine
def _slots(seeds: Seeds, bases: Array, slots: Array) -> int:
    kmer, mask = 0, (1 << 2 * seeds.k) - 1
    for i in range(len(bases)):
        kmer = (kmer << 2 | bases[i] & 3) & mask
        slots[max(i + 1 - seeds.k, 0)] = np.uint64(kmer + 1) * _GOLDEN >> np.uint64(seeds.shift)
    return max(len(bases) + 1 - seeds.k, 0)


@kernel
def _index(seeds: Seeds, oligos: Ragged, stride: int, slots: Array) -> None:
    """A counting sort. In its second pass `starts[s + 1]` moves from slot s's start to its end."""
    starts = seeds.starts
    for filling in range(2):
        for oligo in range(len(oligos.offsets) - 1):
            bases = oligos.data[oligos.offsets[oligo] : oligos.offsets[oligo + 1]]
            for i in range(0, _slots(seeds, bases, slots), stride):
                if filling:
                    seeds.entries[starts[slots[i] + 1]] = oligo
                starts[slots[i] + 2 - filling] += 1
        if not filling:
            for slot in range(1, len(starts)):
                starts[slot] += starts[slot - 1]
