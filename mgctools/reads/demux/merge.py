"""Merge the two mates of a pair into the insert they were read from."""

import math
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.jit import kernel, routine
from mgctools.core.ragged import Ragged
from mgctools.streams.batch import NO_QUALITY, Batch

CHANCE_MERGES = 1e-3
"""A bound on the share of unrelated mates that merge."""
MIN_ERROR = 0.01
"""In judging an overlap no base is trusted further, since quality scores can flatter."""
SLIP = 30.0
"""Bits of evidence against a stretch of an overlap that no run of miscalls explains."""
ASSUMED_QUALITY = 20
BEST_QUALITY = 60
LONGEST_MATE = 2048
"""Well past any paired-end sequencer. The search takes time in the square of the length."""

_SCORES = 94
_WORDS = LONGEST_MATE // 64 + 2
_ONE = np.uint64(1)

_Mate: TypeAlias = tuple[Array, Array]
"""Bases and qualities, on the first mate's strand."""


class _Tables(NamedTuple):
    """Each is indexed by [the bases differ, one quality, the other]."""

    evidence: Array  # bits for the same base of one insert, against unrelated bases
    posterior: Array  # quality of the likelier base


def merge(first: Batch, second: Batch) -> tuple[Batch, Array]:
    """One record a pair, under the first mate's header, and which pairs merged.

    A pair that does not overlap is stood in for by its mate of higher total quality.
    """
    size = len(first.bases.data) + len(second.bases.data)
    merged = Ragged(np.empty(size, np.uint8), np.zeros(len(first) + 1, np.int64))
    scores, joined = np.empty(size, np.uint8), np.empty(len(first), np.bool_)
    _merge(
        first.bases,
        first.qualities_or_blank(),
        second.bases,
        second.qualities_or_blank(),
        _tables(),
        merged,
        scores,
        joined,
    )
    used = merged.offsets[-1]
    scored = first.qualities is not None or second.qualities is not None
    bases = Ragged(merged.data[:used], merged.offsets)
    return Batch(first.headers, bases, scores[:used] if scored else None), joined


@cache
def _tables() -> _Tables:
    """The posteriors are those of Edgar and Flyvbjerg (2015)."""
    error = np.minimum(10 ** (-np.arange(_SCORES) / 10), 0.75)
    p, q = np.minimum.outer(error, error), np.maximum.outer(error, error)
    wrong_if_same = (p * q / 3) / ((1 - p) * (1 - q) + p * q / 3)
    wrong_if_not = p * (1 - q / 3) / (p + q - 4 * p * q / 3)
    posterior = np.rint(-10 * np.log10([wrong_if_same, wrong_if_not]))
    p, q = np.maximum(p, MIN_ERROR), np.maximum(q, MIN_ERROR)
    same = (1 - p) * (1 - q) + p * q / 3
    evidence = np.log2([same / 0.25, (1 - same) / 0.75])
    return _Tables(evidence, np.minimum(posterior, BEST_QUALITY).astype(np.uint8))


@kernel
def _merge(
    first: Ragged,
    first_scores: Array,
    second: Ragged,
    second_scores: Array,
    tables: _Tables,
    merged: Ragged,
    scores: Array,
    joined: Array,
) -> None:
    mates = np.empty((4, LONGEST_MATE), np.uint8)
    planes = np.empty((2, _WORDS, 3, 64), np.uint64)  # [mate, word, plane, shift]
    work = planes[0], planes[1], np.empty(64, np.int64)
    for i in range(len(joined)):
        at, at2, out = first.offsets[i], second.offsets[i], merged.offsets[i]
        n, n2 = min(first.offsets[i + 1] - at, LONGEST_MATE), second.offsets[i + 1] - at2
        n2 = min(n2, LONGEST_MATE)
        left, right = (mates[0, :n], mates[1, :n]), (mates[2, :n2], mates[3, :n2])
        total = _load(first.data[at:], first_scores[at:], False, left)
        total2 = _load(second.data[at2:], second_scores[at2:], True, right)
        length = _insert_length(left, right, tables.evidence, work)
        joined[i] = length > 0 and max(n, n2) < LONGEST_MATE
        if not joined[i]:
            left, right = (left if total >= total2 else right), (mates[2, :0], mates[3, :0])
            length = len(left[0])
        elif _slips(left, right, length - n2, tables.evidence):
            # A vote between mates out of frame would be noise, so the better one decides.
            worse, start = (right[1], n2 - length) if total >= total2 else (left[1], length - n2)
            for j in range(max(start, 0), min(len(worse), start + (n if total >= total2 else n2))):
                worse[j] = 0
        _join(left, right, tables.posterior, merged.data[out : out + length], scores[out:])
        merged.offsets[i + 1] = out + length


