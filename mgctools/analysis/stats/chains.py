"""Where a read lies on an oligo, by collinear chaining of exact matches, as in minimap2 (Li 2018).

An anchor is a maximal exact match. A chain is a series of anchors that advance along both
sequences; it scores its matched bases, less a cost for each link. It follows any drift, crosses
long gaps, and stops where the read stops being this oligo.
"""

from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.jit import routine

MAX_GAP = 40
"""The longest insertion or deletion that is an error. Past this, the molecule is another one."""

_K = 6
"""The shortest anchor. A read with 25% errors still has one in every 20 bases."""
_MAX_SKIP = 200
"""Bases between linked anchors. No read that can be assigned goes so far without one."""
_MAX_ANCHORS = 4096
"""Chance gives 600 to the longest read and oligo; only sequences of one repeat have more."""
_LINK_COST, _COST_PER_BASE, _STEEP_SHIFT = 3, 1 / 8, 4
"""A link costs the first, and the second for each base that it skips or shifts by; but a shift's
first few bases cost 1 each. Then chance adds an anchor to about one chain in 50."""


class Chain(NamedTuple):
    """`oligo[start:stop]` matches `read[read_start:read_stop]`. The score is 0 if nothing does.

    A diagonal is a position in the read less that in the oligo.
    """

    score: float
    start: int
    stop: int
    read_start: int
    read_stop: int
    lowest_diagonal: int
    highest_diagonal: int


class Anchors(NamedTuple):
    """The workspace of `best_chain`, for one thread. The last five arrays are (anchors,)."""

    last_place: Array
    """(4^k,): where in the read each k-mer last ends; 0 for nowhere."""
    earlier_place: Array
    """(read positions + 1,): where the k-mer that ends here ended before."""
    stops: Array
    diagonals: Array
    lengths: Array
    predecessors: Array
    scores: Array

    @classmethod
    def allocate(cls, longest_read: int) -> "Anchors":
        places = np.zeros(4**_K, np.int32), np.zeros(longest_read + 1, np.int32)
        stops, diagonals, lengths, predecessors = np.zeros((4, _MAX_ANCHORS), np.int64)
        return cls(*places, stops, diagonals, lengths, predecessors, np.zeros(_MAX_ANCHORS))


@routine
def list_kmers(read: Array, anchors: Anchors) -> None:
    """Prepare for `best_chain` on this read, until `forget_kmers` is called with it."""
    kmer = 0
    for j in range(len(read)):
        kmer = _roll(kmer, read[j])
        if j + 1 >= _K:
            anchors.earlier_place[j + 1] = anchors.last_place[kmer]
            anchors.last_place[kmer] = j + 1


@routine
def forget_kmers(read: Array, anchors: Anchors) -> None:
    kmer = 0
    for base in read:
        kmer = _roll(kmer, base)
        anchors.last_place[kmer] = 0


@routine
def best_chain(oligo: Array, read: Array, anchors: Anchors) -> Chain:
    """score[a] = length[a] + max(0, score[b] - cost(b, a) for each earlier anchor b)."""
    count, last = _find_anchors(oligo, read, anchors), 0
    if not count:
        return Chain(0.0, 0, 0, 0, 0, 0, 0)
    stops, diagonals, lengths = anchors.stops, anchors.diagonals, anchors.lengths
    scores = anchors.scores
    for a in range(count):
        start, carried, predecessor = stops[a] - lengths[a], 0.0, a
        for b in range(a - 1, -1, -1):
            if start - stops[b] > _MAX_SKIP:
                break
            shift = diagonals[a] - diagonals[b]
            skip = start - stops[b] + min(shift, 0)
            if abs(shift) <= MAX_GAP and -skip < min(lengths[a], lengths[b]):
                linked = scores[b] - _link_cost(skip, abs(shift))
                if linked > carried:
                    carried, predecessor = linked, b
        scores[a], anchors.predecessors[a] = carried + lengths[a], predecessor
        if scores[a] > scores[last]:
            last = a
    return _trace_back(anchors, last)


@routine
def _roll(kmer: int, base: int) -> int:
    return (kmer << 2 | int(base) & 3) & 4**_K - 1


@routine
def _find_anchors(oligo: Array, read: Array, anchors: Anchors) -> int:
    """List the maximal exact matches, in the order of their stops. Returns how many there are."""
    count = kmer = 0
    for stop in range(1, len(oligo) + 1):
        kmer = _roll(kmer, oligo[stop - 1])
        place = anchors.last_place[kmer]
        while place and count < _MAX_ANCHORS:
            if stop == len(oligo) or place == len(read) or oligo[stop] != read[place]:
                length, limit = 0, min(stop, place)
                while length < limit and oligo[stop - 1 - length] == read[place - 1 - length]:
                    length += 1
                anchors.stops[count], anchors.diagonals[count] = stop, place - stop
                anchors.lengths[count] = length
                count += length >= _K
            place = anchors.earlier_place[place]
    return count


@routine
def _link_cost(skip: int, shift: int) -> float:
    """A negative `skip` is of bases that both anchors hold, and which count only once."""
    shifting = min(shift, _STEEP_SHIFT + _COST_PER_BASE * shift)
    return _LINK_COST + shifting + max(_COST_PER_BASE * skip, -skip)


@routine
def _trace_back(anchors: Anchors, last: int) -> Chain:
    first = last
    lowest = highest = anchors.diagonals[last]
    while anchors.predecessors[first] != first:
        first = anchors.predecessors[first]
        lowest = min(lowest, anchors.diagonals[first])
        highest = max(highest, anchors.diagonals[first])
    start, stop = anchors.stops[first] - anchors.lengths[first], anchors.stops[last]
    read_start, read_stop = start + anchors.diagonals[first], stop + anchors.diagonals[last]
    return Chain(anchors.scores[last], start, stop, read_start, read_stop, lowest, highest)
