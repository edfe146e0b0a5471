"""The votes of reads that lie along a contig: on each base, and on where the strand ends.

A vote weighs the log odds that the read is right there, so a base's lead over its rivals is the
log of its own odds. Column `MARGIN + t` is for base t of the contig.
"""

import math
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.distance import align, new_columns, new_pattern, set_pattern
from mgctools.core.jit import routine
from mgctools.reads.fragments.anchors import MAX_LENGTH
from mgctools.reads.fragments.overlaps import Overlap
from mgctools.reads.fragments.tails import MAX_TAIL
from mgctools.streams.batch import NO_QUALITY

MARGIN = MAX_TAIL
"""Columns on either side, for the bases that may be a tail's or the strand's."""
COLUMNS = MAX_LENGTH + 2 * MARGIN + 1

_ABSENT, _INSERTED, _ADJACENT, _BALLOT = 4, 5, 9, 10
"""Votes 0 to 3 are for the bases. The others: no base here; base b before this one, at
`_INSERTED + b`; and nothing before it."""
_MIN_UNSEEN_ERRORS = 0.002
"""No quality can speak of the errors of synthesis and amplification."""
_RANDOM_BASE = 0.75
_MAX_PHRED = 45
"""Copies of one molecule share its errors, so no number of reads proves more."""
_QUALITY_SAMPLE = 1_000_000

_END_OVER_BREAK = 40.0
"""How much likelier a read stops at its strand's end than at any one base within it."""
_RUNS_ON = 0.03
"""The chance that a read goes on past its strand's end, by an insertion or as a chimera."""
_COPIES = 2.0
"""Reads of one molecule all end alike, so it takes about so many to count as one."""


class Pileup(NamedTuple):
    votes: Array
    """float32 (COLUMNS, _BALLOT)."""
    ends: Array
    """float32 (2, COLUMNS): the log likelihood that this is the strand's first base, or its last,
    over that of an end which no read reaches."""
    forks: Array
    """int32 (2, COLUMNS): how many reads leave the contig here, towards its start or its end."""
    weights: Array
    """float32 (256): of a vote, by quality."""
    pattern: Array
    columns: Array
    places: Array

    @classmethod
    def allocate(cls, qualities: Array, error_rate: float) -> "Pileup":
        """For reads with these qualities, and so many errors in all."""
        errors = 10 ** (-np.arange(256) / 10)
        errors[NO_QUALITY] = 0
        stated = errors[qualities[:_QUALITY_SAMPLE]].sum() / len(qualities[:_QUALITY_SAMPLE])
        # Qualities that overstate the errors are believed only as to which bases are worse.
        errors *= min(max(error_rate, _MIN_UNSEEN_ERRORS) / max(stated, 1e-9), 1)
        errors += max(error_rate - stated, _MIN_UNSEEN_ERRORS)
        errors = errors.clip(0, _RANDOM_BASE - 0.01)
        return cls(
            np.zeros((COLUMNS, _BALLOT), np.float32),
            np.zeros((2, COLUMNS), np.float32),
            np.zeros((2, COLUMNS), np.int32),
            np.log(3 * (1 - errors) / errors).astype(np.float32),
            new_pattern(MAX_LENGTH),
            new_columns(MAX_LENGTH),
            np.zeros(MAX_LENGTH + 1, np.int64),
        )


@routine
def clear(pileup: Pileup, length: int) -> None:
    for column in range(length + 2 * MARGIN):
        pileup.ends[0, column] = pileup.ends[1, column] = 0
        pileup.forks[0, column] = pileup.forks[1, column] = 0
        for choice in range(_BALLOT):
            pileup.votes[column, choice] = 0


