"""Telling apart oligos that differ only in an index.

By distance alone they are one oligo, so clusters that near each other are taken as a *family*.
If its alleles crowd into one window, its reads are sorted anew by what they have there.
"""

import math
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.bits import count_bits
from mgctools.core.distance import edit_distance, edit_distances, new_pattern, set_pattern
from mgctools.core.jit import kernel, routine
from mgctools.core.parallel import map_spans
from mgctools.core.ragged import Ragged, extent
from mgctools.reads.cluster.alleles import count_alleles, cut_window
from mgctools.reads.cluster.clustering import Clusters, by_merit, oriented
from mgctools.reads.groups import run_bounds
from mgctools.streams.words import labels

_MIN_READS = 4
"""Two alleles of two reads each."""
_FAMILIES_PER_TASK = 512
"""Bounds the copy of their reads that a thread holds."""
_WINDOW = 16
"""Columns: about as long as an index."""
_FALSE_WINDOWS = 1e-3
"""The share of families in which scattered alleles may crowd enough by chance."""
_MIN_ALLELES = 3
"""Two side by side may be one event that the alignment wrote as two."""
_MAX_GAP = 6
"""A window takes in further alleles across so many columns."""
_MIN_INDEX_READS, _INDEX_SIGMAS = 2, 4
"""An index near a commoner one is an oligo of its own if it has this many more reads than errors
would give it."""
_MIN_EXPECTED_READS = 0.02
"""A lone read joins an index that should have given at least so many reads that far away."""
_DOMINANT_SHARE, _MIN_RIVAL_READS, _MIN_RIVAL_SHARE = 0.3, 3, 0.15
"""Where one index has that share of the reads, another must be read exactly so often beside it."""
_MAX_SHARE_OF_EDITS = 0.35
"""Of a window. Unrelated indices come little nearer than a half."""


class _Misreadings(NamedTuple):
    """Chances for a reading of an index, each as float64 (edits)."""

    as_far: Array
    """That it lies at least so far from the index."""
    exactly: Array
    """That it is any one given sequence at that distance."""


def split_by_index(
    reads: Ragged,
    weights: Array,
    clusters: Clusters,
    families: Clusters,
    error_rate: float,
    threads: int,
) -> tuple[Array, Array]:
    """Each read's label and strand: as in `clusters`, unless its family has an index."""
    sizes = np.bincount(families.labels, weights)
    rows = by_merit(reads, families)  # A family's first read is the reference for its columns.
    if not len(rows := rows[sizes[families.labels[rows]] >= _MIN_READS]):
        return clusters.labels, clusters.reverse
    bounds = run_bounds(families.labels[rows])

    def members(start: int, stop: int) -> tuple[Array, Ragged]:
        own = rows[bounds[start] : bounds[stop]]
        return own, oriented(reads, own, families.reverse[own])

    def survey(start: int, stop: int) -> tuple[Array, Array, Array]:
        """For each family: its columns, all its alleles, and those of its fullest window."""
        own, bases = members(start, stop)
        firsts = bounds[start : stop + 1] - bounds[start]
        alleles = count_alleles(bases, weights[own], firsts, error_rate)
        return bases.lengths[firsts[:-1]], alleles.sum(1), _window_sums(alleles).max(1)

    parts = map_spans(survey, len(bounds) - 1, _FAMILIES_PER_TASK, threads)
    columns, alleles, crowded = (
        np.concatenate(part).astype(float) for part in zip(*parts, strict=True)
    )
    outside, elsewhere = alleles - crowded, np.maximum(columns - _WINDOW, 1)
    expected = _WINDOW * np.maximum(outside / elsewhere, outside.sum() / elsewhere.sum())
    new_labels, reverse, unused = clusters.labels.copy(), clusters.reverse.copy(), reads.size
    for f in np.flatnonzero(crowded >= _MIN_ALLELES).tolist():
        windows = 2 * columns[f] / _WINDOW  # They overlap, so about every eighth is a new try.
        if windows * _poisson_tail(int(crowded[f]), expected[f]) < _FALSE_WINDOWS:
            own, bases = members(f, f + 1)
            found = count_alleles(bases, weights[own], np.array([0, len(own)]), error_rate)
            indices = cut_window(bases, *_index_window(found[0, : bases.lengths[0]]))
            if (oligos := _sort_indices(indices, weights[own], error_rate)) is not None:
                new_labels[own], reverse[own] = unused + oligos, families.reverse[own]
                unused += len(own)
    return new_labels, reverse


