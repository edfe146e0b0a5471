"""For each sequence, the nearest one before it: proposed by shared k-mers, judged by edit distance.

A k-mer is indexed together with the part of the sequence it lies in, since reads of one oligo
keep roughly in step.
"""

from typing import NamedTuple

import numpy as np

from mgctools.core.bases import COMPLEMENT, Array
from mgctools.core.distance import edit_distance, new_pattern, set_pattern
from mgctools.core.jit import kernel, routine
from mgctools.core.parallel import map_spans
from mgctools.core.ragged import Ragged, extent

_PARTS = 8
"""The parts of a sequence. A query also looks in the nearer neighbouring part."""
_MAX_ENTRIES = 60_000_000
"""Past this, only one k-mer in 2, 4 or 8 is indexed."""
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_QUERIES_PER_TASK = 2048


class Index(NamedTuple):
    """Slot s of a hash table lists the sequences `entries[starts[s]:starts[s + 1]]`, in order."""

    k: int
    thinning: int
    shift: int
    starts: Array
    entries: Array

    @classmethod
    def build(cls, sequences: Ragged, k: int, thinning: int = 1, distinct: bool = False) -> "Index":
        """Index one k-mer in `thinning`, a power of two; which one depends only on its bases.

        Among sequences that are mostly `distinct`, a crowded k-mer is of a primer and is left out.
        """
        bases = len(sequences.data)
        thinning = max(thinning, min(1 << (bases // _MAX_ENTRIES).bit_length(), 8))
        bits = (bases // thinning // 2 + 1024).bit_length()
        index = cls(
            k, thinning, 64 - bits, np.zeros((1 << bits) + 2, np.uint32), np.empty(0, np.int32)
        )
        # Only the first few of a crowded slot are kept, so an oligo read a million times, or a
        # primer on every read, costs no more than any other.
        most = int(16 + 8 * chance_hits(sequences, k))
        slots = np.zeros(int(sequences.lengths.max(initial=0)), np.int64)
        _count(index, sequences, most, slots)
        if distinct:
            index.starts[index.starts == most] = 0
        np.cumsum(index.starts, out=index.starts)
        ends = index.starts[2:].copy()
        index = index._replace(entries=np.empty(ends[-1], np.int32))
        _fill(index, sequences, ends, slots)
        return index


class Links(NamedTuple):
    neighbour: Array
    """-1 where no earlier sequence shares enough k-mers."""
    distance: Array
    """Edits per base of the longer sequence."""
    reverse: Array


def chance_hits(sequences: Ragged, k: int) -> float:
    """How many unrelated sequences a k-mer finds in its slot."""
    return len(sequences.data) / _PARTS / 4**k


def nearest_earlier(
    index: Index, sequences: Ragged, queries: Array, tries: int, both_strands: bool, threads: int
) -> Links:
    """Link each query to the nearest of the `tries` earlier sequences that share most with it."""
    count, longest = len(queries), int(sequences.lengths.max(initial=0))
    links = Links(np.full(count, -1, np.int64), np.ones(count), np.zeros(count, np.bool_))
    most_hits = 2 * longest * int(np.diff(index.starts).max())

    def search(start: int, stop: int) -> None:
        room = _Room(
            new_pattern(longest),
            np.zeros(longest, np.uint8),
            np.zeros(2 * longest, np.int64),
            np.zeros(most_hits + 1, np.int32),
            np.zeros(sequences.size, np.uint8),
            np.zeros(tries, np.int64),
        )
        part = Links(*(column[start:stop] for column in links))
        _search(index, sequences, queries[start:stop], 2 if both_strands else 1, room, part)

    map_spans(search, count, max(_QUERIES_PER_TASK, sequences.size // 256), threads)
    return links


class _Room(NamedTuple):
    pattern: Array
    turned: Array
    slots: Array
    touched: Array
    votes: Array
    best: Array


@routine
def _slots(index: Index, bases: Array, with_neighbours: bool, slots: Array) -> int:
    count, kmer, mask = 0, 0, (1 << 2 * index.k) - 1
    halves_per_base = 2 * _PARTS / max(len(bases), 1)
    for i in range(len(bases)):
        kmer = (kmer << 2 | bases[i] & 3) & mask
        hashed = np.uint64(kmer + 1) * _GOLDEN
        if i + 1 < index.k or np.int64(hashed >> np.uint64(29)) & index.thinning - 1:
            continue
        half = int(i * halves_per_base)
        slot = np.int64(hashed >> np.uint64(index.shift))
        slots[count] = slot ^ half >> 1
        count += 1
        if with_neighbours and 0 < half < 2 * _PARTS - 1:
            slots[count] = slot ^ (half + 1 if half & 1 else half - 1) >> 1
            count += 1
    return count


@kernel
def _count(index: Index, sequences: Ragged, most: int, slots: Array) -> None:
    """Leaves the size of slot s in `starts[s + 2]`."""
    for item in range(len(sequences.offsets) - 1):
        for i in range(_slots(index, sequences.data[extent(sequences, item)], False, slots)):
            index.starts[slots[i] + 2] += index.starts[slots[i] + 2] < most


@kernel
def _fill(index: Index, sequences: Ragged, ends: Array, slots: Array) -> None:
    """`starts[s + 1]` moves from the start of slot s to its end, the start of the next."""
    for item in range(len(sequences.offsets) - 1):
        for i in range(_slots(index, sequences.data[extent(sequences, item)], False, slots)):
            at = index.starts[slots[i] + 1]
            if at < ends[slots[i]]:
                index.entries[at] = item
                index.starts[slots[i] + 1] = at + 1


@kernel
def _search(
    index: Index, sequences: Ragged, queries: Array, strands: int, room: _Room, links: Links
) -> None:
    for q in range(len(queries)):
        read = sequences.data[extent(sequences, queries[q])]
        bases = room.turned[: len(read)]
        for strand in range(strands):
            for i in range(len(read)):
                bases[i] = COMPLEMENT[read[len(read) - 1 - i]] if strand else read[i]
            found = _propose(index, bases, queries[q], room)
            if found:
                set_pattern(room.pattern, bases)
            for other in room.best[:found]:
                text = sequences.data[extent(sequences, other)]
                distance = edit_distance(room.pattern, len(bases), text) / max(
                    len(bases), len(text)
                )
                if distance < links.distance[q]:
                    links.neighbour[q], links.distance[q], links.reverse[q] = (
                        other,
                        distance,
                        strand,
                    )


@routine
def _propose(index: Index, bases: Array, before: int, room: _Room) -> int:
    """Put the sequences that share most k-mers in `room.best`. Returns how many there are."""
    votes, best, touched = room.votes, room.best, 0
    for slot in room.slots[: _slots(index, bases, True, room.slots)]:
        for at in range(index.starts[slot], index.starts[slot + 1]):
            other = index.entries[at]
            if other >= before:
                break
            room.touched[touched] = other
            touched += votes[other] == 0
            votes[other] += votes[other] < 255
    found = 0
    for other in room.touched[:touched]:
        if found < len(best) or votes[other] > votes[best[found - 1]]:
            found = place = min(found + 1, len(best))
            while place > 1 and votes[other] > votes[best[place - 2]]:
                best[place - 1], place = best[place - 2], place - 1
            best[place - 1] = other
    while found and 3 * votes[best[found - 1]] < votes[best[0]]:
        found -= 1
    for other in room.touched[:touched]:
        votes[other] = 0
    return found
