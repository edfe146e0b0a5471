"""Clustering as a stream of records in and out."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.parallel import ordered_map
from mgctools.reads.bins.footprint import capacity
from mgctools.reads.bins.records import record_bytes
from mgctools.reads.cluster.clustering import Clusters, renumbered
from mgctools.reads.cluster.pipeline import cluster_reads
from mgctools.reads.cluster.rounds import ClusteringRounds
from mgctools.reads.groups import Groups
from mgctools.reads.screen import could_be_oligo
from mgctools.streams.abundance import abundances
from mgctools.streams.batch import Batch
from mgctools.streams.memory import Memory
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
    disk_bytes: int = 0
    """The most that temporary files held."""

    def add(self, clusters: Clusters, weights: Array) -> None:
        sizes = np.bincount(clusters.labels, weights)
        self.clusters += len(sizes)
        self.largest = max(self.largest, int(sizes.max(initial=0)))
        self.singletons += int((sizes == 1).sum())
        self.turned += int(clusters.reverse.sum())

    def warnings(self) -> list[str]:
        if not self.ambiguous:
            return []
        return [
            f"{self.ambiguous:,} of the clusters hold two or more abundant reads that differ in a "
            "few bases; they are kept together as molecules of one oligo, but may be several oligos"
        ]


def cluster_records(
    batches: Iterable[Batch],
    threads: int = 1,
    summary: ClusterSummary | None = None,
    memory: Memory | None = None,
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

    lots = _lots(map(usable, batches), memory or Memory(), threads, summary)
    for reads, weights, clusters in lots:
        first = summary.clusters + 1
        summary.add(clusters, weights)
        yield from _labelled(reads, clusters, first, threads)


def _lots(
    batches: Iterator[Batch], memory: Memory, threads: int, summary: ClusterSummary
) -> Iterator[tuple[Batch, Array, Clusters]]:
    """Reads, their abundances and their clusters, from the largest: at once if they fit."""
    held, footprint = deque[Batch](), 0
    for batch in batches:
        held.append(batch)
        if (footprint := footprint + int(record_bytes(batch).sum())) > capacity(memory):
            break
    else:
        reads = Batch.concatenate(_emptying(held))
        weights = abundances(reads.headers).astype(float)
        clusters, summary.ambiguous = cluster_reads(reads.bases, weights, threads)
        yield reads, weights, clusters
        return
    rounds = ClusteringRounds(chain(_emptying(held), batches), memory, threads)
    for reads, clusters in rounds.clusters():
        weights = abundances(reads.headers)
        yield reads, weights, renumbered(*clusters, weights)
    summary.ambiguous, summary.disk_bytes = rounds.ambiguous, rounds.disk_bytes


def _emptying(batches: deque[Batch]) -> Iterator[Batch]:
    while batches:
        yield batches.popleft()


def _labelled(reads: Batch, clusters: Clusters, first: int, threads: int) -> Iterator[Batch]:
    labels, reverse, _ = clusters
    order = np.argsort(labels, kind="stable")

    def label(start: int) -> Batch:
        rows = order[start : start + _RECORDS_PER_BATCH]
        batch = reads.take(rows)
        oriented = Groups.of(batch).reverse_complemented(reverse[rows])
        qualities = None if batch.qualities is None else oriented.qualities
        headers = set_word(batch.headers, "cluster", labels[rows] + first)
        return Batch(headers, oriented.bases, qualities)

    yield from ordered_map(label, range(0, len(order), _RECORDS_PER_BATCH), threads)
