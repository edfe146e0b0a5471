"""The tails that library preparation adds to fragments, and the reads' error rate.

Both are learnt from pairs of reads that overlap. Where one goes on well past the other's end, the
other's last bases either match it or are a tail. A read without its tails is its *core*.
"""

from typing import NamedTuple

import numpy as np

from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.jit import kernel, routine
from mgctools.core.ragged import Ragged, extent
from mgctools.reads.fragments.anchors import (
    MAX_LENGTH,
    AnchorIndex,
    hash_kmers,
    is_crowded,
    read_entry,
    slot_entries,
)
from mgctools.reads.fragments.overlaps import extend, new_front, orient, score_of

FIVE_PRIME, THREE_PRIME = range(2)
"""The ends of a read as it was sequenced."""
MAX_TAIL = 48
"""Enough for a Nanopore adapter."""

_SAMPLE, _PARTNERS = 6000, 6
"""Reads, and comparisons of each. They show the share of each length of tail to about a percent."""
_PAST_THE_END = 16
"""The other read must go on by so many bases, lest its own tail be what differs."""
_MIN_SCORE = 24
"""Of a pair's alignment: out of reach of chance, and of a primer site of the usual length."""
_MIN_PAIRS = 30
"""Fewer tell nothing of an end."""
_TELLING_DISTANCE, _MIN_SHARE, _SHARE_PER_ERROR = 3, 0.1, 3
"""Errors, too, end an alignment early, but seldom by this distance. An end has tails if the base
there is foreign in the first share of the reads, plus the second times the error rate."""
_RARE = 0.03
"""Lengths of tail that fewer reads exceed are sampling noise. Likewise a base belongs to the core
once it is less likely than this to be of a tail."""
_MIN_UNTAILED, _MIN_CHANCE = 0.02, 0.003
"""The least chance of no tail, as on whole reads of another library; and of any length or base."""
_MISMATCH = 0.75
"""The chance that a foreign base differs from the strand's."""
_UNMEASURED_ERROR_RATE = 0.02
"""Where no reads overlap: between Illumina's and Nanopore's."""


class Tails(NamedTuple):
    lengths: Array
    """(2, longest + 1): at each end, the chance of a tail of each length."""
    odds: Array
    """(2, 5): how much likelier each base is in a tail than in a strand."""

    @property
    def mean_lengths(self) -> Array:
        return self.lengths @ np.arange(self.lengths.shape[1])


class _Tally(NamedTuple):
    pairs: Array
    """int64 (2): in which each end was seen."""
    mismatches: Array
    """int64 (2, MAX_TAIL, 5): by distance from the end, and by the read's base."""
    aligned: Array
    """int64 (2): the bases of all alignments, on both reads; and their edits."""


