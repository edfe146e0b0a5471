"""The evidence for a primer site at every position of a read.

Each strand of an amplicon opens with one primer and closes with the other's reverse complement.
A read therefore has four profiles: rows 0 and 1 say where the forward and the reverse primer open
an insert, rows 2 and 3 where they close one. Strand s runs from row s to row 3 - s.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import COMPLEMENT, UNKNOWN, Array
from mgctools.core.distance import myers_step
from mgctools.core.jit import routine

LIMB_BITS = 64
"""A pattern must fit one uint64. Of a longer primer, the bases nearest the insert are used."""
_ZERO, _TOP_BIT = np.uint64(0), np.uint64(LIMB_BITS - 1)

# Evidence is in bits: the log odds of a site read with errors against random bases.
_ASSUMED_ERROR_RATE = 0.2
"""As bad as reads get, so that one scale of evidence serves every sequencer."""
_CHANCE_PER_EDIT = 1.69
"""Each of the C(m, d) ways to place d edits matches by chance with probability 1.69^d / 4^(m - d),
where 1.69 = 3/4 (substitution) + 3/4 (deletion) + 3/16 (insertion)."""
MATCH = math.log2(4 * (1 - _ASSUMED_ERROR_RATE))
"""What each base of a site adds."""
EDIT = MATCH - math.log2(_ASSUMED_ERROR_RATE / _CHANCE_PER_EDIT)
"""What each edit takes away."""
AT_READ_END = 2.0
"""Trimmers cut in or beside a site, so a read's end is itself a sign of one."""
CLEAR = 10.0
"""A site is clear on its own at odds of a thousand to one over the whole read."""
SHOULDER = 8
"""How far from a peak its own side peaks may lie. Each base of shift costs an edit, and 8 edits
use up the evidence of a primer of 23 bases."""


class Probes(NamedTuple):
    """The forward and the reverse primer, as ordered, ready for Myers' algorithm."""

    masks: Array  # uint64 [primer, base]
    lengths: Array  # int64 [primer]

    @classmethod
    def of(cls, forward: Array, reverse: Array) -> "Probes":
        inner = [forward[-LIMB_BITS:], reverse[-LIMB_BITS:]]
        return cls(match_masks(inner), np.array([len(primer) for primer in inner], np.int64))


def match_masks(patterns: Sequence[Array]) -> Array:
    """For each [pattern, base], the bits where they match. A pattern ends at the top bit.

    The bits below it match anything. An unknown base matches nothing else, or a run of N would
    pass for every pattern.
    """
    padded = np.full((len(patterns), 1, LIMB_BITS), UNKNOWN, np.uint8)
    for row, pattern in zip(padded, patterns, strict=True):
        row[0, LIMB_BITS - len(pattern) :] = pattern
    matches = (padded == np.arange(UNKNOWN + 1, dtype=np.uint8)[:, None]) | (padded == UNKNOWN)
    return np.packbits(matches, axis=2, bitorder="little").view("<u8").reshape(len(patterns), -1)


@routine
def advance(
    matches: np.uint64, rises: np.uint64, falls: np.uint64, skip_cost: np.uint64
) -> tuple[np.uint64, np.uint64, int]:
    """`myers_step` for a pattern of `match_masks`: the next column, and the change in distance.

    `skip_cost` has the bit of the pattern's first row if skipping this base costs an edit.
    """
    rises, falls, grows, shrinks = myers_step(matches, rises, falls, skip_cost, _ZERO)
    return rises, falls, int(np.int64(grows >> _TOP_BIT) - np.int64(shrinks >> _TOP_BIT))


@routine
def scan(read: Array, probes: Probes, evidence: Array) -> None:
    """Fill `evidence[row, j]` for an insert whose border lies before base j, from 0 to len(read).

    Myers' approximate search, four times at once; `evidence` is float32 (4, over len(read)). The
    first column is all zeros, so a primer may hang over either end of the read for free.
    """
    n, masks = len(read), probes.masks
    rises0 = rises1 = rises2 = rises3 = falls0 = falls1 = falls2 = falls3 = _ZERO
    edits0 = edits1 = edits2 = edits3 = 0
    evidence[0, 0] = evidence[1, 0] = evidence[2, n] = evidence[3, n] = 0
    for j in range(n):  # The four searches are independent, so the processor overlaps them.
        ahead, behind = np.uint64(j + 1), np.uint64(n - 1 - j)
        base, opposite = read[j], COMPLEMENT[read[behind]]
        rises0, falls0, change0 = advance(masks[0, base], rises0, falls0, _ZERO)
        rises1, falls1, change1 = advance(masks[1, base], rises1, falls1, _ZERO)
        rises2, falls2, change2 = advance(masks[0, opposite], rises2, falls2, _ZERO)
        rises3, falls3, change3 = advance(masks[1, opposite], rises3, falls3, _ZERO)
        edits0, edits1 = edits0 + change0, edits1 + change1
        edits2, edits3 = edits2 + change2, edits3 + change3
        evidence[0, ahead], evidence[1, ahead] = edits0, edits1
        evidence[2, behind], evidence[3, behind] = edits2, edits3
    for row in range(4):
        profile, length = evidence[row], probes.lengths[row % 2]
        edge = min(length, n + 1)
        for margin in range(edge):
            j = margin if row < 2 else n - margin
            profile[j] = max(0.0, full_evidence(length, margin) - EDIT * profile[j])
        whole, inner = MATCH * length, profile[edge:] if row < 2 else profile[: n + 1 - edge]
        for j in range(len(inner)):
            inner[j] = max(0.0, whole - EDIT * inner[j])


@routine
def full_evidence(length: int, margin: int) -> float:
    """The evidence of a faultless site with `margin` bases between its inner end and the read's."""
    return min(MATCH * margin + AT_READ_END, MATCH * length)


@routine
def clear_level(probes: Probes, row: int, n: int) -> float:
    """The evidence that makes a site clear in n bases. A short primer is clear when exact."""
    exact = MATCH * probes.lengths[row % 2] - EDIT / 2
    return min(CLEAR + math.log2(n + 1), max(exact, 2 * AT_READ_END))


@routine
def next_peak(profile: Array, start: int, stop: int, step: int, level: float) -> int:
    """The top of the first peak above `level` from `start` towards `stop`, or -1."""
    top, left, floor = start, (stop - start) * step, np.float32(level)
    while left > 0 and profile[np.uint64(top)] <= floor:
        top, left = top + step, left - 1
    if left <= 0:
        return -1
    j = top + step
    while j != stop and abs(j - top) <= SHOULDER:
        top = j if profile[j] > profile[top] else top
        j += step
    return top
