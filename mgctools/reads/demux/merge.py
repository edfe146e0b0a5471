"""Merge the two mates of a pair into the insert they were read from."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.bits import count_bits
from mgctools.core.jit import kernel, routine
from mgctools.core.ragged import Ragged, extent
from mgctools.streams.batch import MAX_PHRED, NO_QUALITY, Batch

CHANCE_MERGES = 1e-3
"""A bound on the share of unrelated mates that merge."""
MIN_ERROR = 0.01
"""In judging an overlap no base is trusted further, since quality scores can flatter."""
SLIP_BITS = 30.0
"""Evidence against a stretch of an overlap, at a billion to one, that miscalls cannot explain."""
ASSUMED_QUALITY = 20
"""For mates without qualities: that of MIN_ERROR."""
MAX_QUALITY = 60
"""Of a merged base. An error made before sequencing is in both mates, however well they agree."""
MAX_MATE_LENGTH = 2048
"""Well past any paired-end sequencer. The search takes time in the square of the length."""

_GUESS_QUALITY = 2
"""Illumina's score for a base that it could not call."""
_BITS_PER_LEAD = 4
"""A match gives at most 2 bits. Twice that is allowed, as mismatches of low quality cost little."""
_SCORES = MAX_PHRED + 1
_LIMBS = MAX_MATE_LENGTH // 64 + 2
"""uint64s in a bit plane of the longest mate, with some to spare for shifting it."""
_ONE = np.uint64(1)


class _Mate(NamedTuple):
    """One read on the first mate's strand. Both arrays are uint8 (length)."""

    bases: Array
    scores: Array


class _Reads(NamedTuple):
    """`scores` is uint8, parallel to `bases.data`."""

    bases: Ragged
    scores: Array


class _Tables(NamedTuple):
    """Each is (2, _SCORES, _SCORES), indexed by [the bases differ, one quality, the other]."""

    evidence: Array  # float64, bits for the same base of one insert, against unrelated bases
    posterior: Array  # uint8, the quality of the likelier base


class _Workspace(NamedTuple):
    fixed: Array  # uint64 (_LIMBS, 3 planes, 64 shifts), the first mate; only shift 0 is used
    moving: Array  # the same for the second mate, at every shift
    leads: Array  # int64 (64 shifts), matches less mismatches


def merge(first: Batch, second: Batch) -> tuple[Batch, Array]:
    """One record a pair, under the first mate's header, and which pairs merged.

    A pair that does not overlap is stood in for by its mate of higher total quality.
    """
    size = len(first.bases.data) + len(second.bases.data)
    merged = _Reads(
        Ragged(np.empty(size, np.uint8), np.zeros(len(first) + 1, np.int64)),
        np.empty(size, np.uint8),
    )
    joined = np.empty(len(first), np.bool_)
    _merge(_reads(first), _reads(second), _tables(), merged, joined)
    return _records(first, second, merged), joined


def weigh_overlaps(first: Batch, second: Batch, longest: int) -> Array:
    """(pairs, longest + 1): the bits of evidence that the mates' ends overlap by so many bases."""
    evidence = np.full((len(first), longest + 1), -np.inf)
    _weigh_overlaps(_reads(first), _reads(second), _tables(), evidence)
    return evidence


def join_at(first: Batch, second: Batch, lengths: Array) -> Batch:
    """The inserts of these lengths. Bases that neither mate reaches are N, of quality 0."""
    size = int(lengths.sum())
    joined = _Reads(
        Ragged.from_lengths(np.empty(size, np.uint8), lengths), np.empty(size, np.uint8)
    )
    _join_at(_reads(first), _reads(second), _tables(), joined)
    return _records(first, second, joined)


def _reads(mates: Batch) -> _Reads:
    return _Reads(mates.bases, mates.qualities_or_blank())


def _records(first: Batch, second: Batch, inserts: _Reads) -> Batch:
    (bases, offsets), scored = (
        inserts.bases,
        first.qualities is not None or second.qualities is not None,
    )
    used = offsets[-1]
    return Batch(
        first.headers, Ragged(bases[:used], offsets), inserts.scores[:used] if scored else None
    )


@cache
def _tables() -> _Tables:
    """The posteriors are those of Edgar and Flyvbjerg (2015). A guess is wrong 3 times in 4."""
    error = np.minimum(10 ** (-np.arange(_SCORES) / 10), 0.75)
    p, q = np.minimum.outer(error, error), np.maximum.outer(error, error)
    wrong_if_same = (p * q / 3) / ((1 - p) * (1 - q) + p * q / 3)
    wrong_if_not = p * (1 - q / 3) / (p + q - 4 * p * q / 3)
    posterior = np.rint(-10 * np.log10([wrong_if_same, wrong_if_not]))
    p, q = np.maximum(p, MIN_ERROR), np.maximum(q, MIN_ERROR)
    same = (1 - p) * (1 - q) + p * q / 3
    evidence = np.log2([same / 0.25, (1 - same) / 0.75])
    return _Tables(evidence, np.minimum(posterior, MAX_QUALITY).astype(np.uint8))