def learn_tails(reads: Ragged, index: AnchorIndex) -> tuple[Tails, float]:
    """The tails, and the errors per base of the cores."""
    shapes = 2, (2, MAX_TAIL, UNKNOWN + 1), 2
    tally = _Tally(*(np.zeros(shape, np.int64) for shape in shapes))
    sample = np.arange(0, reads.size, reads.size // _SAMPLE + 1)
    hashes, other = np.empty(MAX_LENGTH, np.int64), np.empty(MAX_LENGTH, np.uint8)
    _compare_ends(reads, index, sample, hashes, other, new_front(), tally)
    bases, edits = tally.aligned.tolist()
    error_rate = edits / bases if bases else _UNMEASURED_ERROR_RATE

    foreign = tally.mismatches.sum(2) / _MISMATCH / np.maximum(tally.pairs, 1)[:, None]
    foreign = np.minimum.accumulate(foreign.clip(0, 1 - _MIN_UNTAILED), axis=1)
    tailed = foreign[:, _TELLING_DISTANCE] > _MIN_SHARE + _SHARE_PER_ERROR * error_rate
    tailed &= tally.pairs >= _MIN_PAIRS
    foreign *= tailed[:, None] & (foreign > _RARE)
    longest = int(np.count_nonzero(foreign, axis=1).max())
    lengths = -np.diff(foreign[:, :longest], prepend=1, append=0) + _MIN_CHANCE * tailed[:, None]
    letters = (tally.mismatches * (foreign > foreign[:, :1] / 2)[:, :, None]).sum(1) + 1.0
    odds = UNKNOWN * (letters / letters.sum(1, keepdims=True) + _MIN_CHANCE)
    odds[:, UNKNOWN] = 1
    return Tails(lengths / lengths.sum(1, keepdims=True), odds), error_rate


def longest_tails(reads: Ragged, tails: Tails) -> Array:
    """uint8 (reads, 2): how many bases at each end are not of the core."""
    trims = np.zeros((reads.size, 2), np.uint8)
    _trim(reads, tails, np.empty(MAX_TAIL + 1), trims)
    return trims


@routine
def tail_chances(tails: Tails, read: Array, end: int, chances: Array) -> int:
    """The posterior of each length of the read's tail at that end. Returns how many there are."""
    count, odds, total = min(tails.lengths.shape[1], (len(read) + 1) // 2), 1.0, 0.0
    for length in range(count):
        chances[length] = tails.lengths[end, length] * odds
        total += chances[length]
        odds *= tails.odds[end, read[length if end == FIVE_PRIME else len(read) - 1 - length]]
    for length in range(count):
        chances[length] /= total
    return count


@kernel
def _trim(reads: Ragged, tails: Tails, chances: Array, trims: Array) -> None:
    for r in range(len(trims)):
        for end in range(2):
            length = tail_chances(tails, reads.data[extent(reads, r)], end, chances) - 1
            longer = chances[length]
            while length > 0 and longer < _RARE:
                length -= 1
                longer += chances[length]
            trims[r, end] = length


@kernel
def _compare_ends(
    reads: Ragged,
    index: AnchorIndex,
    sample: Array,
    hashes: Array,
    other: Array,
    front: Array,
    tally: _Tally,
) -> None:
    """Align each read of the sample with those that share one of its middle k-mers."""
    for r in sample:
        read, seen, tries = reads.data[extent(reads, r)], 0, 0
        middle = hash_kmers(read, index.k, hashes) // 2
        for i in range(middle // 2, middle + middle // 2):
            first, stop = slot_entries(index, hashes[i])
            for at in range(first, stop):
                partner, j, reverse = read_entry(index, at, hashes[i])
                if partner < 0 or partner == r or tries == _PARTNERS:
                    continue
                tries += 1
                bases = reads.data[extent(reads, partner)]
                orient(bases, reverse, other)
                j = len(bases) - index.k - j if reverse else j
                seen = _compare(read, i, other[: len(bases)], j, seen, front, tally)
                if is_crowded(index, hashes[i]):
                    break


@routine
def _compare(
    read: Array, i: int, other: Array, j: int, seen: int, front: Array, tally: _Tally
) -> int:
    """Tally the ends that are not yet `seen`, a bit for each. Returns the new bits."""
    reaches = (
        extend(read, i - 1, other, j - 1, -1, front)[0],
        extend(read, i, other, j, 1, front)[0],
    )
    if score_of(reaches[0]) + score_of(reaches[1]) < _MIN_SCORE:
        return seen
    for end in range(2):
        ours, theirs, edits = reaches[end]
        tally.aligned[0] += ours + theirs
        tally.aligned[1] += edits
        left = i - ours if end == FIVE_PRIME else len(read) - i - ours
        beyond = (j - theirs if end == FIVE_PRIME else len(other) - j - theirs) - left
        if seen >> end & 1 or left > MAX_TAIL or beyond < _PAST_THE_END:
            continue
        seen |= 1 << end
        tally.pairs[end] += 1
        for d in range(left):
            base = read[d if end == FIVE_PRIME else len(read) - 1 - d]
            facing = other[beyond + d if end == FIVE_PRIME else len(other) - 1 - beyond - d]
            tally.mismatches[end, d, base] += base != facing
    return seen