def _window_sums(alleles: Array) -> Array:
    """Along the last axis, the alleles of the window that ends at each column."""
    sums = alleles.cumsum(-1, np.int32)
    sums[..., _WINDOW:] -= sums[..., :-_WINDOW].copy()
    return sums


def _index_window(alleles: Array) -> tuple[int, int]:
    """The run of alleles, with small gaps, that has most of them."""
    columns = np.flatnonzero(alleles)
    runs = np.split(columns, np.flatnonzero(np.diff(columns) > _MAX_GAP) + 1)
    run = max(runs, key=lambda run: int(alleles[run].sum()))
    return int(run[0]), int(run[-1]) + 1


def _sort_indices(indices: Ragged, weights: Array, error_rate: float) -> Array | None:
    """For each row, the number of the abundant index that it is a reading of.

    None if the rows look like one index in a stretch that the sequencer tends to misread.
    """
    _, firsts, readings = np.unique(labels(indices), return_index=True, return_inverse=True)
    counts = np.bincount(readings, weights)
    order = np.argsort(-counts, kind="stable")
    distinct, width = indices.take(firsts[order]), int(np.median(indices.lengths))
    edits = range(int(_MAX_SHARE_OF_EDITS * width) + 1)
    # Where errors are many, no index is read exactly, and two readings each have their own.
    as_far = np.array([_poisson_tail(d, 2 * error_rate * width) for d in edits])
    chances = _Misreadings(as_far, error_rate ** np.array(edits))
    parents, pattern = np.empty(len(order), np.int64), new_pattern(int(indices.lengths.max()))
    _denoise(distinct, counts[order], chances, pattern, parents)
    counts, centres = counts[order], np.flatnonzero(parents == np.arange(len(order)))
    rivals = centres[counts[centres] >= max(_MIN_RIVAL_READS, _MIN_RIVAL_SHARE * counts[0])]
    # Reads that stop short differ too, but the indices of one pool are equally long.
    rivals = rivals[distinct.lengths[rivals] == distinct.lengths[0]]
    edits_apart = edit_distances(distinct.take(rivals), distinct.take(np.zeros_like(rivals)))
    dominates = counts[parents == 0].sum() > _DOMINANT_SHARE * counts.sum()
    if dominates and not (edits_apart >= _MIN_ALLELES).any():
        return None
    return parents[np.argsort(order)][readings]


def _poisson_tail(count: int, mean: float) -> float:
    """The chance of `count` or more."""
    term, below = math.exp(-mean), 0.0
    for n in range(count):
        term, below = term * mean / (n + 1), below + term
    return max(1 - below, 0.0)


@kernel
def _denoise(
    indices: Ragged, counts: Array, chances: _Misreadings, pattern: Array, parents: Array
) -> None:
    """Greedy denoising, after UNOISE (Edgar 2016): from the commonest index down, each joins the
    nearest centre whose errors explain it, or else becomes a centre.

    `parents` is int64 (indices).
    """
    centres, trigrams = np.empty(len(parents), np.int64), np.empty(len(parents), np.uint64)
    found = 0
    for i in range(len(parents)):
        bases = indices.data[extent(indices, i)]
        set_pattern(pattern, bases)
        own, nearest, parents[i] = _trigram_set(bases), len(chances.as_far), i
        for c in range(found):
            if count_bits(own & ~trigrams[c]) > 3 * (nearest - 1):  # An edit spoils at most three.
                continue
            centre = centres[c]
            edits = edit_distance(pattern, len(bases), indices.data[extent(indices, centre)])
            if edits < nearest and counts[centre] * chances.as_far[edits] >= _MIN_EXPECTED_READS:
                errors = counts[centre] * chances.exactly[edits]
                if counts[i] < errors + _INDEX_SIGMAS * math.sqrt(errors) + _MIN_INDEX_READS:
                    nearest, parents[i] = edits, centre
        if parents[i] == i:
            centres[found], trigrams[found], found = i, own, found + 1


@routine
def _trigram_set(bases: Array) -> np.uint64:
    """One bit for each of the 64 trigrams."""
    seen, trigram = np.uint64(0), 0
    for j in range(len(bases)):
        trigram = (trigram << 2 | bases[j] & 3) & 63
        seen |= np.uint64(j >= 2) << np.uint64(trigram)
    return seen
