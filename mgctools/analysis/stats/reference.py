"""The pool that reads are compared with, and how well a read must match to be from it."""

import math
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.distance import edit_distances
from mgctools.core.flanks import constant_flanks
from mgctools.core.ragged import Ragged
from mgctools.streams.words import labels

_MIN_CORE = 24
"""Oligos with less between their flanks are variants of one, and are kept entire."""
_PRIMER, _MIN_FAMILY = 15, 8
"""So many oligos that agree in so many bases at both ends have a pair of primers of their own."""
_CHANCE_BITS = 10
"""At most one random read in two to this power is assigned."""
_WAYS_TO_EDIT = 6
"""About so many different sequences come of one edit at one place."""
_PILOT_PAIRS = 1000
"""Of oligos. Fifty of them then lie below the next constant's quantile."""
_CLOSE_PAIRS = 0.05
"""This quantile of the distances between oligos says how alike the pool is. Nearer pairs are
taken for relatives, which the better match tells apart."""
_SHARE_OF_DISTANCE = 0.7
"""A read may go this far towards another oligo: 0.37 edits a base in a random pool."""
_MIN_EDIT_RATE = 0.2
"""However alike the oligos are, this many edits a base are allowed."""


class Reference(NamedTuple):
    """An oligo's core is what remains without the flanks that it shares with the others.

    Only cores count, so primers may be on the reads, on the pool, on both or on neither.
    """

    oligos: Ragged
    cores: Ragged
    leads: Array
    """(oligos,): the bases before each core."""
    trails: Array
    """(oligos,): the bases after it."""

    @classmethod
    def build(cls, oligos: Ragged) -> "Reference":
        flanks = np.tile(_flank_lengths(oligos), (oligos.size, 1))
        for rows in _families(oligos):
            if any(own := _flank_lengths(oligos.take(rows))):
                flanks[rows] = own
        leads = np.minimum(flanks[:, 0], oligos.lengths)
        trails = np.minimum(flanks[:, 1], oligos.lengths - leads)
        cores = oligos.cut(oligos.offsets[:-1] + leads, oligos.offsets[1:] - trails)
        return cls(oligos, cores, leads, trails)


def _families(oligos: Ragged) -> list[Array]:
    """The oligos of each pair of primers, as in a pool of several files."""
    starts, stops, size = oligos.offsets[:-1], oligos.offsets[1:], oligos.lengths.clip(max=_PRIMER)
    ends = labels(oligos.cut(starts, starts + size)), labels(oligos.cut(stops - size, stops))
    order = np.lexsort(ends)
    changes = (np.diff(ends[0][order]) != 0) | (np.diff(ends[1][order]) != 0)
    bounds = np.flatnonzero(np.concatenate([[True], changes, [True]]))
    large = np.flatnonzero(np.diff(bounds) >= _MIN_FAMILY)
    return [order[bounds[i] : bounds[i + 1]] for i in large]


def _flank_lengths(oligos: Ragged) -> tuple[int, int]:
    # Two oligos may agree in a base or two by chance. A core does no worse without these.
    lead, trail = map(len, constant_flanks(oligos, min_strands=2))
    length = np.median(oligos.lengths)
    has_core = length - lead - trail >= _MIN_CORE
    return (lead, trail) if has_core else (0, 0)


def edit_limits(cores: Ragged, places: int) -> Array:
    """By the length n of a match, the most edits that chance would not explain; -1 if none.

    About C(n, e) 6^e of the 4^n sequences lie within e edits of each of the `places` where a match
    is sought. Where oligos are more alike than random ones, as with markers, the limit is lower.
    """
    rows = np.random.default_rng(1).permutation(cores.size)[:_PILOT_PAIRS]
    left, right = cores.take(rows), cores.take(np.roll(rows, 1))
    apart = edit_distances(left, right) / np.maximum(left.lengths, right.lengths).clip(1)
    rate = max(_SHARE_OF_DISTANCE * float(np.quantile(apart, _CLOSE_PAIRS)), _MIN_EDIT_RATE)
    limits, edits = np.empty(cores.lengths.max() + 1, np.int64), 0
    for n in range(len(limits)):
        while edits <= rate * n and _surprise(n, edits) >= math.log2(places) + _CHANCE_BITS:
            edits += 1
        limits[n] = edits - 1
    return limits


def _surprise(length: int, edits: int) -> float:
    """In bits, that two random sequences are so near."""
    return math.log2(4**length) - math.log2(math.comb(length, edits) * _WAYS_TO_EDIT**edits)
