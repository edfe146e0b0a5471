"""Where the reads of a family differ in ways that several of them share.

An *allele* is a base, a deletion or an insertion at one column that too many reads have to be
their own errors. Faulty molecules leave a few, scattered. An index leaves many, side by side.
"""

import math
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.distance import align, match_anything, new_columns, new_pattern, set_pattern
from mgctools.core.jit import kernel, routine
from mgctools.core.ragged import Ragged, extent

_DELETED, _INSERTED, _KINDS = UNKNOWN + 1, UNKNOWN + 2, UNKNOWN + 3
"""What a read may have at a column, numbered on from the bases."""
_MIN_SAMPLE, _MAX_SAMPLE, _STRIDE = 32, 512, 8
"""Of a family, every eighth read is sampled, within these limits. The first shows two oligos, and
the second the index of thousands through 15% errors."""
_ALLELE_SIGMAS = 5
"""How far an allele's reads must exceed what errors give. That leaves a false one in some
thousands of columns."""
_SHARE_OF_ERRORS = 0.5
"""The most that any one kind of error has, as deletions do."""
_MIN_ALLELE_READS = 2
"""However rare errors are, one read alone may have any."""
_MARGIN = 2
"""Columns on either side of a window: an indel within it may be written just outside."""
_LENGTH_SIGMAS = 3
"""A read further from the reference's length is a fragment or has slipped. Its long gap would be
written as a crowd of short ones, like an index."""


class _Workspace(NamedTuple):
    pattern: Array
    columns: Array
    places: Array
    counts: Array
    """float64 (reference positions, kinds)."""

    @classmethod
    def allocate(cls, longest: int) -> "_Workspace":
        places, counts = np.zeros(longest + 1, np.int64), np.zeros((longest, _KINDS))
        return cls(new_pattern(longest), new_columns(longest), places, counts)


def count_alleles(reads: Ragged, weights: Array, bounds: Array, error_rate: float) -> Array:
    """uint8 (families, columns of their first reads). Family f is the reads from `bounds[f]`."""
    longest = int(reads.lengths.max())
    alleles = np.zeros((len(bounds) - 1, longest), np.uint8)
    _count(reads, weights, bounds, error_rate, _Workspace.allocate(longest), alleles)
    return alleles


def cut_window(reads: Ragged, first: int, last: int) -> Ragged:
    """What each read has where the first one has its columns `first` up to `last`, and a margin."""
    starts, stops = np.zeros((2, reads.size), np.int64)
    _cut(reads, first, last, _Workspace.allocate(int(reads.lengths.max())), starts, stops)
    return reads.cut(reads.offsets[:-1] + starts, reads.offsets[:-1] + stops)


@kernel
def _count(
    reads: Ragged,
    weights: Array,
    bounds: Array,
    error_rate: float,
    workspace: _Workspace,
    alleles: Array,
) -> None:
    """Pile a sample of each family's reads on its first, and count each column's minor alleles."""
    counts = workspace.counts
    for f in range(len(alleles)):
        reference, total = reads.data[extent(reads, bounds[f])], 0.0
        set_pattern(workspace.pattern, reference)
        counts[: len(reference)] = 0
        tolerance = _LENGTH_SIGMAS * math.sqrt(2 * error_rate * len(reference)) + 1
        size = bounds[f + 1] - bounds[f]
        stride = max(min(size // _MIN_SAMPLE, _STRIDE), size // _MAX_SAMPLE, 1)
        for r in range(bounds[f], bounds[f + 1], stride):
            read = reads.data[extent(reads, r)]
            if abs(len(read) - len(reference)) > tolerance:
                continue
            align(workspace.pattern, len(reference), read, workspace.columns, workspace.places)
            _pile_up(read, workspace.places[: len(reference) + 1], weights[r], counts)
            total += weights[r]
        errors = total * error_rate * _SHARE_OF_ERRORS
        min_reads = max(errors + _ALLELE_SIGMAS * math.sqrt(errors) + 1, _MIN_ALLELE_READS)
        for i in range(len(reference)):
            common = 0
            for kind in range(_INSERTED):
                common += kind != UNKNOWN and counts[i, kind] >= min_reads
            inserted = min_reads <= counts[i, _INSERTED] <= total - min_reads
            alleles[f, i] = max(common - 1, 0) + inserted


@routine
def _pile_up(read: Array, places: Array, weight: float, counts: Array) -> None:
    """A deletion of several bases is one event, and counts at its first column only."""
    for i in range(len(places) - 1):
        if places[i + 1] > places[i]:
            counts[i, read[places[i + 1] - 1]] += weight
            counts[i, _INSERTED] += weight * (places[i + 1] > places[i] + 1)
        elif i and places[i] > places[i - 1]:
            counts[i, _DELETED] += weight


@kernel
def _cut(
    reads: Ragged, first: int, last: int, workspace: _Workspace, starts: Array, stops: Array
) -> None:
    """Align each read to the first. `starts` and `stops` are int64 (reads).

    Within the window any base matches, or gaps that belong elsewhere would be drawn into it.
    """
    reference = reads.data[extent(reads, 0)]
    set_pattern(workspace.pattern, reference)
    match_anything(workspace.pattern, first, last)
    start, stop = max(first - _MARGIN, 0), last + _MARGIN
    for r in range(len(starts)):
        read = reads.data[extent(reads, r)]
        align(workspace.pattern, len(reference), read, workspace.columns, workspace.places)
        starts[r] = workspace.places[start]
        stops[r] = workspace.places[stop] if stop < len(reference) else len(read)