@routine
def cast_votes(pileup: Pileup, contig: Array, read: Array, scores: Array, overlap: Overlap) -> None:
    """Those of a read on the contig's strand, whose qualities are `scores`."""
    start, stop, first, last, edits, _, _ = overlap
    places, count = pileup.places, stop - start
    if edits:  # Aligned anew, so that all reads put a gap in the same base of a run.
        set_pattern(pileup.pattern, contig[start:stop])
        align(pileup.pattern, count, read[first:last], pileup.columns, places)
    for t in range(count):
        votes = pileup.votes[MARGIN + start + t]
        before, after = (places[t], places[t + 1]) if edits else (t, t + 1)
        j = first + max(after - 1, 0)
        if read[j] == UNKNOWN:
            continue
        weight = pileup.weights[scores[j]]
        votes[read[j] if after > before else _ABSENT] += weight
        if after - before > 1 and read[j - 1] != UNKNOWN:
            votes[_INSERTED + read[j - 1]] += pileup.weights[scores[j - 1]]
        elif t:
            votes[_ADJACENT] += weight


@routine
def note_forks(pileup: Pileup, overlap: Overlap) -> None:
    pileup.forks[0, MARGIN + overlap.start] += overlap.forks & 1
    pileup.forks[1, MARGIN + overlap.stop] += overlap.forks >> 1


@routine
def vote_for_base(pileup: Pileup, t: int, base: int, score: int) -> None:
    if base != UNKNOWN:
        pileup.votes[MARGIN + t, base] += pileup.weights[score]


@routine
def vote_for_end(pileup: Pileup, side: int, t: int, here: float, beyond: float) -> None:
    """For a read that stops at base t, or goes on past it, with these chances."""
    likelihood = 1 - here - beyond + _END_OVER_BREAK * here + _RUNS_ON * beyond
    pileup.ends[side, MARGIN + t] += math.log(likelihood) / _COPIES


@routine
def vote_against_end(pileup: Pileup, side: int, start: int, stop: int) -> None:
    """For a read that surely goes on past each of these bases."""
    for t in range(start, stop):
        pileup.ends[side, MARGIN + t] += math.log(_RUNS_ON) / _COPIES


@routine
def revise(pileup: Pileup, contig: Array, into: Array) -> tuple[int, bool]:
    """Write the contig that the votes call for. Returns its length, and whether it differs."""
    length, changed = 0, False
    for t in range(len(contig)):
        votes = pileup.votes[MARGIN + t]
        inserted = _leader(votes, _INSERTED, _ADJACENT)
        gaps = votes[_INSERTED] + votes[_INSERTED + 1] + votes[_INSERTED + 2] + votes[_INSERTED + 3]
        if gaps > votes[_ADJACENT] and length + len(contig) - t < len(into):
            into[length], length, changed = inserted - _INSERTED, length + 1, True
        choice = _leader(votes, 0, _ABSENT + 1)
        if votes[choice] <= (votes[contig[t]] if contig[t] != UNKNOWN else 0):
            into[length], length = contig[t], length + 1
            continue
        changed = True
        if choice != _ABSENT:
            into[length], length = choice, length + 1
    return length, changed


@routine
def call_base(pileup: Pileup, t: int) -> tuple[int, int]:
    """The likeliest base, or UNKNOWN if none has a vote; and the Phred score of any edit there."""
    votes = pileup.votes[MARGIN + t]
    base = _leader(votes, 0, _ABSENT)
    if votes[base] == 0:
        return UNKNOWN, 0
    odds = 0.0
    for rival in range(_ABSENT + 1):
        odds += math.exp(min(votes[rival] - votes[base], 0)) if rival != base else 0
    inserted = votes[_leader(votes, _INSERTED, _ADJACENT)]
    if inserted > 0:
        odds += math.exp(min(inserted - votes[_ADJACENT], 0))
    return base, int(min(10 * math.log10(1 + 1 / (odds + 1e-9)) + 0.5, _MAX_PHRED))


@routine
def _leader(votes: Array, first: int, stop: int) -> int:
    best = first
    for choice in range(first + 1, stop):
        best = choice if votes[choice] > votes[best] else best
    return best