@kernel
def _merge(firsts: _Reads, seconds: _Reads, tables: _Tables, merged: _Reads, joined: Array) -> None:
    """Join each pair at the gapless overlap of highest likelihood ratio.

    `merged` has space for both mates of every pair; `joined` is bool (pairs).
    """
    copies = np.empty((4, MAX_MATE_LENGTH), np.uint8)
    planes = np.empty((2, _LIMBS, 3, 64), np.uint64)
    workspace = _Workspace(planes[0], planes[1], np.empty(64, np.int64))
    for i in range(len(joined)):
        n, n2 = _length(firsts, i), _length(seconds, i)
        left, right = _Mate(copies[0, :n], copies[1, :n]), _Mate(copies[2, :n2], copies[3, :n2])
        total, total2 = _load(firsts, i, False, left), _load(seconds, i, True, right)
        out = merged.bases.offsets[i]
        length = _insert_length(left, right, tables.evidence, workspace)
        joined[i] = length > 0 and max(n, n2) < MAX_MATE_LENGTH
        if not joined[i]:
            left, right = (left if total >= total2 else right), _Mate(copies[2, :0], copies[3, :0])
            length = len(left.bases)
        elif _slips(left, right, length - n2, tables.evidence):
            # A vote between mates out of frame would be noise, so the better one decides.
            worse = right.scores if total >= total2 else left.scores
            start = n2 - length if total >= total2 else length - n2
            for j in range(max(start, 0), min(len(worse), start + (n if total >= total2 else n2))):
                worse[j] = 0
        bases = merged.bases.data[out : out + length]
        _join(left, right, tables.posterior, bases, merged.scores[out:])
        merged.bases.offsets[i + 1] = out + length


@kernel
def _weigh_overlaps(firsts: _Reads, seconds: _Reads, tables: _Tables, evidence: Array) -> None:
    copies = np.empty((4, MAX_MATE_LENGTH), np.uint8)
    for i in range(len(evidence)):
        n, n2 = _length(firsts, i), _length(seconds, i)
        left, right = _Mate(copies[0, :n], copies[1, :n]), _Mate(copies[2, :n2], copies[3, :n2])
        _load(firsts, i, False, left)
        _load(seconds, i, True, right)
        for overlap in range(min(evidence.shape[1], n + 1, n2 + 1)):
            evidence[i, overlap] = _weigh(left, right, n - overlap, tables.evidence)


@kernel
def _join_at(firsts: _Reads, seconds: _Reads, tables: _Tables, joined: _Reads) -> None:
    copies = np.empty((4, MAX_MATE_LENGTH), np.uint8)
    for i in range(len(joined.bases.offsets) - 1):
        n, n2 = _length(firsts, i), _length(seconds, i)
        left, right = _Mate(copies[0, :n], copies[1, :n]), _Mate(copies[2, :n2], copies[3, :n2])
        _load(firsts, i, False, left)
        _load(seconds, i, True, right)
        where = extent(joined.bases, i)
        _join(left, right, tables.posterior, joined.bases.data[where], joined.scores[where])


@routine
def _length(reads: _Reads, i: int) -> int:
    return min(reads.bases.offsets[i + 1] - reads.bases.offsets[i], MAX_MATE_LENGTH)


@routine
def _load(reads: _Reads, i: int, second: bool, mate: _Mate) -> int:
    """Copy a mate, reverse-complemented if it is the `second`, and sum its qualities."""
    bases, scores = reads.bases.data[extent(reads.bases, i)], reads.scores[extent(reads.bases, i)]
    n, total = len(mate.bases), 0
    if second:
        for j in range(n):
            k = np.uint64(n - 1 - j)
            mate.bases[j], mate.scores[j] = bases[k] ^ (bases[k] != UNKNOWN), scores[k]
    else:
        for j in range(n):
            mate.bases[j], mate.scores[j] = bases[j], scores[j]
    for j in range(n):
        score = ASSUMED_QUALITY if mate.scores[j] == NO_QUALITY else min(mate.scores[j], MAX_PHRED)
        mate.scores[j] = 0 if mate.bases[j] == UNKNOWN else score
        total += mate.scores[j]
    return total


