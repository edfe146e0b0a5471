"""The steps of clustering any pool's reads, in order."""

from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.ragged import Ragged
from mgctools.reads.cluster.clustering import (
    Clusters,
    adopt_fragments,
    join_families,
    link_reads,
    merge_clusters,
    renumbered,
)
from mgctools.reads.cluster.indices import split_by_index
from mgctools.reads.cluster.limits import Limits, nearest_unrelated
from mgctools.reads.groups import run_bounds
from mgctools.reads.trimming import to_what_varies
from mgctools.streams.words import labels

_MIN_ERROR_RATE = 0.002
"""Where most reads are exact, their distances understate the errors of the others."""
_MIN_RIVAL_READS, _MIN_RIVAL_SHARE = 4, 1 / 3
"""A second exact read that is so common, beside a cluster's commonest, is no sequencing error."""


class Clustering(NamedTuple):
    clusters: Clusters
    ambiguous: int
    """Clusters with two abundant exact reads, which may be two oligos or two molecules of one."""


def cluster_reads(
    reads: Ragged, weights: Array, threads: int = 1, earlier: Clusters | None = None
) -> Clustering:
    """`weights` is the number of reads that each row stands for.

    The first rows may be in `earlier` clusters already.
    """
    if reads.size < 2:
        return Clustering(Clusters.apart(reads.size), 0)
    # Bases that all oligos share carry no evidence, and those beyond them only noise.
    reads = to_what_varies(reads, threads)
    _, firsts, which = np.unique(labels(reads), return_index=True, return_inverse=True)
    copy_of = np.where(firsts[which] < np.arange(reads.size), firsts[which], -1)

    earlier = earlier or Clusters.apart(0)
    clusters = link_reads(reads, earlier, copy_of[len(earlier.labels) :], threads)
    clusters = merge_clusters(reads, clusters, threads, weights)
    limits = Limits.of(clusters.distances, nearest_unrelated(reads))
    families = join_families(reads, clusters, limits, threads)
    error_rate = max(limits.typical / 2, _MIN_ERROR_RATE)
    split = split_by_index(reads, weights, clusters, families, error_rate, threads)
    clusters = adopt_fragments(
        reads, renumbered(*split, clusters.distances), weights, limits, threads
    )
    clusters = renumbered(*clusters, weights)
    copies = np.bincount(which, weights)
    ambiguous = _count_ambiguous(clusters.labels[firsts], copies, clusters.reverse[firsts])
    return Clustering(clusters, ambiguous)


def _count_ambiguous(clusters: Array, copies: Array, reverse: Array) -> int:
    """For each distinct read: its cluster, its copies and its strand."""
    abundant = np.flatnonzero(copies >= _MIN_RIVAL_READS)
    # The other strand of the same oligo is another read, so each strand is looked at alone.
    keys = 2 * clusters[abundant] + reverse[abundant]
    order = np.lexsort((-copies[abundant], keys))
    bounds, copies = run_bounds(keys[order]), copies[abundant[order]]
    firsts = bounds[:-1][np.diff(bounds) > 1]
    rivalled = firsts[copies[firsts + 1] >= _MIN_RIVAL_SHARE * copies[firsts]]
    return len(np.unique(keys[order][rivalled] // 2))
