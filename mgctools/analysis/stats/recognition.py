"""Whether records are reads or the oligos of a pool.

A pool lists each oligo once. Reads repeat theirs, as often as chance has it and with errors.
"""

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.ragged import Ragged
from mgctools.reads.census.likeness import likeness
from mgctools.reads.cluster.pipeline import cluster_reads
from mgctools.reads.screen import could_be_oligo
from mgctools.streams.abundance import abundances
from mgctools.streams.batch import NO_QUALITY, Batch
from mgctools.streams.words import ABSENT, labels, word_ints

RECORDS_JUDGED = 1 << 15
"""So many reads of a million oligos still have a thousand that share an oligo."""
QUALITIES = "they have qualities"
"""The one sign of reads that is no inference."""

_MIN_COPY_NUMBERS = 3
"""A pool may be listed twice, or have some oligos twice. Chance also gives threes and fours."""
_MIN_REPEATS = 0.05
"""Of the records. Exact reads have so many from a depth of 0.1."""
_DRIFT, _MIN_LENGTHS = 4, 4
"""Indels fill so many of the lengths that lie within the first of the commonest."""
_MIN_COPIES, _MIN_COPIES_IN_PART = 0.1, 0.005
"""Of the records, those that are a noisy copy of another. The first part of a run has far fewer."""
_WINDOW, _WINDOWS = 12, 5
"""With a tenth of their bases replaced, a third of the pairs of reads agree in one of these."""
_MAX_MISMATCHES = 0.25
"""Of the bases, between two reads of one oligo."""
_WORST_COLUMNS, _MAX_IN_WORST_COLUMNS = 0.25, 0.75
"""Designed relatives differ in an index, so the first share of the columns holds more than the
second of their mismatches. Errors fall anywhere."""


def sign_of_reads(records: Batch) -> str | None:
    """What shows these, the first records of an input, to be reads; None if nothing does."""
    if not len(records) or are_consensus(records):
        return None
    if (records.qualities_or_blank() != NO_QUALITY).any():
        return QUALITIES
    if abundances(records.headers).max() > 1:
        return "their names count their copies"
    if _repeat_by_chance(records.bases):
        return "many are copies of others, in uneven numbers"
    if _differ_by_indels(records.bases) or _differ_by_substitutions(records.bases):
        return "they differ from each other as copies with errors do"
    return None


def are_consensus(records: Batch) -> bool:
    """`consensus` and `assemble` write each strand once, with the number of its reads."""
    return bool((word_ints(records.headers, "size") != ABSENT).all())


def _repeat_by_chance(records: Ragged) -> bool:
    copies = np.unique(labels(records), return_counts=True)[1]
    repeats = 1 - len(copies) / records.size
    return len(np.unique(copies)) >= _MIN_COPY_NUMBERS and repeats >= _MIN_REPEATS


def _differ_by_indels(records: Ragged) -> bool:
    lengths = np.bincount(records.lengths)
    usual = int(lengths.argmax())
    if np.count_nonzero(lengths[max(usual - _DRIFT, 0) : usual + _DRIFT + 1]) < _MIN_LENGTHS:
        return False
    if likeness(records).ours:  # The oligos of a file have one length.
        return True
    enough = _MIN_COPIES if records.size < RECORDS_JUDGED else _MIN_COPIES_IN_PART
    usable = records.take(np.flatnonzero(could_be_oligo(records)))
    clusters = cluster_reads(usable, np.ones(usable.size)).clusters.labels
    _, firsts, owners = np.unique(clusters, return_index=True, return_inverse=True)
    return bool((usable.lengths != usable.lengths[firsts][owners]).sum() >= enough * records.size)


def _differ_by_substitutions(records: Ragged) -> bool:
    """Records of the commonest length are compared with those that share a window of bases."""
    length = int(np.bincount(records.lengths).argmax())
    if length < 2 * _WINDOW:
        return False
    rows = records.take(np.flatnonzero(records.lengths == length)).data.reshape(-1, length)
    is_copy, by_column = np.zeros(len(rows), np.bool_), np.zeros(length, np.int64)
    for start in np.linspace(0, length - _WINDOW, _WINDOWS).astype(int):
        order = np.lexsort(rows[:, start : start + _WINDOW].T)
        mismatches = rows[order[1:]] != rows[order[:-1]]
        near = mismatches.any(1) & (mismatches.mean(1) <= _MAX_MISMATCHES)
        is_copy[order[1:][near]] = True
        by_column += mismatches[near].sum(0)
    return bool(is_copy.sum() >= _MIN_COPIES * records.size) and _fall_anywhere(by_column)


def _fall_anywhere(by_column: Array) -> bool:
    worst = np.sort(by_column)[-int(_WORST_COLUMNS * len(by_column)) :]
    return bool(worst.sum() < _MAX_IN_WORST_COLUMNS * by_column.sum())
