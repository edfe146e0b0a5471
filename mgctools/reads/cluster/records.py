"""Clustering as a stream of records in and out."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from mgctools.core.parallel import ordered_map
from mgctools.reads.cluster.pipeline import cluster_reads
from mgctools.reads.groups import Groups
from mgctools.reads.screen import could_be_oligo
from mgctools.streams.abundance import abundances
from mgctools.streams.batch import Batch
from mgctools.streams.words import set_word

_RECORDS_PER_BATCH = 8192
"""About as many as the reader puts in one."""


@dataclass
class ClusterSummary:
    """The fields of the report."""

    reads: int = 0
    clusters: int = 0
    singletons: int = 0
    largest: int = 0
    turned: int = 0
    """Reads that were reverse-complemented."""
    passed_over: int = 0
    ambiguous: int = 0
    """Clusters that may hold more than one oligo."""

    def warnings(self) -> list[str]:
        if not self.ambiguous:
            return []
        return [
            f"{self.ambiguous:,} of the clusters hold two or more abundant reads that differ in a "
            "few bases; they are kept together as molecules of one oligo, but may be several oligos"
        ]


def cluster_records(
    batches: Iterable[Batch], threads: int = 1, summary: ClusterSummary | None = None
) -> Iterator[Batch]:
    """The records, cluster by cluster from the largest, each with a `cluster=` word.

    A read from the minority strand of its cluster is reverse-complemented.
    """
    summary = summary or ClusterSummary()

    def usable(batch: Batch) -> Batch:
        kept = could_be_oligo(batch.bases)
        summary.reads += len(batch)
        summary.passed_over += int((~kept).sum())
        return batch if kept.all() else batch.take(np.flatnonzero(kept))

    reads = Batch.concatenate(map(usable, batches))
    weights = abundances(reads.headers).astype(float)
    (labels, reverse, _), summary.ambiguous = cluster_reads(reads.bases, weights, threads)
    sizes = np.bincount(labels, weights)
    summary.clusters, summary.largest = len(sizes), int(sizes.max(initial=0))
    summary.singletons, summary.turned = int((sizes == 1).sum()), int(reverse.sum())
    order = np.argsort(labels, kind="stable")

    def label(start: int) -> Batch:
        rows = order[start : start + _RECORDS_PER_BATCH]
        batch = reads.take(rows)
        oriented = Groups.of(batch).reverse_complemented(reverse[rows])
        qualities = None if batch.qualities is None else oriented.qualities
        headers = set_word(batch.headers, "cluster", labels[rows] + 1)
        return Batch(headers, oriented.bases, qualities)

    yield from ordered_map(label, range(0, len(order), _RECORDS_PER_BATCH), threads)
