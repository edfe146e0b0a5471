"""Collecting the reads of each cluster from records in any order."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.errors import InputError
from mgctools.reads.consensus.clusterings import number_clusterings
from mgctools.reads.consensus.polish import MAX_READS
from mgctools.reads.groups import rank_in_run, run_bounds
from mgctools.reads.screen import could_be_oligo
from mgctools.streams.abundance import abundances
from mgctools.streams.batch import Batch
from mgctools.streams.words import ABSENT, word_labels


class Gathered(NamedTuple):
    """The clusters, in the order of their first reads."""

    reads: Batch
    """Those worth keeping, cluster by cluster. A dereplicated record is there several times."""
    bounds: Array
    sizes: Array
    """All the reads of each cluster, kept or not."""
    clusterings: Array
    """For each cluster, the number from 0 of the file that it was clustered in."""
    passed_over: int


def gather(batches: Iterable[Batch]) -> Gathered:
    parts, columns, passed_over = [], [np.empty((3, 0), np.int64)], 0
    for batch in batches:
        labels, counts = _labels(batch), abundances(batch.headers)
        usable = np.flatnonzero(could_be_oligo(batch.bases))
        passed_over += int(counts.sum() - counts[usable].sum())
        # An abundant record is kept wherever it stands, and answers for those dropped after it.
        kept = np.flatnonzero((rank_in_run(labels[usable]) < MAX_READS) | (counts[usable] > 1))
        rows, answers_for = usable[kept], np.add.reduceat(counts[usable], kept)
        parts.append(batch if len(rows) == len(batch) else batch.take(rows))
        columns.append(np.array([labels[rows], counts[rows], answers_for]))
    reads, (labels, counts, answers_for) = Batch.concatenate(parts), np.hstack(columns)
    # After a file of a single cluster, the label that comes back is the one that never left.
    bounds = np.cumsum([0, *map(len, parts)])
    lone = [(column[0] == column[0, :1]).all() for column in columns[1:]]
    del parts

    clusterings = number_clusterings(reads.bases, labels, bounds[1:][np.array(lone, np.bool_)])
    keys = np.unique(labels, return_inverse=True)[1] + clusterings * len(labels)
    _, firsts, members = np.unique(keys, return_index=True, return_inverse=True)
    arrivals, order = firsts[members], np.argsort(firsts)
    rows = _fair_sample(arrivals, counts)
    if not np.array_equal(rows, np.arange(len(reads))):
        reads = reads.take(rows)
    sizes = np.bincount(members, answers_for).astype(np.int64)[order]
    return Gathered(
        reads, run_bounds(arrivals[rows]), sizes, clusterings[firsts[order]], passed_over
    )


def _labels(batch: Batch) -> Array:
    labels = word_labels(batch.headers, "cluster")
    if (labels == ABSENT).any():
        name = batch.header(int(np.argmax(labels == ABSENT))).split(" ")[0]
        raise InputError(
            f"the read {name!r} has no cluster= word: pass the reads through "
            "'mgctools cluster' first"
        )
    return labels


def _fair_sample(clusters: Array, counts: Array) -> Array:
    """Rows by cluster, repeated so that a cluster's first few are in proportion to the counts.

    This is Webster's method of apportionment: copy k of a record has the priority count / (k + ½).
    """
    if (counts == 1).all():
        return np.argsort(clusters, kind="stable")
    rows = np.repeat(np.arange(len(counts)), np.minimum(counts, MAX_READS))
    rows = rows[np.lexsort(((rank_in_run(rows) + 0.5) / counts[rows], clusters[rows]))]
    return rows[rank_in_run(clusters[rows]) < MAX_READS]