@routine
def _load(bases: Array, scores: Array, flip: bool, mate: _Mate) -> int:
    """Copy a mate onto the first mate's strand, and sum its qualities."""
    n, total = len(mate[0]), 0
    if flip:
        for j in range(n):
            k = np.uint64(n - 1 - j)
            mate[0][j], mate[1][j] = bases[k] ^ (bases[k] != UNKNOWN), scores[k]
    else:
        for j in range(n):
            mate[0][j], mate[1][j] = bases[j], scores[j]
    for j in range(n):
        score = ASSUMED_QUALITY if mate[1][j] == NO_QUALITY else min(mate[1][j], _SCORES - 1)
        mate[1][j] = 0 if mate[0][j] == UNKNOWN else score
        total += mate[1][j]
    return total


@routine
def _insert_length(
    left: _Mate, right: _Mate, evidence: Array, work: tuple[Array, Array, Array]
) -> int:
    """The length under which the mates agree best, or 0 if none beats chance.

    Every gapless overlap is tried, those where the mates run past each other's start too. Bit
    planes count its matches 64 bases at a time, and only where these outnumber the mismatches
    are the qualities weighed.
    """
    n, n2 = len(left[0]), len(right[0])
    best, length = math.log2((n + n2 + 1) / CHANCE_MERGES), 0
    least_lead = int(best / 4)
    fixed, moving, leads = work
    words, words2 = (n + 63) // 64, (n2 + 63) // 64 + 1
    _pack(left, fixed, words)
    _pack(right, moving, words2)
    _shift_copies(moving, words2)
    for word in range(1 - words2, words):
        for bit in range(64):
            leads[bit] = 0
        for k in range(max(0, -word), min(words2, words - word)):
            low, high, called = fixed[k + word, 0, 0], fixed[k + word, 1, 0], fixed[k + word, 2, 0]
            copies = moving[k]
            for bit in range(64):
                both = called & copies[2, bit]
                differ = both & ((low ^ copies[0, bit]) | (high ^ copies[1, bit]))
                leads[bit] += _popcount(both) - 2 * _popcount(differ)
        for bit in range(64):
            if leads[bit] >= least_lead:
                shift, score = 64 * word + bit, 0.0
                for j in range(max(0, shift), min(n, shift + n2)):
                    u, v = np.uint64(j), np.uint64(j - shift)
                    score += evidence[int(left[0][u] != right[0][v]), left[1][u], right[1][v]]
                if score > best:
                    best, length = score, shift + n2
    return length


@routine
def _slips(left: _Mate, right: _Mate, shift: int, evidence: Array) -> bool:
    """Whether a stretch of the overlap looks unrelated, as after an indel in one mate."""
    against = 0.0
    for j in range(max(0, shift), min(len(left[0]), shift + len(right[0]))):
        u, v = np.uint64(j), np.uint64(j - shift)
        differ = left[0][u] != right[0][v]
        if differ or against > 0:
            against = max(0.0, against - evidence[int(differ), left[1][u], right[1][v]])
            if against > SLIP:
                return True
    return False


@routine
def _popcount(word: np.uint64) -> int:
    """Written out as LLVM knows it, so that it becomes one instruction."""
    word -= (word >> _ONE) & np.uint64(0x5555555555555555)
    pairs = np.uint64(0x3333333333333333)
    word = (word & pairs) + ((word >> np.uint64(2)) & pairs)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56))  # type: ignore[return-value]


@routine
def _pack(mate: _Mate, planes: Array, words: int) -> None:
    """Planes 0 and 1 take the bits of each base, and plane 2 whether it is better than a guess."""
    for word in range(words):
        bases, scores = mate[0][64 * word : 64 * word + 64], mate[1][64 * word :]
        low = high = called = np.uint64(0)
        for j in range(len(bases)):
            low |= np.uint64(bases[j] & 1) << np.uint64(j)
            high |= np.uint64(bases[j] >> 1 & 1) << np.uint64(j)
            called |= np.uint64(scores[j] > 2) << np.uint64(j)
        planes[word, 0, 0], planes[word, 1, 0], planes[word, 2, 0] = low, high, called


@routine
def _shift_copies(planes: Array, words: int) -> None:
    """Lay the planes out at all 64 shifts, so that one vector loop can compare them all."""
    for word in range(words):
        for plane in range(3):
            copies = planes[word, plane]
            own, below = copies[0], planes[word - 1, plane, 0] >> _ONE if word else np.uint64(0)
            for bit in range(64):
                copies[bit] = own << np.uint64(bit) | below >> np.uint64(63 - bit)


@routine
def _join(
    left: _Mate,
    right: _Mate,
    posterior: Array,
    bases: Array,
    scores: Array,
) -> None:
    """The insert starts with `left` and ends with `right`. What hangs over is adapter."""
    shift = len(bases) - len(right[0])
    for j in range(len(bases)):
        k = np.uint64(j - shift)
        if j < shift:
            bases[j], scores[j] = left[0][j], left[1][j]
        elif j >= len(left[0]) or left[0][j] == UNKNOWN:
            bases[j], scores[j] = right[0][k], right[1][k]
        else:
            bases[j] = left[0][j] if left[1][j] >= right[1][k] else right[0][k]
            scores[j] = posterior[int(left[0][j] != right[0][k]), left[1][j], right[1][k]]
