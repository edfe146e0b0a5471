"""Reads with a gap: two mates that do not meet, with a run of N for the bases between them.

Such a read has the words `gap=` and `cycles=`, the length of a mate. Until the oligo's length is
known the first is `gap=unknown`, and the run only marks the place.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.jit import kernel
from mgctools.core.ragged import Ragged, extent
from mgctools.reads.groups import Groups
from mgctools.streams.batch import Batch
from mgctools.streams.words import compose, set_word, word_text

GAP, CYCLES, UNKNOWN_LENGTH = "gap", "cycles", "unknown"
MIN_OVERLAP = 10
"""About the fewest bases at which two mates merge on their own evidence."""
_MIN_SHARE_MERGED = 0.1
"""Whole oligos, too, come with a few truncated ones."""
_LIKE_LENGTH = 0.9
"""Indels and lost ends keep the quartiles of whole reads' lengths within this ratio."""


class Gaps(NamedTuple):
    """For each read, where in it the gap starts and how many N it has; 0 if there is none."""

    starts: Array
    lengths: Array


def find_gaps(reads: Ragged) -> Gaps:
    gaps = Gaps(*np.zeros((2, reads.size), np.int64))
    if reads.data.max(initial=0) == UNKNOWN:
        _find_gaps(reads, gaps)
    return gaps


def says_gap(headers: Ragged) -> Array:
    return word_text(headers, GAP).lengths > 0


def mark_gaps(headers: Ragged, cycles: int) -> Ragged:
    return compose(headers, f" {GAP}={UNKNOWN_LENGTH} {CYCLES}={cycles}")


def fill_gaps(reads: Batch, length: int, chosen: Array | bool = True) -> Batch:
    """Widen or narrow the gaps of the chosen reads, so that these have `length` bases.

    A gap is at most closed: no base that was read is removed.
    """
    gaps = find_gaps(reads.bases)
    if not len(rows := np.flatnonzero((gaps.lengths > 0) & chosen)):
        return reads
    gapped, before = reads.take(rows), gaps.starts[rows]
    after = gapped.bases.lengths - before - gaps.lengths[rows]
    widths = np.maximum(length - before - after, 0)
    gapped = replace(gapped, headers=set_word(gapped.headers, GAP, widths))
    return with_rows(reads, rows, _with_gap(gapped, before, widths, after))


def part_long_fragments(reads: Batch) -> Batch:
    """Where molecules are broken, no length tells a gap's, so its two mates count as two reads."""
    gaps = find_gaps(reads.bases)
    if not gaps.lengths.any() or not are_fragments(reads.bases.lengths, gaps.lengths > 0):
        return reads
    rows = np.repeat(np.arange(len(reads)), 1 + (says_gap(reads.headers) & (gaps.lengths > 0)))
    starts, stops = reads.bases.offsets[rows], reads.bases.offsets[rows + 1]
    firsts = np.flatnonzero(np.diff(rows) == 0)
    stops[firsts] = starts[firsts] + gaps.starts[rows[firsts]]
    starts[firsts + 1] = stops[firsts] + gaps.lengths[rows[firsts]]
    scores = reads.qualities
    if scores is not None:
        scores = Ragged(scores, reads.bases.offsets).cut(starts, stops).data
    return Batch(reads.headers.take(rows), reads.bases.cut(starts, stops), scores)


def are_fragments(lengths: Array, gapped: Array) -> bool:
    """Whether a fair share of the reads have no gap, and are of all sorts of lengths."""
    if np.count_nonzero(~gapped) <= _MIN_SHARE_MERGED * len(lengths):
        return False
    lower, upper = np.quantile(lengths[~gapped], [0.25, 0.75])
    return bool(lower < _LIKE_LENGTH * upper)


def keep_gaps(strands: Batch, groups: Groups, headers: Ragged) -> Batch:
    """Give a strand the gap of the reads that it was drafted from, if most of them have one.

    A draft has a base in every place, though no read saw it. `headers` are those of the reads.
    """
    if not (gapped := says_gap(headers)).any():
        return strands
    starts, widths = find_gaps(groups.bases)
    gapped &= widths > 0
    counts = np.add.reduceat(gapped, groups.bounds[:-1], dtype=np.int64)
    rows = np.flatnonzero(2 * counts > groups.sizes)
    owners = np.repeat(np.arange(groups.size), groups.sizes)[gapped]
    middles = (counts.cumsum() - (counts + 1) // 2)[rows]
    before, width, after = (
        part[gapped][np.lexsort((part[gapped], owners))][middles]  # the median of each group
        for part in (starts, widths, groups.bases.lengths - starts - widths)
    )
    some = strands.take(rows)
    before, after = (np.minimum(side, some.bases.lengths) for side in (before, after))
    return with_rows(strands, rows, _with_gap(some, before, width, after))


def _with_gap(reads: Batch, before: Array, widths: Array, after: Array) -> Batch:
    """So many of each read's first bases, so many N, and so many of its last bases."""
    starts, stops = reads.bases.offsets[:-1], reads.bases.offsets[1:]

    def joined(values: Array, filler: int) -> Ragged:
        whole = Ragged(values, reads.bases.offsets)
        run = Ragged.from_lengths(np.full(widths.sum(), filler, np.uint8), widths)
        return compose(whole.cut(starts, starts + before), run, whole.cut(stops - after, stops))

    scores = None if reads.qualities is None else joined(reads.qualities, 0).data
    return Batch(reads.headers, joined(reads.bases.data, UNKNOWN), scores)


def with_rows(reads: Batch, rows: Array, others: Batch) -> Batch:
    """With `others` in place of the given rows, which are in rising order."""
    if len(rows) == len(reads):
        return others
    order = np.arange(len(reads))
    order[rows] = len(reads) + np.arange(len(rows))
    return Batch.concatenate([reads, others]).take(order)


@kernel
def _find_gaps(reads: Ragged, gaps: Gaps) -> None:
    """The longest run of N. A lone N may be a failed call, so of equals the most central counts."""
    for i in range(len(gaps.starts)):
        read, run, off_centre = reads.data[extent(reads, i)], 0, 0
        for at in range(len(read)):
            if read[at] != UNKNOWN:
                run = 0
                continue
            run += 1
            distance = abs(2 * at + 2 - run - len(read))
            if run > gaps.lengths[i] or (run == gaps.lengths[i] and distance < off_centre):
                gaps.starts[i], gaps.lengths[i], off_centre = at + 1 - run, run, distance