@routine
def _insert_length(left: _Mate, right: _Mate, evidence: Array, workspace: _Workspace) -> int:
    """The length under which the mates agree best, or 0 if none beats chance.

    Every gapless overlap is tried, those where the mates run past each other's start too. Bit
    planes count its matches 64 bases at a time, and only where these outnumber the mismatches
    are the qualities weighed.
    """
    n, n2 = len(left.bases), len(right.bases)
    best, length = math.log2((n + n2 + 1) / CHANCE_MERGES), 0
    min_lead = int(best / _BITS_PER_LEAD)
    fixed, moving, leads = workspace
    limbs, limbs2 = (n + 63) // 64, (n2 + 63) // 64 + 1
    _pack(left, fixed, limbs)
    _pack(right, moving, limbs2)
    _shift_copies(moving, limbs2)
    for limb in range(1 - limbs2, limbs):
        for bit in range(64):
            leads[bit] = 0
        for k in range(max(0, -limb), min(limbs2, limbs - limb)):
            low, high, called = fixed[k + limb, 0, 0], fixed[k + limb, 1, 0], fixed[k + limb, 2, 0]
            copies = moving[k]
            for bit in range(64):
                both = called & copies[2, bit]
                differ = both & ((low ^ copies[0, bit]) | (high ^ copies[1, bit]))
                leads[bit] += count_bits(both) - 2 * count_bits(differ)
        for bit in range(64):
            if leads[bit] >= min_lead:
                shift = 64 * limb + bit
                score = _weigh(left, right, shift, evidence)
                if score > best:
                    best, length = score, shift + n2
    return length


@routine
def _weigh(left: _Mate, right: _Mate, shift: int, evidence: Array) -> float:
    """The evidence that `right` starts at this base of `left`."""
    score = 0.0
    for j in range(max(0, shift), min(len(left.bases), shift + len(right.bases))):
        u, v = np.uint64(j), np.uint64(j - shift)
        score += evidence[int(left.bases[u] != right.bases[v]), left.scores[u], right.scores[v]]
    return score


@routine
def _slips(left: _Mate, right: _Mate, shift: int, evidence: Array) -> bool:
    """Whether a stretch of the overlap looks unrelated, as after an indel in one mate.

    This is Page's cumulative sum test on the evidence against the overlap.
    """
    against = 0.0
    for j in range(max(0, shift), min(len(left.bases), shift + len(right.bases))):
        u, v = np.uint64(j), np.uint64(j - shift)
        differ = left.bases[u] != right.bases[v]
        if differ or against > 0:
            against = max(0.0, against - evidence[int(differ), left.scores[u], right.scores[v]])
            if against > SLIP_BITS:
                return True
    return False


@routine
def _pack(mate: _Mate, planes: Array, limbs: int) -> None:
    """Planes 0 and 1 take the bits of each base, and plane 2 whether it is better than a guess."""
    for limb in range(limbs):
        bases, scores = mate.bases[64 * limb : 64 * limb + 64], mate.scores[64 * limb :]
        low = high = called = np.uint64(0)
        for j in range(len(bases)):
            low |= np.uint64(bases[j] & 1) << np.uint64(j)
            high |= np.uint64(bases[j] >> 1 & 1) << np.uint64(j)
            called |= np.uint64(scores[j] > _GUESS_QUALITY) << np.uint64(j)
        planes[limb, 0, 0], planes[limb, 1, 0], planes[limb, 2, 0] = low, high, called


@routine
def _shift_copies(planes: Array, limbs: int) -> None:
    """Lay the planes out at all 64 shifts, so that one vector loop can compare them all."""
    for limb in range(limbs):
        for plane in range(3):
            copies = planes[limb, plane]
            own, below = copies[0], planes[limb - 1, plane, 0] >> _ONE if limb else np.uint64(0)
            for bit in range(64):
                copies[bit] = own << np.uint64(bit) | below >> np.uint64(63 - bit)


@routine
def _join(left: _Mate, right: _Mate, posterior: Array, bases: Array, scores: Array) -> None:
    """The insert starts with `left` and ends with `right`. What hangs over is adapter."""
    shift = len(bases) - len(right.bases)
    for j in range(len(bases)):
        k = np.uint64(j - shift)
        if len(left.bases) <= j < shift:
            bases[j], scores[j] = UNKNOWN, 0
        elif j < shift:
            bases[j], scores[j] = left.bases[j], left.scores[j]
        elif j >= len(left.bases) or left.bases[j] == UNKNOWN:
            bases[j], scores[j] = right.bases[k], right.scores[k]
        else:
            bases[j] = left.bases[j] if left.scores[j] >= right.scores[k] else right.bases[k]
            scores[j] = posterior[
                int(left.bases[j] != right.bases[k]), left.scores[j], right.scores[k]
            ]
